# Defines mpi_deps['c'] and mpi_deps['fortran']. In order, the MPI is that of:
#   1. the compiler itself (CC=mpicc, or Cray's cc);
#   2. MPICC and MPIFC, which Meson's own search would overrule with a newer MPI on the PATH;
#   3. Meson's search.
mpi_wrappers = {
  'c': run_command('printenv', 'MPICC', check: false).stdout().strip(),
  'fortran': run_command('printenv', 'MPIFC', check: false).stdout().strip(),
}
if mpi_wrappers['fortran'] == '' and mpi_wrappers['c'].contains('mpicc')
  mpi_wrappers += {'fortran': mpi_wrappers['c'].replace('mpicc', 'mpif90')}
endif
mpi_probes = {
  'c': '#include <mpi.h>\nint main(void) { return MPI_Finalize(); }',
  'fortran': 'use mpi\ninteger :: status\ncall mpi_finalize(status)\nend',
}

mpi_deps = {}
foreach language : have_fortran ? ['c', 'fortran'] : ['c']
  needed = language == 'c' ? true : get_option('demo')
  if meson.get_compiler(language).links(mpi_probes[language], name: 'MPI without flags')
    found = declare_dependency()
  elif mpi_wrappers[language] != ''
    found = dependency('', required: false)
    wrapper = find_program(mpi_wrappers[language], required: needed)
    if wrapper.found()
      compile_args = []
      link_args = []
      foreach word : run_command(wrapper, '-show', check: true).stdout().replace('"', '').split()
        if word.startswith('-I') or word.startswith('-D')
          compile_args += word
        elif word.startswith('-L') or word.startswith('-l') or word.startswith('-Wl,')
          link_args += word
        endif
      endforeach
      found = declare_dependency(compile_args: compile_args, link_args: link_args)
    endif
  else
    found = dependency(
      'mpi',
      language: language,
      required: needed,
      not_found_message: 'Put the wrappers of the host\'s MPI on the PATH, or set MPICC and MPIFC.',
    )
  endif
  mpi_deps += {language: found}
endforeach
