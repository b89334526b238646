install_data(
  'AMPT-NOSOIL.nml',
  'AMPT-SOIL.nml',
  'AMPT-TUV.nml',
  'AMPT-TUVQv.nml',
  'AMPT-UV.nml',
  'GLOBAL.nml',
  'IFS-SPPT.nml',
  'NOPERT.nml',
  'SPP.nml',
  'SPPT.nml',
  'WRF-SKEBS.nml',
  install_dir: ampt_dir / 'share' / 'namelists',
)
