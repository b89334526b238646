"""The settings: their defaults, their rules, and their form as a Fortran namelist."""

from ampt._settings.config import Config
from ampt._settings.field import SOIL_FIELDS, FieldSettings
from ampt._settings.recipe import Recipe, Term, with_process
from ampt._settings.sppt import SpptSettings

__all__ = [
    "SOIL_FIELDS",
    "Config",
    "FieldSettings",
    "Recipe",
    "SpptSettings",
    "Term",
    "with_process",
]
