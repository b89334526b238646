"""The start, lead time and valid time of each field of a NetCDF variable, and its interval."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import GRIB_METHODS, Index, When
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.times import Time, Times, find_times, named, seconds_of
from ampt._tools.gridded.values import (
    attribute,
    dimensions,
    is_numeric,
    numbers,
    spread_over,
    texts,
    variables,
)
from ampt._tools.tables import is_missing_word, parse_dates


class Clock:
    """`candidates` are the variables that may hold times. `sizes` has the dimensions that do."""

    def __init__(
        self,
        data: xr.Dataset,
        variable: xr.Variable,
        candidates: Mapping[str, xr.Variable],
        choices: Choices,
        is_archive: bool,
        notes: list[str],
    ) -> None:
        self._choices, self._is_archive, self._notes = choices, is_archive, notes
        times = find_times(data, candidates, choices.roles)
        start, lead, time = times if is_archive else _of_a_model(times, data, variable)
        if start and time and time.is_date and start.name == "date" and not start.is_date:
            start = None  # CAM's is the day of the time
        if time and lead and not start:
            start, time = self._start_or_valid(time, lead, candidates)
        spanned = {d for t in (start, lead, time) if t for d in t.variable.dims}
        self.sizes = {d: data.sizes[d] for d in dimensions(variable) if d in spanned}
        self.calendar = next((t.calendar for t in (time, start) if t), "standard")
        self.epoch = time.epoch() if time else None

        known = {"lead": (lead.hours() * 3600).round()} if lead else {}
        if start:
            known["start"] = self._dates(start)
        if time and not (start and lead and spanned == {*start.variable.dims, *lead.variable.dims}):
            known["valid"] = self._dates(time)
        if "valid" in known and "start" in known:
            known["lead"] = known["valid"] - known["start"]
        elif "valid" in known and lead:
            known["start"] = known["valid"] - known["lead"]
        elif start:
            known["valid"] = known["start"] + known.get("lead", 0)
        self._known = known
        self.method = self._find_interval(data, variable, [t for t in (time, lead) if t])

    def times(self, name: str) -> list[tuple[When, Index]]:
        columns = [
            None if key not in self._known else spread_over(self._known[key], self.sizes)
            for key in When._fields
        ]
        found = []
        for index in np.ndindex(*self.sizes.values()):
            when = When(*(None if c is None else float(c[index]) for c in columns))
            if all(value == value for value in when):
                found.append((when, index))
            elif not self._is_archive:
                raise AmptError(f"a time of {name!r} is missing. Did the model stop early?")
            else:
                self._notes.append(f"the values of {name!r} whose time is missing are left out.")
        return found

    def _start_or_valid(
        self, time: Time, lead: Time, candidates: Mapping[str, xr.Variable]
    ) -> tuple[Time | None, Time | None]:
        """`time` is the start in most archives that are laid out as (time, lead)."""
        for name in named(candidates, "validtime"):
            return None, Time(name, candidates[name], time.calendar)
        spanned = set(lead.variable.dims)
        if (spanned and spanned <= set(time.variable.dims)) or time.name in self._choices.roles:
            return None, time
        is_start = bool(spanned) and attribute(time.variable, "standard_name") != "time"
        self._notes.append(
            f"{time.name!r} was taken as the {'start' if is_start else 'valid time'}. "
            "To settle which it is, call it 'forecast_reference_time' or 'valid_time'."
        )
        return (time, None) if is_start else (None, time)

    def _dates(self, time: Time) -> xr.Variable:
        """What does not say that it is a date is read like a table's."""
        if time.is_date:
            return time.dates()
        words, index = np.unique(np.char.strip(texts(time.variable)), return_inverse=True)
        given = [word for word in words.tolist() if not is_missing_word(word)]
        try:
            dates = dict(zip(given, parse_dates(given, self._choices.date_order), strict=True))
        except ValueError as error:
            raise AmptError(f"{time.name}: {error}") from None
        seconds = [
            seconds_of(str(dates[w]), time.calendar) if w in dates else np.nan for w in words
        ]
        return xr.Variable(time.variable.dims, np.take(seconds, index).reshape(time.variable.shape))

    def _find_interval(self, data: xr.Dataset, variable: xr.Variable, times: list[Time]) -> str:
        """Returns the method. A time that is stamped inside its interval moves to the end."""
        methods = re.findall(r"(\w+): *(?=(?:\w+: *)*(\w+))", attribute(variable, "cell_methods"))
        names = {"time", "forecast_period", *self.sizes, *(time.name for time in times)}
        is_amount = attribute(variable, "standard_name").endswith("_amount")  # CF takes it as a sum
        implied = GRIB_METHODS.get(attribute(variable, "GRIB_stepType"), "sum" * is_amount)
        method = next((str(m) for name, m in methods if name in names), implied)
        for stamp, bounds in self._bounds(data, times) if method not in ("", "point") else ():
            begin, end = bounds.min(axis=-1), bounds.max(axis=-1)
            for key in {"valid", "lead"} & set(self._known):
                self._known[key] = self._known[key] + end - stamp
            self._known["span"] = end - begin
            break
        return method

    def _bounds(self, data: xr.Dataset, times: list[Time]) -> Iterator[list[xr.Variable]]:
        """A time and its bounds, both in seconds."""
        for time in times:
            own = time.variable
            bounds = data.variables.get(attribute(own, "bounds"))
            if bounds is not None and is_numeric(bounds) and bounds.shape[-1:] == (2,):
                bounds = bounds.isel({d: 0 for d in bounds.dims[:-1] if d not in own.dims})
                like = xr.Variable(bounds.dims, numbers(bounds), {"units": time.units})
                both = (time, Time(time.name, like, time.calendar))
                yield [t.dates() if time.is_date else (t.hours() * 3600).round() for t in both]


def _of_a_model(times: Times, data: xr.Dataset, variable: xr.Variable) -> Times:
    """A model's `step` may count steps, and its `date` may be a number without the hour."""
    start = times.start if times.start and times.start.is_date else None
    lead = times.lead if times.lead and times.lead.is_duration else None
    time = times.time if times.time and times.time.is_date else None
    if not (lead or time):  # then whatever is in units of time, under any name
        first = variable.dims[:1]
        others = [
            Time(name, v, "standard")
            for name, v in variables(data).items()
            if v.dims == first and v is not variable
        ]
        time = next((other for other in others if other.is_date), None)
        lead = None if time else next((other for other in others if other.is_duration), None)
    if time and " since " in time.units and time.epoch() is None:
        lead, time = lead or time, None
    return Times(start, lead, time)
