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

have_fortran = add_languages('fortran', required: get_option('fortran'), native: false)

subdir('c_api')
subdir('fortran_bridge')
subdir('couplings')
subdir('examples/namelists')
subdir('python/kernels')
if have_fortran and get_option('demo').allowed() and mpi_deps['fortran'].found()
  subdir('examples/demo_model')
endif
