"""Pairs of horizontal coordinates: which one a dataset lies on, and its values."""

import math
import re
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from ampt._base import AmptError
from ampt._tools.gridded.dimensions import role_of
from ampt._tools.gridded.values import attribute, dimensions, is_numeric, numbers

_IN_RADIANS = "[cev](lon|lat)|(lon|lat)(cell|edge|vertex)"  # ICON's and MPAS's


class Coordinate(NamedTuple):
    name: str
    variable: xr.Variable


Pair = tuple[Coordinate, Coordinate]


def main_pair(data: xr.Dataset, firsts: list[Coordinate], seconds: list[Coordinate]) -> Pair | None:
    """The coordinates that most variables lie on, read. None unless they vary."""

    def spanned(*some: Coordinate) -> set[str]:
        return {d for _, v in some for d in dimensions(v) if v.ndim == 1 or not _is_time(d)}

    def go_together(one: Coordinate, other: Coordinate) -> bool:
        are_axes = max(len(spanned(one)), len(spanned(other))) == 1
        return bool(spanned(one, other)) and (are_axes or spanned(one) == spanned(other))

    def rank(pair: Pair) -> tuple[bool, int, bool, int]:
        dims = spanned(*pair)
        users = sum(dims <= own for own in fields)
        size = math.prod(data.sizes[d] for d in dims)  # staggered grids and bounds are larger
        return all(map(spanned, pair)), users, spanned(pair[0]) == dims, -size

    own_names = {name for name, _ in (*firsts, *seconds)}
    fields = [set(dimensions(v.variable)) for n, v in data.data_vars.items() if n not in own_names]
    usable = ([c for c in some if is_numeric(c.variable)] for some in (firsts, seconds))
    pairs = [(one, other) for one, other in product(*usable) if go_together(one, other)]
    if not pairs:
        return None
    one, other = read_once(max(pairs, key=rank))
    require_whole(one)
    require_whole(other)
    known = (v.values[np.isfinite(v.values)] for _, v in (one, other))
    is_one_place = all(len(x) and x.min() == x.max() for x in known)
    return None if is_one_place and one.variable.size * other.variable.size > 1 else (one, other)


def read_once(coordinates: Iterable[Coordinate]) -> list[Coordinate]:
    """Without the dimensions that only repeat them, as WRF's time or joined members do."""
    found = []
    for name, variable in coordinates:
        for d in dimensions(variable):
            if _is_time(d) and variable.ndim > 1 and variable.sizes[d]:
                first, last = (variable.isel({d: index}) for index in (0, -1))
                if not np.array_equal(first.values, last.values, equal_nan=True):
                    raise AmptError(f"the grid moves: {name} changes along {d!r}. Select one time.")
                variable = first
        units = {"units": attribute(variable, "units")}
        found.append(Coordinate(name, xr.Variable(variable.dims, numbers(variable), units)))
    for d in dimensions(found[0].variable):
        having = [v for _, v in found if d in v.dims]
        is_repeat = len(having) > 1 and all(v.ndim > 1 and _is_constant(v, d) for v in having)
        if is_repeat and (having[0].sizes[d] > 1 or role_of(xr.Dataset(), d, {}) not in ("x", "y")):
            found = [Coordinate(n, v.isel({d: 0}, missing_dims="ignore")) for n, v in found]
    return found


def require_whole(coordinate: Coordinate) -> None:
    """Only a map of positions may have gaps, such as an ocean's over land."""
    name, variable = coordinate
    if variable.ndim < 2 and len(missing := np.flatnonzero(~np.isfinite(variable.values))):
        raise AmptError(f"{name} has no value at cell {missing[0] + 1}, counted from 1.")


def sizes_of(data: xr.Dataset, coordinates: Iterable[Coordinate]) -> dict[str, int]:
    """Axes come as y and x."""
    return {d: data.sizes[d] for _, v in [*coordinates][::-1] for d in dimensions(v)}


def in_degrees(pair: Pair) -> dict[str, xr.Variable]:
    turns = {"lon": 2 * np.pi, "lat": np.pi / 2}
    reaches = [np.nanmax(abs(v.values), initial=0) for _, v in pair]
    fit_radians = [
        reach <= 1.001 * most for reach, most in zip(reaches, turns.values(), strict=True)
    ]
    is_list = pair[0].variable.ndim == 1 and pair[0].variable.dims == pair[1].variable.dims
    # Rows without units are in degrees, unless radians would make them the whole globe.
    spans = (np.ptp(np.nan_to_num(v.values)) if v.size else 0 for _, v in pair)
    is_globe = all(span > least for span, least in zip(spans, (6, 3), strict=True))
    is_unclear = all(fit_radians) and (is_list or is_globe)
    degrees = {}
    for axis, (name, variable), reach, fits in zip(turns, pair, reaches, fit_radians, strict=True):
        units, by_name = (
            attribute(variable, "units").lower(),
            re.fullmatch(_IN_RADIANS, name.lower()),
        )
        in_radians = not units.startswith("deg") and bool(units.startswith("rad") or by_name)
        if in_radians and not fits:
            raise AmptError(
                f"{name} reaches {reach:g}, which is too large for radians. If it is in degrees, "
                "give it the attribute units = 'degrees'."
            )
        if is_unclear and not (units or by_name):
            raise AmptError(
                f"{name} has no units, and could be in degrees or in radians. Give it the "
                "attribute units = 'degrees' or 'radians'."
            )
        if not in_radians and reach > (720 if axis == "lon" else 90.001):
            raise AmptError(
                f"{name} reaches {reach:g} degrees. Are longitude and latitude swapped, or is that "
                "a fill value that the file does not declare?"
            )
        degrees[axis] = variable.copy(data=np.degrees(variable.values)) if in_radians else variable
    return degrees


def _is_time(dimension: str) -> bool:
    return "time" in dimension.lower()


def _is_constant(variable: xr.Variable, dimension: str) -> bool:
    slabs = np.moveaxis(variable.values, variable.get_axis_num(dimension), 0)
    return len(slabs) > 0 and all(np.array_equal(s, slabs[0], equal_nan=True) for s in slabs[1:])
