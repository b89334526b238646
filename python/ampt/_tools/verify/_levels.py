"""Which dimension of a NetCDF file is the vertical one."""

import re
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.tables import plain_name
from ampt._tools.verify._source import COLUMNS
from ampt._tools.verify._variables import Variable, attribute, is_numeric, tidy

_LEVEL = COLUMNS.patterns["level"] + "|z|height|altitude|pressure|airpressure"
_VERTICAL = (
    rf"({_LEVEL}|.*levels?|n?lev|nz|depth.*|hybrid|sigma|layers?|isobaric.*|heightabove.*"
    r"|bottomtop|modellevelnumber|(atmosphere|ocean).*coordinate)\d*"
)
_PRESSURE_UNITS = ("Pa", "hPa", "mb", "mbar", "millibar", "millibars")


def find_levels(
    path: Path, file: netCDF4.Dataset, sizes: dict[str, int], notes: list[str]
) -> tuple[str, NDArray[np.float64]] | None:
    """The dimension along which the level changes, and the levels."""
    vertical = [d for d, size in sizes.items() if size > 1 and _is_vertical(file, d)]
    if len(vertical) > 1:
        raise AmptError(
            f"{path}: ambiguous: the dimensions {' and '.join(map(repr, vertical))} could each "
            "be the level. Keep one of them in a file."
        )
    profiles = [v for v in file.variables.values() if v.ndim == 1 and is_numeric(v)]
    if vertical:
        (dimension,) = vertical
        along = [v for v in profiles if v.dimensions == (dimension,)]
        own = [v for v in along if v.name == dimension]
        labels = own or [v for v in along if _is_called(v, _VERTICAL)]
        if len(labels) == 1:
            return dimension, tidy(labels[0][...])
        notes.append(f"{path}: {dimension!r} has no coordinate, so its levels count from 1.")
        return dimension, np.arange(1.0, sizes[dimension] + 1)
    for variable in profiles:
        (dimension,) = variable.dimensions
        # A height along the stations' dimension is their elevation, not a level.
        pattern = _LEVEL if variable.name == dimension else COLUMNS.patterns["level"]
        of_stations = re.fullmatch(COLUMNS.patterns["station"], plain_name(dimension))
        if dimension in sizes and not of_stations and _is_called(variable, pattern):
            return dimension, tidy(variable[...])
    return None


def _is_vertical(file: netCDF4.Dataset, dimension: str) -> bool:
    coordinate = file.variables.get(dimension)
    return (
        re.fullmatch(_VERTICAL, plain_name(dimension)) is not None
        or _is_called(coordinate, _VERTICAL)
        or attribute(coordinate, "axis").upper() == "Z"
        or attribute(coordinate, "positive").lower() in ("up", "down")
        or attribute(coordinate, "units") in _PRESSURE_UNITS
    )


def _is_called(variable: Variable, pattern: str) -> bool:
    names = (attribute(variable, name) for name in ("standard_name", "name"))
    return any(re.fullmatch(pattern, plain_name(name)) for name in names)
