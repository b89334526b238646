"""Stochastic physics for ensemble forecasts: AMPT and SPPT, decomposed with MPI."""

from ampt._base import AmptError
from ampt._geometry.columns.columns import Columns
from ampt._geometry.regular.grid import Grid
from ampt._host.field import Field
from ampt._perturber import Perturber
from ampt._random_field import random_field
from ampt._settings import Config, SpptSettings

__version__ = "0.3.0"
__all__ = [
    "AmptError",
    "Columns",
    "Config",
    "Field",
    "Grid",
    "Perturber",
    "SpptSettings",
    "random_field",
]
