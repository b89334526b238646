"""The settings: their defaults, their rules, and their form as a Fortran namelist."""

from ampt._settings.config import Config
from ampt._settings.field import FieldSettings
from ampt._settings.sppt import SpptSettings

__all__ = ["Config", "FieldSettings", "SpptSettings"]
