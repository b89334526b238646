python_libdir = py.get_variable('LIBDIR', '')
libpython = python_libdir / 'libpython@0@.so'.format(py.get_variable('LDVERSION', ''))
if not fs.is_file(libpython)
  error(
    py.full_path(),
    'has no shared libpython, which a compiled host needs to run Python.',
    'On Debian or Ubuntu, install python3-dev. With pyenv or from source, configure Python with',
    '--enable-shared.',
  )
endif

subdir('mpi')

embedding = custom_target(
  input: 'generate_embedding.py',
  output: 'embedding.c',
  command: [py, '@INPUT@', '@OUTPUT@'],
  depend_files: ['ampt.h', 'embedded.h', 'services.h'],
)

libampt = shared_library(
  'ampt',
  'ampt.c',
  'arguments.c',
  'environment.c',
  'errors.c',
  'host_mpi.c',
  'interpreter.c',
  'answers.c',
  'private_libraries.c',
  'rectangles.c',
  embedding,
  include_directories: '../python/kernels',
  c_args: [
    '-D_GNU_SOURCE',
    '-DAMPT_VERSION="@0@"'.format(meson.project_version()),
    '-DAMPT_PYTHON_VERSION="@0@"'.format(py.language_version()),
    '-DAMPT_BUILD_PYTHON="@0@"'.format(py.full_path()),
  ],
  dependencies: [
    mpi_deps['c'].as_system(),
    py.dependency().partial_dependency(compile_args: true, includes: true),
    dependency('dl'),
    dependency('threads'),
    meson.get_compiler('c').find_library('m'),
  ],
  link_args: [
    libpython,
    '-Wl,--version-script,' + meson.current_source_dir() / 'exports.map',
    # Python keeps pointers into the library, so dlclose must not unmap it.
    '-Wl,-z,nodelete',
  ],
  build_rpath: python_libdir,
  install_rpath: python_libdir,
  link_depends: 'exports.map',
  # Also the soname. With `soversion`, Meson would add a link named libampt.so (see packaging/).
  name_suffix: 'so.0',
  install: true,
  install_dir: ampt_dir / 'lib',
)

subdir('packaging')

install_data('ampt.h', install_dir: ampt_dir / 'include')
