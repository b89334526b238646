"""The station, start, lead time and level of each case in a NetCDF file."""

import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.tables import plain_name
from ampt._tools.verify._levels import find_levels
from ampt._tools.verify._source import COLUMNS
from ampt._tools.verify._variables import (
    Variable,
    arrange,
    attribute,
    filled,
    is_numeric,
    texts,
    tidy,
)

_HOURS_IN = {
    "h|hrs?|hours?": 1.0,
    "d|days?": 24.0,
    "mins?|minutes?": 1 / 60,
    "s|secs?|seconds?": 1 / 3600,
    "ns|nanoseconds?": 1 / 3.6e12,
}
_PLACE = COLUMNS.patterns["station"] + (
    r"|(stations|n?[xyij]|r?lat|r?lon|latitude|longitude|southnorth|westeast|n?cells?|points?)\d*"
)
_OFFSET_OF_EPOCH = re.compile(r"(:\d\d(?:\.\d*)?) *(?:UTC|GMT)? *([-+])(\d\d?):?(\d\d)?$")


@dataclass(frozen=True)
class Coordinate:
    """A label for each point of some of the dimensions."""

    dimensions: tuple[str, ...]
    labels: pd.Categorical  # flattened


class Coordinates:
    """Finds `keys` when it is built. `sizes`: the cases' dimensions; `taken`: the scored data."""

    def __init__(
        self, path: Path, file: netCDF4.Dataset, sizes: dict[str, int], taken: tuple[str, ...]
    ) -> None:
        self.path = path
        self.notes: list[str] = []
        self._file, self._sizes, self._taken = file, sizes, taken
        self.keys = self._times()
        if levels := find_levels(path, file, sizes, self.notes):
            self.keys["level"] = Coordinate((levels[0],), pd.Categorical(levels[1]))
        if stations := self._stations():
            self.keys["station"] = stations

    def _times(self) -> dict[str, Coordinate]:
        start, lead, time = map(
            self._find, (COLUMNS.patterns["start"], COLUMNS.patterns["lead_hours"], "(valid)?time")
        )
        if time is not None and _hours_in(attribute(time, "units")):  # a duration, not a date
            lead, time = time if lead is None else lead, None
        keys = {}
        if start is not None:
            keys["start"] = self._coordinate(start, self._dates(start))
        elif time is not None and lead is not None:
            keys["start"] = self._start_from(time, lead)
        elif time is not None:
            keys["start"] = self._coordinate(time, self._dates(time))
        if lead is not None:
            keys["lead_hours"] = self._coordinate(lead, self._hours(lead))
        elif start is not None and time is not None:
            keys["lead_hours"] = self._hours_between(start, time)
        return keys

    def _start_from(self, time: Variable, lead: Variable) -> Coordinate:
        if (valid := self._find("validtime")) is not None:
            time = valid
        elif not (lead.dimensions and set(lead.dimensions) <= set(time.dimensions)):
            # Archives laid out as (time, lead) mostly mean the start, and CF the valid time.
            is_start = bool(lead.dimensions) and attribute(time, "standard_name") != "time"
            self.notes.append(
                f"{self.path}: {time.name!r} was taken as the "
                f"{'start' if is_start else 'valid time'}. To settle which it is, call it "
                "'forecast_reference_time' or 'valid_time'."
            )
            if is_start:
                return self._coordinate(time, self._dates(time))
        dimensions = tuple(d for d in self._sizes if d in time.dimensions + lead.dimensions)
        hours = arrange(self._hours(lead).reshape(lead.shape), lead.dimensions, dimensions)
        starts = self._instants(time, dimensions) - np.round(hours * 3600).astype("m8[s]")
        codes, distinct = pd.factorize(np.ravel(starts))
        return Coordinate(
            dimensions, pd.Categorical.from_codes(codes, np.datetime_as_string(distinct))
        )

    def _hours_between(self, start: Variable, time: Variable) -> Coordinate:
        dimensions = tuple(d for d in self._sizes if d in start.dimensions + time.dimensions)
        begin, end = (self._instants(variable, dimensions) for variable in (start, time))
        hours = tidy((end - begin) / np.timedelta64(1, "h"))
        return Coordinate(dimensions, pd.Categorical(hours.ravel()))

    def _stations(self) -> Coordinate | None:
        file, sizes = self._file, self._sizes
        spanned = {dimension for key in self.keys.values() for dimension in key.dimensions}
        station = self._find(COLUMNS.patterns["station"] + "|timeseriesid")
        rest = tuple(d for d, size in sizes.items() if d not in spanned and size > 1)
        if station is not None and set(rest) <= set(station.dimensions):
            return self._coordinate(station, texts(station))
        if not rest:
            return None
        known = getattr(station, "dimensions", ())
        unknown = [d for d in rest if d not in known and not self._is_horizontal(d)]
        if unknown and len(rest) > 1:
            self.notes.append(
                f"{self.path}: the points along {' and '.join(map(repr, unknown))} were pooled "
                "as places. If they are levels, lead times or starts, call the coordinate "
                "'level', 'lead_hours' or 'start'."
            )
        axes = [texts(file[d]) if d in file.variables else range(sizes[d]) for d in rest]
        names = [" ".join(map(str, point)) for point in product(*axes)]
        return Coordinate(rest, pd.Categorical(names))

    def _is_horizontal(self, dimension: str) -> bool:
        axis = attribute(self._file.variables.get(dimension), "axis")
        return axis in ("X", "Y") or re.fullmatch(_PLACE, plain_name(dimension)) is not None

    def _find(self, pattern: str) -> Variable | None:
        """A variable along the cases' dimensions, by its CF role or else by its name."""
        variables = sorted(
            self._file.variables.values(), key=lambda v: plain_name(v.name) in COLUMNS.last_resort
        )
        for source in ("cf_role", "standard_name", "name"):
            for variable in variables:
                dimensions = variable.dimensions[: -1 if variable.dtype == "S1" else None]
                if (
                    re.fullmatch(pattern, plain_name(attribute(variable, source)))
                    and set(dimensions) <= set(self._sizes)
                    and variable.name not in self._taken
                ):
                    return variable
        return None

    def _coordinate(self, variable: Variable, labels: NDArray[Any]) -> Coordinate:
        dimensions = tuple(d for d in variable.dimensions if d in self._sizes)
        return Coordinate(dimensions, pd.Categorical(np.ravel(labels)))

    def _dates(self, variable: Variable) -> NDArray[Any]:
        units = str(getattr(variable, "units", ""))
        if " since " not in units or not is_numeric(variable):
            return texts(variable)
        # The library passes over an offset in silence, unless it is written like +03:00.
        units = _OFFSET_OF_EPOCH.sub(lambda m: f"{m[1]} {m[2]}{m[3]:0>2}:{m[4] or '00'}", units)
        codes, values = pd.factorize(filled(variable[...]).ravel())
        try:
            dates = netCDF4.num2date(values, units, getattr(variable, "calendar", "standard"))
        except (ValueError, OverflowError) as error:
            raise AmptError(f"{self.path}: {variable.name!r} in {units!r}: {error}.") from None
        return np.asarray(
            np.take([date.isoformat() for date in np.asarray(dates).flat] + [""], codes)
        )

    def _instants(self, variable: Variable, dimensions: tuple[str, ...]) -> NDArray[Any]:
        dates = self._dates(variable)
        try:
            if is_numeric(variable) and " since " not in attribute(variable, "units"):
                raise ValueError  # NumPy would read 6 as a year
            instants = dates.astype("M8[s]").reshape(variable.shape)
        except ValueError:
            raise AmptError(
                f"{self.path}: no start or lead time follows from {variable.name!r}. Give it "
                "units like 'hours since 2014-02-01', or add 'start' and 'lead_hours'."
            ) from None
        return arrange(instants, variable.dimensions, dimensions)

    def _hours(self, variable: Variable) -> NDArray[np.float64]:
        units = str(getattr(variable, "units", "hours")).split(" since ")[0].strip()
        if (hours := _hours_in(units)) and is_numeric(variable):
            return tidy(filled(variable[...]) * hours)
        raise AmptError(
            f"{self.path}: {variable.name!r} in {units!r} is not a lead time. "
            "Use numbers of seconds, minutes, hours or days."
        )


def _hours_in(unit: str) -> float | None:
    return next((h for name, h in _HOURS_IN.items() if re.fullmatch(name, unit.lower())), None)
