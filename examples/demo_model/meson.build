demo_dependencies = [
  mpi_deps['fortran'],
  dependency('netcdf', language: 'fortran', required: get_option('demo'), disabler: true),
  ampt_fortran_dep,
]

# One DATA statement for each row of the terrain, from south to north.
terrain_rows = []
foreach line : fs.read('sochi-terrain.txt').strip().split('\n')
  if not line.startswith('#')
    terrain_rows += '  data elevation(:, @0@) / @1@ /'.format(
      terrain_rows.length() - 18,
      ', &\n    '.join(line.split()),
    )
  endif
endforeach
terrain = configure_file(
  input: 'terrain.f90.in',
  output: 'terrain.f90',
  configuration: {'ROWS': '\n'.join(terrain_rows)},
)

# A point must get the same bits in a vector's body and in its remainder, wherever its tile starts.
# -nostdinc keeps gfortran from glibc's vector exp and log, which round unlike the scalar ones.
same_bits_args = meson.get_compiler('fortran').get_supported_arguments(
  '-ffp-contract=off',
  '-nostdinc',
)

executable(
  'ampt_demo_model',
  'config.f90',
  'constants.f90',
  'dynamics.f90',
  'grid.f90',
  'main.f90',
  'netcdf_file.f90',
  'output.f90',
  'parallel.f90',
  'parameters.f90',
  'physics.f90',
  'state.f90',
  'stochastic_physics.f90',
  terrain,
  dependencies: demo_dependencies,
  fortran_args: same_bits_args,
  # Meson would choose the C compiler, and CC=mpicc lacks MPI's Fortran libraries.
  link_language: 'fortran',
  install: true,
  install_dir: ampt_dir / 'bin',
  install_rpath: '$ORIGIN/../lib',
)
