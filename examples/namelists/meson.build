install_data(
  'AMPT-NOSOIL.nml',
  'AMPT-SOIL.nml',
  'AMPT-TUV.nml',
  'AMPT-TUVQv.nml',
  'AMPT-UV.nml',
  'NOPERT.nml',
  'SPPT.nml',
  install_dir: ampt_dir / 'share' / 'namelists',
)
