# Fortran has no generic types. So each template in constructors/ is filled in for each type and
# rank, and the results go into the module's template.
ranks = {
  '1': {'dimensions': ':', 'from_one': '1:', 'corner': 'c_loc(a(1)), c_loc(a(min(2, size(a))))'},
  '2': {
    'dimensions': ':, :',
    'from_one': '1:, 1:',
    'corner': '''c_loc(a(1, 1)), &
      c_loc(a(min(2, size(a, 1)), 1)), c_loc(a(1, min(2, size(a, 2))))''',
  },
  '3': {
    'dimensions': ':, :, :',
    'from_one': '1:, 1:, 1:',
    'corner': '''c_loc(a(1, 1, 1)), c_loc(a(min(2, size(a, 1)), 1, 1)), &
      c_loc(a(1, min(2, size(a, 2)), 1)), c_loc(a(1, 1, min(2, size(a, 3))))''',
  },
}
field_types = {
  'real64': ['real(real64)', 'type_real64', ['3', '2', '1']],
  'real32': ['real(real32)', 'type_real32', ['3', '2', '1']],
  'int32': ['integer(int32)', 'type_int32', ['2', '1']],
  'int64': ['integer(int64)', 'type_int64', ['2', '1']],
  'logical': ['logical', 'type_logical', ['3', '2', '1']],
  'bool': ['logical(c_bool)', 'type_bool8', ['2', '1']],
}
fields = []
foreach name, type : field_types
  foreach rank : type[2]
    own = {'name': f'field_@name@_@rank@d', 'type': type[0], 'code': type[1], 'rank': rank}
    fields += [['field', own + ranks[rank]]]
  endforeach
endforeach
# An array of the other precision cannot be optional, or a call without it would be ambiguous.
grids = []
columns = []
foreach bits, other : {'64': '32', '32': '64'}
  both = {'bits': bits, 'other_bits': other}
  alike = {'soil_bits': bits, 'optional': ', optional'}
  alike += {'if_present': 'if (present(soil_thickness)) '}
  mixed = {'soil_bits': other, 'optional': '', 'if_present': ''}
  grids += [['grid', both + alike + {'name': f'grid_@bits@'}]]
  grids += [['grid', both + mixed + {'name': f'grid_@bits@_soil_@other@'}]]
  foreach rank : ['1', '2']
    own = both + ranks[rank] + {'rank': rank}
    columns += [['columns', own + {'name': f'columns_@bits@_@rank@d'}]]
    name = f'columns_@bits@_angles_@other@_@rank@d'
    columns += [['columns_with_other_angles', own + {'name': name}]]
  endforeach
endforeach
variants = {
  'ampt_descriptors': fields,
  'ampt_grid_descriptor': grids,
  'ampt_columns_descriptor': columns,
}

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
  if module not in variants
    fortran_sources += files(module + '.f90')
    continue
  endif
  procedures = []
  constructors = []
  foreach variant : variants[module]
    text = fs.read('constructors' / variant[0] + '.f90.in')
    foreach key, value : variant[1]
      text = text.replace('@' + key + '@', value)
    endforeach
    procedures += '    module procedure ' + variant[1]['name']
    constructors += text
  endforeach
  fortran_sources += configure_file(
    input: module + '.f90.in',
    output: module + '.f90',
    configuration: {'procedures': '\n'.join(procedures), 'constructors': '\n'.join(constructors)},
  )
endforeach
custom_target(
  input: fortran_sources,
  output: 'ampt.f90',
  command: ['cat', '@INPUT@'],
  capture: true,
  install: true,
  install_dir: ampt_dir / 'share',
)

# Shipped as source alone, since the host's compiler must build it for the device. Each margin is a
# few rounding errors, as in kernels/bounds.h.
device_routines = []
foreach bits, margin : {'32': '2.0_real64**(-22)', '64': '2.0_real64**(-44)'}
  text = fs.read('constructors/device.f90.in')
  device_routines += text.replace('@bits@', bits).replace('@margin@', margin)
endforeach
configure_file(
  input: 'ampt_device.f90.in',
  output: 'ampt_device.f90',
  configuration: {'routines': '\n'.join(device_routines)},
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
  subdir('modules')
  ampt_fortran_dep = declare_dependency(link_with: [libampt_fortran, libampt])
endif
