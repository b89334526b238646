"""The members, times and levels to draw: those that the caller gives, or else the dataset's."""

from collections import Counter
from collections.abc import Collection, Iterable
from datetime import date, timedelta
from hashlib import blake2b
from numbers import Number
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from ampt._base import AmptError, Array, Doubles
from ampt._base.checks import whole_number
from ampt._tools.gridded.dimensions import MEMBER, is_vertical, listed, role_of
from ampt._tools.gridded.levels import metres_in
from ampt._tools.gridded.times import Time, along, named
from ampt._tools.gridded.values import attribute, dimensions, is_numeric, numbers, variables

_TIME_NAMES = "(valid)?times?|xtime"
_OTHER_MEMBERS = dict.fromkeys(("member_id", "mem", "ens_member", "ensemble_id"), "member")


class Axis(NamedTuple):
    """Without a `dimension` there is one value. `labels` replace the dataset's along it."""

    values: Array
    dimension: str = ""
    labels: xr.Variable | None = None


def find_members(data: xr.Dataset, horizontal: Collection[str], given: Any) -> Axis:
    """Its values are the names of the members' patterns."""
    own = next(iter(_dimensions_for("member", data, horizontal)), "")
    if isinstance(given, Number):
        count = whole_number("members", given, 1)
        # Labels other than the ensemble's would lose members when the two are added.
        given = None if own and count == data.sizes[own] else range(count)
    if given is not None:
        labels = _listed("members", given, own or "member")
        return _labelled(data, _pattern_names(labels.values), given, labels)
    if own:
        return Axis(_pattern_names(data[own].values), own)
    scalars = along(data.coords.to_dataset(), ())
    names = [*named(scalars, MEMBER), *(name for name in _OTHER_MEMBERS if name in scalars)]
    return Axis(_pattern_names(scalars[names[0]].values.ravel() if names else [0]))


def _pattern_names(labels: Iterable[Any]) -> Array:
    """A name is all that tells one member's random numbers from another's."""
    names = []
    for label in labels:
        text = label.decode() if isinstance(label, bytes) else str(label)
        text = text.removesuffix(".0")
        is_plain = text.isascii() and text.isdigit() and len(text) < 40
        name = text if is_plain else "x" + blake2b(text.encode(), digest_size=16).hexdigest()
        if (name := f"member_{name}") in names:
            raise AmptError(f"the member {text} is there twice. Each needs its own label.")
        names.append(name)
    if not names:
        raise AmptError("like has no members.")
    return np.array(names)


def find_times(data: xr.Dataset, horizontal: Collection[str], given: Any) -> Axis:
    """Its values are seconds. Dates count from 1970."""
    own = _own_times(data, horizontal)
    if given is None:
        long = list(dict.fromkeys(d for v in own.values() if v.size > 1 for d in dimensions(v)))
        if len(long) > 1:
            raise AmptError(
                f"like has times along {listed(long)}. Say along which the field evolves, as in "
                f"times=like[{long[-1]!r}]."
            )
        if not own:
            raise AmptError(
                "time_scale needs times, and like has no coordinate of dates or durations. Pass "
                "times, as dates, durations or seconds."
            )
        name, variable = next(iter(own.items()))
        return Axis(_seconds(name, variable), "".join(dimensions(variable)))
    known = [d for variable in own.values() for d in dimensions(variable)]
    unread = [d for d in map(str, data.dims) if d.lower() == "time" and d not in known]
    labels = _listed("times", given, (*known, *unread, "time")[0])
    if labels.dtype.kind in "OUS" and not isinstance(labels.values[0], cftime.datetime):
        labels = xr.Variable(labels.dims, _parsed(labels.values))
    axis = _labelled(data, _seconds("times", labels), given, labels)
    # The caller has told us what the dataset's own times are.
    is_told = axis.dimension in unread and data.sizes[axis.dimension] == labels.size
    # Or has repeated one of its coordinates, which need not be the dimension's index.
    along_it = ((name, v) for name, v in own.items() if dimensions(v) == (axis.dimension,))
    is_own = any(np.array_equal(_seconds(*coordinate), axis.values) for coordinate in along_it)
    return axis._replace(labels=None) if is_told or is_own else axis


def _own_times(data: xr.Dataset, horizontal: Collection[str]) -> dict[str, xr.Variable]:
    """The best first: a series before a single time, and dates before durations."""
    candidates = along(data, set(map(str, data.dims)) - set(horizontal))
    by_name, found = named(candidates, _TIME_NAMES), []
    for name, variable in candidates.items():
        if variable.ndim > 1 or not variable.size or not (name in data.coords or name in by_name):
            continue
        if variable.dtype.kind in "Mm" or isinstance(variable.values.flat[0], cftime.datetime):
            is_date = variable.dtype.kind != "m"
        elif not ((is_date := (time := _as_time(name, variable)).is_date) or time.is_duration):
            continue
        rank = variable.size > 1, variable.ndim, is_date, name in by_name, "valid" in name
        found.append((rank, name))
    return {name: candidates[name] for _, name in sorted(found, reverse=True)}


def _as_time(name: str, variable: xr.Variable) -> Time:
    return Time(name, variable, attribute(variable, "calendar").lower() or "standard")


def _parsed(values: Array) -> Array:
    try:
        if isinstance(values[0], timedelta):
            return np.asarray(pd.to_timedelta(values))
        if all(isinstance(value, str | date | np.datetime64) for value in values):
            return np.asarray(pd.to_datetime(values, utc=True, format="ISO8601").tz_localize(None))
    except (TypeError, ValueError):
        pass
    raise AmptError(
        f"times, which starts with {str(values[0])!r}, must be all dates such as "
        "'2024-06-01T12:00', all durations, or all seconds."
    )


def _seconds(name: str, variable: xr.Variable) -> Doubles:
    values, time = variable.values.ravel(), _as_time(name, variable)
    if values.dtype.kind in "Mm":
        elapsed = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
        seconds = elapsed / np.timedelta64(1, "s")
    elif isinstance(values[0], cftime.datetime):
        seconds = cftime.date2num(values, "seconds since 1970-01-01", values[0].calendar)
    elif time.is_date:
        seconds = time.dates().values
    else:
        seconds = 3600 * time.hours().values if time.units else values
    if not np.isfinite(seconds := np.ravel(seconds).astype(np.float64)).all():
        raise AmptError(f"{name} has no value at index {np.argmin(np.isfinite(seconds))}.")
    return np.asarray(seconds)


def find_levels(data: xr.Dataset, horizontal: Collection[str], given: Any) -> Axis:
    """Its values are heights or depths in metres."""
    own = _dimensions_for("level", data, horizontal)
    if given is None:
        return _own_levels(data, own)
    heights = _listed("levels", given, "")
    if not is_numeric(heights) or not (unit := metres_in(attribute(heights, "units") or "m")):
        raise AmptError("levels must be heights in metres.")
    values, (dimension,) = _finite("levels", numbers(heights) * unit), dimensions(heights)
    if dimension and dimension not in data.dims:
        return Axis(values, dimension, heights)
    if not (own := [dimension] if dimension else own):
        return Axis(values, "level", xr.Variable("level", values, {"units": "m"}))
    for dimension in own:
        if data.sizes[dimension] == len(values):
            return Axis(values, dimension)
    raise AmptError(f"levels has {len(values)} heights, but {own[0]!r} has {data.sizes[own[0]]}.")


def _own_levels(data: xr.Dataset, vertical: list[str]) -> Axis:
    if not vertical:
        raise AmptError(
            "vertical_scale needs levels, and like has no dimension that is known to be vertical. "
            "Pass the heights in metres as levels, in a DataArray if they belong to a dimension."
        )
    dimension = vertical[0]
    for name, variable in sorted(variables(data).items(), key=lambda item: item[0] != dimension):
        unit = metres_in(attribute(variable, "units"))
        if unit and variable.dims == (dimension,) and is_vertical(name, variable):
            return Axis(_finite(name, numbers(variable) * unit), dimension)
    units = attribute(data.variables.get(dimension), "units")
    raise AmptError(
        f"vertical_scale is in metres, but {dimension!r} has "
        f"{f'the units {units!r}' if units else 'no coordinate in m or km'}. Pass a typical height "
        "in metres for each level as levels."
    )


def _finite(name: str, heights: Doubles) -> Doubles:
    if not len(heights) or not np.isfinite(heights).all():
        raise AmptError(f"{name} must have a height for every level.")
    return heights


def _dimensions_for(role: str, data: xr.Dataset, horizontal: Collection[str]) -> list[str]:
    """Those longer than 1 come first, and of them the one that most fields on the grid have."""
    fields = (v.dims for v in data.data_vars.values() if set(horizontal) <= set(v.dims))
    uses = Counter(str(d) for dims in fields for d in dims)
    others = (d for d in map(str, data.dims) if d not in horizontal)
    found = [d for d in others if role_of(data, d, _OTHER_MEMBERS) == role]
    return sorted(found, key=lambda d: (data.sizes[d] == 1, -uses[d], data.sizes[d]))


def _labelled(data: xr.Dataset, values: Array, given: Any, labels: xr.Variable) -> Axis:
    """A DataArray along one of the dataset's dimensions must still align with it."""
    (dimension,) = dimensions(labels)
    if isinstance(given, xr.DataArray) and given.ndim:
        if dimension in data.dims and np.array_equal(given[dimension], data[dimension]):
            return Axis(values, dimension)
        if dimension in given.coords:
            labels = given[dimension].variable.to_base_variable()
    return Axis(values, dimension, labels)


def _listed(name: str, given: Any, dimension: str) -> xr.Variable:
    """A DataArray keeps its own dimension."""
    if isinstance(given, xr.DataArray):
        values = given.variable.to_base_variable()
        found = (
            values if values.ndim else xr.Variable([dimension], values.values[None], values.attrs)
        )
    else:
        is_lazy = isinstance(given, Iterable) and not isinstance(given, str | np.ndarray | pd.Index)
        try:
            array = np.atleast_1d(list(given) if is_lazy else given)
        except ValueError:  # its rows differ in length
            array = np.zeros((0, 0))
        found = xr.Variable([dimension], array if array.ndim == 1 else [])
    if found.ndim > 1 or not found.size:
        raise AmptError(f"{name} must be a flat list of one or more values.")
    return found
