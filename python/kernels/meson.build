cc = meson.get_compiler('c')

# Contraction would let a vector's body and its remainder round differently.
no_contraction = cc.first_supported_argument('-ffp-contract=off', '-Mnofma', '-no-fma')
if no_contraction.length() == 0
  warning('This C compiler may fuse multiply and add. The rank count could then change last bits.')
endif
kernel_loops = static_library(
  'ampt_kernel_loops',
  files(
    ['air.c', 'apply.c', 'blend.c', 'block.c', 'collect.c', 'gate.c', 'lines.c', 'means.c'],
    ['modes.c', 'near_miss.c', 'output.c', 'passed.c', 'plain.c', 'rectangle.c', 'resample.c'],
    ['soil.c', 'sweep.c', 'tally.c'],
  ),
  c_args: [
    cc.get_supported_arguments('-fno-fast-math'),
    no_contraction,
    # These change no result; they let sqrt and comparisons vectorise.
    cc.get_supported_arguments('-fno-math-errno', '-fno-trapping-math'),
    # A copy split off into memcpy waits for memory with nothing to compute meanwhile.
    cc.get_supported_arguments('-fno-tree-loop-distribute-patterns'),
  ],
  override_options: ['optimization=3'],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

kernel_module_source = custom_target(
  input: ['emit_module.py', 'kernels.h', 'gate.h'],
  output: '_kernels.c',
  command: [py, '@INPUT@', '@OUTPUT@'],
)

# cffi's generated code is not ours to keep free of warnings.
py.extension_module(
  '_kernels',
  kernel_module_source,
  link_with: kernel_loops,
  dependencies: [cc.find_library('m', required: false), dependency('threads')],
  override_options: ['warning_level=0'],
  subdir: 'ampt',
  install: true,
)
