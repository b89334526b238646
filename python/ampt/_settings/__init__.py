"""What the user wrote: the settings, their rules and defaults, and their form as a namelist."""

from ampt._settings.config import Config
from ampt._settings.field import FieldSettings
from ampt._settings.sppt import SpptSettings

__all__ = ["Config", "FieldSettings", "SpptSettings"]
