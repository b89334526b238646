"""Ensembles in NetCDF or GRIB, on a grid, on cells or at stations."""

from ampt._tools.verify.grids._ensemble import GriddedEnsemble
from ampt._tools.verify.grids._part import Choices

__all__ = ["Choices", "GriddedEnsemble"]
