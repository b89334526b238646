"""The station, start, lead time and level of each case of a gridded ensemble."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.gridded import dimensions as dims
from ampt._tools.gridded.times import Time, along, date_texts, find_times, named, start_at_epoch
from ampt._tools.gridded.values import attribute, dimensions, is_numeric, numbers, texts, tidy
from ampt._tools.tables import plain_name

_STATION_ID = dims.STATION + "|timeseriesid"
_LAST_RESORT = ("stationname", "site", "location", "date")
_JOINED_TIMES = "times|xtime|initialtime"  # ncecat gives these a copy for each member


@dataclass(frozen=True)
class Coordinate:
    """A label for each point of some of the dimensions."""

    dimensions: tuple[str, ...]
    labels: pd.Categorical  # flattened

    @classmethod
    def of(cls, variable: xr.Variable, labels: NDArray[Any]) -> "Coordinate":
        return cls(dimensions(variable), pd.Categorical(np.ravel(labels)))


class Coordinates:
    """Finds `keys` when it is built. `taken`: the variables that are scored.

    A model's own output counts its time from its start. An archive, which also holds the
    observations, may count from any date.
    """

    def __init__(
        self,
        data: xr.Dataset,
        name: str,
        member: str,
        taken: Collection[str],
        told: Mapping[str, str],
        *,
        is_model_output: bool,
    ) -> None:
        self.notes: list[str] = []
        self.sizes = {d: data.sizes[d] for d in dimensions(data.variables[name]) if d != member}
        self._data, self._told = data, told
        usable = along(data, self.sizes, but=taken) | _same_for_all(data, self.sizes, member)
        self._usable = dict(sorted(usable.items(), key=lambda x: plain_name(x[0]) in _LAST_RESORT))
        self.keys = self._times(is_model_output)
        timed = {dimension for key in self.keys.values() for dimension in key.dimensions}
        roles = {d: dims.role_of(data, d, told) for d, size in self.sizes.items() if size > 1}
        if level := self._level([d for d, role in roles.items() if role == "level"]):
            self.keys["level"] = level
            timed |= set(level.dimensions)
        rest = tuple(dimension for dimension in roles if dimension not in timed)
        station = next((self._usable[n] for n in named(self._usable, _STATION_ID)), None)
        self._check_roles(name, roles, rest, station)
        self.places = {
            d: self.sizes[d] for role in (*dims.HORIZONTAL, None) for d in rest if roles[d] == role
        }
        if station is not None and set(rest) <= set(station.dims):
            self.keys["station"] = Coordinate.of(station, texts(station))
        elif rest:
            axes = [
                tuple(texts(self._usable[d])) if d in self._usable else range(self.sizes[d])
                for d in rest
            ]
            self.keys["station"] = Coordinate(rest, _names_of_points(*axes))

    def _times(self, is_model_output: bool) -> dict[str, Coordinate]:
        times = find_times(self._data, self._usable, self._told)
        start, lead, time = times.start, times.lead, times.time
        if start is None and time is not None and lead is not None:
            time = self._valid_time(time, lead)
            start = None if time else times.time
        if is_model_output and time and not (start or lead) and (start := start_at_epoch(time)):
            self.notes.append(f"lead times count from the date in {time.units!r}.")
        keys = {}
        if lead is not None:
            hours = lead.hours()
        elif start is not None and time is not None:
            hours = (time.dates() - start.dates()) / 3600
        else:
            hours = None
        if start is None and time is not None and hours is not None:
            keys["start"] = _dates(time.dates() - hours * 3600, time)
        elif first := start or time:
            keys["start"] = (
                _dates(first.dates(), first)
                if first.is_date and is_numeric(first.variable)
                else Coordinate.of(first.variable, texts(first.variable))  # read like a table's
            )
        if hours is not None:
            keys["lead_hours"] = Coordinate.of(hours, tidy(hours.values))
        return keys

    def _valid_time(self, time: Time, lead: Time) -> Time | None:
        """None if `time` is the start, as it is in most archives laid out as (time, lead)."""
        for name in named(self._usable, "validtime"):
            return Time(name, self._usable[name], time.calendar)
        spanned = set(lead.variable.dims)
        if (spanned and spanned <= set(time.variable.dims)) or time.name in self._told:
            return time
        is_start = bool(spanned) and attribute(time.variable, "standard_name") != "time"
        self.notes.append(
            f"{time.name!r} was taken as the {'start' if is_start else 'valid time'}. "
            "To settle which it is, call it 'forecast_reference_time' or 'valid_time'."
        )
        return None if is_start else time

    def _level(self, vertical: list[str]) -> Coordinate | None:
        for dimension in vertical:
            levels, units = dims.levels_along(self._data, dimension)
            if units is None:
                self.notes.append(f"{dimension!r} has no coordinate, so its levels count from 1.")
            return Coordinate((dimension,), pd.Categorical(levels))
        for name, variable in self._usable.items():  # a single level, or one for each row
            # A height along the stations' dimension is their elevation, not a level.
            pattern = dims.LEVEL + "|z|height|altitude|pressure|airpressure" * (
                name in variable.dims
            )
            if (
                variable.ndim == 1
                and is_numeric(variable)
                and not re.fullmatch(dims.STATION, plain_name(str(variable.dims[0])))
                and dims.is_called(name, variable, pattern)
            ):
                return Coordinate.of(variable, tidy(numbers(variable)))
        return None

    def _check_roles(
        self,
        name: str,
        roles: Mapping[str, str | None],
        rest: tuple[str, ...],
        station: xr.Variable | None,
    ) -> None:
        """A dimension without a role is the cases' own if no other is left, or stations name it."""
        doubtful: dict[str, str | None] = {d: "level" for d in roles if roles[d] == "level"}
        for dimension in rest:
            role = roles[dimension]
            if role in ("lead", "member"):
                what = "has no coordinate" if role == "lead" else "also holds members"
                raise AmptError(f"the dimension {dimension!r} of {name!r} {what}.")
            if role is None and station is not None and dimension in station.dims:
                continue
            if len(rest) > 1 and not (
                role is None and re.fullmatch("times?", plain_name(dimension))
            ):
                doubtful[dimension] = role
        dims.refuse_unclear(name, doubtful, self._told)


@lru_cache(maxsize=1)  # a folder's files share them
def _names_of_points(*axes: Sequence[object]) -> pd.Categorical:
    return pd.Categorical([" ".join(map(str, point)) for point in product(*axes)])


def _dates(seconds: xr.Variable, like: Time) -> Coordinate:
    codes, distinct = pd.factorize(np.ravel(seconds.values), use_na_sentinel=False)
    labels = pd.Categorical(date_texts(distinct, like.calendar)).take(codes)
    return Coordinate(dimensions(seconds), labels)


def _same_for_all(data: xr.Dataset, sizes: Collection[str], member: str) -> dict[str, xr.Variable]:
    candidates = along(data, [*sizes, member])
    common = {}
    for name in named(candidates, _JOINED_TIMES):
        if member in (variable := candidates[name]).dims:
            common[name] = variable.isel({member: 0})
            if (variable != common[name]).any():
                raise AmptError(f"{name!r} is not the same for all members.")
    return common
