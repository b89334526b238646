"""Ensembles in NetCDF or GRIB, on a grid, on cells or at stations."""

from ampt._tools.verify.grids._ensemble import GriddedEnsemble

__all__ = ["GriddedEnsemble"]
