# Hosts get the three modules as one file, which needs no build order.
fortran_sources = files('ampt_c_interface.f90', 'ampt_descriptors.f90', 'ampt.f90')
custom_target(
  input: fortran_sources,
  output: 'ampt.f90',
  command: ['cat', '@INPUT@'],
  capture: true,
  install: true,
  install_dir: ampt_dir / 'share',
)

if have_fortran
  # Apart from libampt, which then depends on no Fortran runtime and serves every compiler.
  libampt_fortran = static_library(
    'ampt_fortran',
    fortran_sources,
    override_options: meson.get_compiler('fortran').get_id() == 'gcc' ? ['fortran_std=f2008'] : [],
    pic: true,
    install: true,
    install_dir: ampt_dir / 'lib',
  )
  # Meson leaves module files in the target's private folder, and does not install them.
  foreach module : ['ampt_c_interface.mod', 'ampt_descriptors.mod', 'ampt.mod']
    custom_target(
      output: module,
      command: ['cp', libampt_fortran.full_path() + '.p' / module, '@OUTPUT@'],
      depends: libampt_fortran,
      install: true,
      install_dir: ampt_dir / 'include',
    )
  endforeach
  ampt_fortran_dep = declare_dependency(link_with: [libampt_fortran, libampt])
endif
