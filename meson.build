project(
  'ampt',
  'c',
  version: '0.3.0',
  meson_version: '>=1.1',
  default_options: ['c_std=c11', 'warning_level=2'],
)

fs = import('fs')
py = import('python').find_installation(pure: false)

# Everything lives inside the package, where a wheel can carry it and `ampt config` can find it.
ampt_dir = py.get_install_dir() / 'ampt'
install_subdir('python/ampt', install_dir: py.get_install_dir())

# Meson would pass over a Fortran compiler that it cannot use, without a word.
have_fortran = get_option('fortran').allowed() and add_languages(
  'fortran',
  required: false,
  native: false,
)
given_fortran = run_command('printenv', 'FC', check: false).stdout().strip()
if not have_fortran and get_option('fortran').allowed() and given_fortran != ''
  probe = run_command(
    'sh',
    '-c',
    'cd "$1" && echo end > probe.f90 && $FC probe.f90 -o probe 2>&1',
    'sh',
    meson.current_build_dir(),
    check: false,
  )
  why = 'It cannot build an empty program: ' + probe.stdout().strip()
  if probe.returncode() == 0
    why = 'It works, but not with the flags that Meson @0@ gives it. See meson-log.txt.'.format(
      meson.version(),
    )
  endif
  error(
    f'The Fortran compiler FC=@given_fortran@ cannot be used. @why@\n' +
    'Mend that, or install with -Csetup-args=-Dfortran=disabled and compile the module with the ' +
    'host, from `ampt config --fortran-source`.',
  )
elif not have_fortran and get_option('fortran').enabled()
  error('No Fortran compiler was found that Meson can use. Set FC.')
endif

subdir('c_api')
subdir('fortran_bridge')
subdir('couplings')
subdir('examples/namelists')
subdir('python/kernels')
if have_fortran and get_option('demo').allowed() and mpi_deps['fortran'].found()
  subdir('examples/demo_model')
endif
