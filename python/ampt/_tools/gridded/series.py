"""A model's variables through time, from one file or many, as [level, y, x] or [level, cell]."""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded.dimensions import HORIZONTAL, levels_along, refuse_unclear, role_of
from ampt._tools.gridded.files import File, open_file
from ampt._tools.gridded.times import Time, Times, along, date_texts, find_times
from ampt._tools.gridded.values import Array, attribute, dimensions, is_numeric, numbers, variables

_USUAL_ORDER = ("level", "y", "x")


@dataclass(frozen=True)
class Layout:
    """Where a variable has values. At a single level, `levels` is empty."""

    units: str
    levels: tuple[float, ...]
    level_name: str
    level_units: str
    sizes: dict[str, int]  # of y and x, or of the cells

    @property
    def shape(self) -> tuple[int, ...]:
        return (max(1, len(self.levels)), *self.sizes.values())


@dataclass(frozen=True)
class Record:
    """A variable at one time. Dates are seconds since 1970, and None where the file has none."""

    file: File
    variable: xr.Variable
    layout: Layout
    axes: tuple[Array | None, ...]  # the coordinates of y and x
    calendar: str
    valid: float | None
    start: float | None
    epoch: float | None  # of the time's units, which may or may not be the start
    lead_hours: float | None

    @property
    def date(self) -> str | None:
        return None if self.valid is None else str(date_texts(np.array(self.valid), self.calendar))

    def read(self, levels: slice | list[int] = slice(None)) -> Array:
        """NaN where the file marks a value as missing, and inf where it is not finite."""
        layout = self.layout
        order = (layout.level_name, *layout.sizes) if layout.levels else tuple(layout.sizes)
        with self.file.reading():
            part = self.variable.isel({layout.level_name: levels} if layout.levels else {})
            values = xr.Variable(part.dims, numbers(part, not_finite=np.inf)).transpose(*order)
        return np.asarray(values.values).reshape(-1, *layout.sizes.values())


class Series:
    """The records of the variables that are `wanted`, and of those `optional` that are maps."""

    def __init__(
        self,
        paths: Sequence[Path],
        wanted: Collection[str],
        told: Mapping[str, str],
        optional: Collection[str] = (),
    ) -> None:
        self.records: dict[str, list[Record]] = defaultdict(list)
        self.names: dict[str, None] = {}  # of all variables, the coordinates first
        self.notes: list[str] = []
        self._told = told
        for path in paths:
            file, datasets = open_file(path)
            with file.reading():
                for data in datasets:
                    self.names |= dict.fromkeys(str(d) for d in data.variables if d in data.dims)
                    for name, variable in variables(data).items():
                        self.names[name] = None
                        if name in wanted or (name in optional and self._is_map(data, name)):
                            self.records[name] += self._records(file, data, name, variable)
        self.records = {name: records for name, records in self.records.items() if records}

    def _is_map(self, data: xr.Dataset, name: str) -> bool:
        """A time or a domain's mean may be called t, too."""
        spanned = dimensions(data.variables[name])
        return len(spanned) > 2 or any(role_of(data, d, self._told) in HORIZONTAL for d in spanned)

    def _records(
        self, file: File, data: xr.Dataset, name: str, variable: xr.Variable
    ) -> Iterator[Record]:
        if not is_numeric(variable):
            raise AmptError(f"{name!r} holds text.")
        roles = {d: role_of(data, d, self._told) for d in dimensions(variable)}
        free = [d for d, role in roles.items() if role not in (*HORIZONTAL, "level", "member")]
        free += [d for d in roles if "time" in d.lower() and d not in self._told]
        times = _usable(find_times(data, along(data, free), self._told), data, name)
        space = self._in_usual_order(
            name, {d: roles[d] for d in roles if d not in times.dimensions}
        )
        space = {d: role for d, role in space.items() if data.sizes[d] > 1 or role in HORIZONTAL}
        layout = self._layout(data, name, space)
        variable = variable.isel({d: 0 for d in roles if d not in {*space, *times.dimensions}})
        axes = tuple(ends_of_axis(data, dimension) for dimension in layout.sizes)
        clock = _clock(times)
        sizes = {d: data.sizes[d] for d in roles if d in times.dimensions}
        for position in itertools.product(*map(range, sizes.values())):
            index = dict(zip(sizes, position, strict=True))
            now = {
                key: float(v.isel(index, missing_dims="ignore").values) for key, v in clock.items()
            }
            if np.isnan(list(now.values())).any():
                raise AmptError(f"a time of {name!r} is missing. Did the model stop early?")
            dated = times.time or times.start
            yield Record(
                file,
                variable.isel(index),
                layout,
                axes,
                calendar=dated.calendar if dated else "standard",
                valid=now.get("valid"),
                start=now.get("start"),
                epoch=times.time.epoch() if times.time else None,
                lead_hours=now.get("lead"),
            )

    def _in_usual_order(self, name: str, roles: dict[str, str | None]) -> dict[str, str | None]:
        """Three dimensions are (level, y, x), as CF advises, unless one of them says otherwise."""
        usual: dict[str, str | None] = dict(zip(roles, _USUAL_ORDER, strict=False))
        if (
            len(roles) != 3
            or roles == usual
            or any(roles[d] not in (None, usual[d]) for d in roles)
        ):
            return roles
        self.notes.append(
            f"The dimensions ({', '.join(roles)}) of {name!r} were taken as (level, y, x). "
            "If they are not, pass --dimension."
        )
        return usual

    def _layout(self, data: xr.Dataset, name: str, roles: dict[str, str | None]) -> Layout:
        for dimension, role in roles.items():
            if role not in (None, "level", *HORIZONTAL):
                what = "members" if role == "member" else "times without a coordinate"
                raise AmptError(
                    f"{name!r} has {data.sizes[dimension]} {what} along {dimension!r}, "
                    "but should be one run of the model."
                )
        refuse_unclear(name, roles, self._told)
        flat = [d for role in HORIZONTAL for d in roles if roles[d] == role]
        if not flat:
            raise AmptError(f"{name!r} has neither y and x, nor cells.")
        units, sizes = attribute(data.variables[name], "units"), {d: data.sizes[d] for d in flat}
        for dimension in (d for d in roles if roles[d] == "level"):
            levels, level_units = levels_along(data, dimension)
            return Layout(units, tuple(levels.tolist()), dimension, level_units or "", sizes)
        return Layout(units, (), "", "", sizes)


def _usable(times: Times, data: xr.Dataset, name: str) -> Times:
    """A model's `step` may count steps, and its `date` may be a number without the hour."""
    start = times.start if times.start and times.start.is_date else None
    lead = times.lead if times.lead and times.lead.is_duration else None
    time = times.time if times.time and times.time.is_date else None
    first = dimensions(data.variables[name])[:1]
    if not (lead or time):  # then whatever is in units of time, under any name
        others = [Time(n, v, "standard") for n, v in variables(data).items() if v.dims == first]
        time = next((other for other in others if other.is_date), None)
        lead = None if time else next((other for other in others if other.is_duration), None)
    if time and " since " in time.units and time.epoch() is None:
        lead, time = lead or time, None
    if not (lead or time or start):
        raise AmptError(
            f"{name!r} has no time: no coordinate has units such as 'seconds since 2014-02-01', "
            "or holds dates as text."
        )
    return Times(start, lead, time)


def _clock(times: Times) -> dict[str, xr.Variable]:
    """'valid', 'start' and 'lead', as far as they are given or follow from each other."""
    clock = {key: t.dates() for key, t in (("valid", times.time), ("start", times.start)) if t}
    if times.lead is None:
        return clock if "valid" in clock else {"valid": clock["start"]}
    clock["lead"] = times.lead.hours()
    elapsed = (clock["lead"] * 3600).round()
    if "valid" in clock and not set(elapsed.dims) <= set(clock["valid"].dims):
        clock["start"] = clock.pop("valid")  # one `time` for all lead times is their start
    if "valid" in clock:
        clock.setdefault("start", clock["valid"] - elapsed)
    elif "start" in clock:
        clock["valid"] = clock["start"] + elapsed
    return clock


def ends_of_axis(data: xr.Dataset, dimension: str) -> Array | None:
    """Enough to tell another grid, or the same one upside down."""
    coordinate = data.variables.get(dimension)
    if coordinate is None or coordinate.ndim != 1 or not is_numeric(coordinate):
        return None
    return numbers(coordinate[[0, -1]]) if coordinate.size else None
