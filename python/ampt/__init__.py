"""Stochastic physics for ensemble forecasts: AMPT and SPPT, decomposed with MPI."""

from ampt._errors import AmptError
from ampt._field import Field
from ampt._grid import Grid
from ampt._perturber import Perturber
from ampt._settings import Config, SpptSettings

__version__ = "0.2.0"
__all__ = ["AmptError", "Config", "Field", "Grid", "Perturber", "SpptSettings"]
