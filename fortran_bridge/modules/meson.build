# Meson leaves module files in the target's private folder, and does not install them. The copies
# need a folder of their own: beside the generated sources, a rebuild would read the old ones.
foreach module : fortran_modules
  custom_target(
    output: module + '.mod',
    command: ['cp', libampt_fortran.full_path() + '.p' / module + '.mod', '@OUTPUT@'],
    depends: libampt_fortran,
    install: true,
    install_dir: ampt_dir / 'include',
  )
endforeach
