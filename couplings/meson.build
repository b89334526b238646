# The couplings are installed as source, since a model's compiler and flags must build them.
# NAME.files lists what `ampt config --coupling NAME` gives, in the order of compiling. A word with
# a colon is a file that is installed, and the words after it are the parts that are joined into it.
couplings_dir = ampt_dir / 'share/couplings'
parts = {}
foreach name : ['wrf', 'mpas', 'icon', 'icon-handles', 'ccpp']
  install_data(name + '.files', install_dir: couplings_dir)
  foreach word : fs.read(name + '.files').split()
    if word.endswith(':')
      whole = word.strip(':')
      parts += {whole: []}
    else
      parts += {whole: parts[whole] + [word]}
    endif
  endforeach
endforeach
foreach whole, own : parts
  custom_target(
    input: own,
    output: whole,
    command: ['cat', '@INPUT@'],
    capture: true,
    install: true,
    install_dir: couplings_dir,
  )
endforeach
