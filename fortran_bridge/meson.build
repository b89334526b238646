install_data('ampt.f90', install_dir: ampt_dir / 'share')

if have_fortran
  # Apart from libampt, which then depends on no Fortran runtime and serves every compiler.
  libampt_fortran = static_library(
    'ampt_fortran',
    'ampt.f90',
    override_options: meson.get_compiler('fortran').get_id() == 'gcc' ? ['fortran_std=f2008'] : [],
    pic: true,
    install: true,
    install_dir: ampt_dir / 'lib',
  )
  # Meson leaves module files in the target's private folder, and does not install them.
  custom_target(
    output: 'ampt.mod',
    command: [copy_file, libampt_fortran.full_path() + '.p/ampt.mod', '@OUTPUT@'],
    depends: libampt_fortran,
    install: true,
    install_dir: ampt_dir / 'include',
  )
  ampt_fortran_dep = declare_dependency(link_with: [libampt_fortran, libampt])
endif
