# Hosts get the modules as one file, which needs no build order.
fortran_modules = [
  'ampt_c_interface',
  'ampt_conversions',
  'ampt_descriptors',
  'ampt_grid_descriptor',
  'ampt_columns_descriptor',
  'ampt',
]
fortran_sources = []
foreach module : fortran_modules
  fortran_sources += files(module + '.f90')
endforeach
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
  foreach module : fortran_modules
    custom_target(
      output: module + '.mod',
      command: ['cp', libampt_fortran.full_path() + '.p' / module + '.mod', '@OUTPUT@'],
      depends: libampt_fortran,
      install: true,
      install_dir: ampt_dir / 'include',
    )
  endforeach
  ampt_fortran_dep = declare_dependency(link_with: [libampt_fortran, libampt])
endif
