# A wheel cannot hold a symbolic link, so the name that the linker looks for is a copy.
custom_target(
  input: libampt,
  output: 'libampt.so',
  command: ['cp', '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: ampt_dir / 'lib',
)

# Always anew, since PYTHONPATH may have changed.
custom_target(
  input: ['../../python/ampt/_base/package_folders.py', '../../pyproject.toml'],
  output: 'package-folders.txt',
  command: [py, '-P', '@INPUT@'],
  capture: true,
  build_always_stale: true,
  install: true,
  install_dir: ampt_dir / 'lib',
)

package_facts = {
  'VERSION': meson.project_version(),
  'LIBRARIES': have_fortran ? '-lampt_fortran -lampt' : '-lampt',
}
foreach name, folder : {'ampt.pc': 'pkgconfig', 'ampt-config-version.cmake': 'cmake/ampt'}
  configure_file(
    input: name + '.in',
    output: name,
    configuration: package_facts,
    install_dir: ampt_dir / 'lib' / folder,
  )
endforeach
install_data('ampt-config.cmake', install_dir: ampt_dir / 'lib/cmake/ampt')
