"""The reader of model output and gridded ensembles, in NetCDF or GRIB, for all commands."""
