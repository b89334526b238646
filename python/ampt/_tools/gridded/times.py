"""Start, lead time and valid time, in the spellings of CF and of the models.

| CF, COSMO, ICON | numbers in `minutes since 2014-2-1 00:00:00`                              |
| ICON            | or in `day as %Y%m%d.%f`                                                  |
| WRF             | `Times` as text, `XTIME` in minutes, the attribute `SIMULATION_START_DATE` |
| MPAS            | `xtime` and `initial_time` as text                                        |
| CM1             | `time` in plain `seconds`                                                 |

A date is held as seconds since 1970 in the file's calendar.
"""

import re
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.gridded.values import Array, attribute, is_numeric, numbers, texts, variables
from ampt._tools.tables import plain_name

START = "(?:start|init|initial)(?:date|time)?|date|forecastreferencetime|fcstdttm|fcdate"
LEAD = "lead(?:time)?(?:hours?|h)?|forecastperiod|forecasthour|step|predictiontimedelta"
_TIMES = ("(valid)?time", "times", "xtime")

_UNIX = "seconds since 1970-01-01"
_DAY_AS_NUMBER = "day as %Y%m%d.%f"
_DATE = re.compile(r"\d+-\d\d?-\d\d?(?!\d)")
_UTC_OFFSET = re.compile(r"(:\d\d(?:\.\d*)?) *(?:UTC|GMT)? *([-+])(\d\d?):?(\d\d)?$")


@dataclass(frozen=True)
class Time:
    """A variable that holds dates or durations."""

    name: str
    variable: xr.Variable
    calendar: str

    @property
    def units(self) -> str:
        return attribute(self.variable, "units")

    @property
    def is_date(self) -> bool:
        """Whether it says that it is one. A number such as 2014020100 does not."""
        if not is_numeric(self.variable):
            return any(_DATE.match(text.strip()) for text in texts(self.variable).flat)
        return self.units == _DAY_AS_NUMBER or bool(re.search(r" since +-?\d", self.units, re.I))

    @property
    def is_duration(self) -> bool:
        return is_numeric(self.variable) and not self.is_date and bool(_seconds_in(self.units))

    def epoch(self) -> float | None:
        """The date from which its units count."""
        _, since, date = self.units.lower().partition(" since ")
        with suppress(ValueError):
            return seconds_of(date.upper(), self.calendar) if since else None
        return None

    def hours(self) -> xr.Variable:
        """Its values as durations."""
        seconds = _seconds_in(self.units if "units" in self.variable.attrs else "hours")
        if not (seconds and is_numeric(self.variable)):
            raise AmptError(
                f"{self.name!r} in {self.units!r} is not a lead time. "
                "Use numbers of seconds, minutes, hours or days."
            )
        return xr.Variable(self.variable.dims, numbers(self.variable) * seconds / 3600)

    def dates(self) -> xr.Variable:
        """Its values as dates, to the second."""
        try:
            return xr.Variable(self.variable.dims, np.round(self._seconds()))
        except (ValueError, OverflowError) as error:
            raise AmptError(f"{self.name!r} in {self.units!r}: {error}.") from None

    def _seconds(self) -> Array:
        if not is_numeric(self.variable):
            return _each(texts(self.variable), self._seconds_of_text)
        if self.units == _DAY_AS_NUMBER:
            return _each(numbers(self.variable), self._seconds_of_day)
        epoch = self.epoch()
        if epoch is None or not (unit := _seconds_in(self.units)):
            raise ValueError("these are no units of time that cftime knows")
        return epoch + unit * numbers(self.variable)

    def _seconds_of_text(self, text: str) -> float:
        return seconds_of(text, self.calendar) if text.strip() else np.nan

    def _seconds_of_day(self, number: float) -> float:
        day = f"{int(number):08}"
        return seconds_of(f"{day[:-4]}-{day[-4:-2]}-{day[-2:]}", self.calendar) + number % 1 * 86400


class Times(NamedTuple):
    """What a file says about the times of a variable. `time` is a date, most often the valid."""

    start: Time | None
    lead: Time | None
    time: Time | None


def find_times(
    data: xr.Dataset, candidates: Mapping[str, xr.Variable], told: Mapping[str, str]
) -> Times:
    """The times among `candidates`, which are the variables along the dimensions of interest."""
    calendars = (attribute(v, "calendar").lower() for v in variables(data).values())
    calendar = next(filter(None, calendars), "standard")
    found = {
        name: Time(name, variable, attribute(variable, "calendar").lower() or calendar)
        for name, variable in candidates.items()
    }

    def find(role: str, *patterns: str) -> Time | None:
        names = [name for name in found if told.get(name) == role]
        names += [name for pattern in patterns for name in named(candidates, pattern)]
        names.sort(key=lambda name: name not in told and plain_name(name) == "date")
        return next((found[name] for name in names if told.get(name, role) == role), None)

    start, lead, time = find("start", START), find("lead", LEAD), find("time", *_TIMES)
    if time is not None and not (time.is_date or time.is_duration):  # such as an index
        others = (found[name] for pattern in _TIMES for name in named(candidates, pattern))
        time = next((other for other in others if other.is_date or other.is_duration), time)
    if not (start or lead or time):
        axes = (found[name] for name in found if name in data.dims and name not in told)
        time = next((axis for axis in axes if is_numeric(axis.variable) and axis.is_date), None)
    if time is not None and time.is_duration:
        lead, time = lead or time, None
    elif time is not None and lead is None:
        start = start or _start_of_wrf(data, found.get("XTIME"), calendar)
    return Times(start, lead, time)


def along(
    data: xr.Dataset, dimensions: Collection[str], but: Collection[str] = ()
) -> dict[str, xr.Variable]:
    """The variables that have no other dimensions."""
    return {
        name: variable
        for name, variable in variables(data).items()
        if set(variable.dims) <= set(dimensions) and name not in but
    }


def named(candidates: Mapping[str, xr.Variable], pattern: str) -> list[str]:
    """Those that fit by their CF role, then by their standard name, then by their own."""
    return [
        name
        for source in ("cf_role", "standard_name", None)
        for name, variable in candidates.items()
        if re.fullmatch(pattern, plain_name(attribute(variable, source) if source else name))
    ]


@cache
def seconds_of(text: str, calendar: str) -> float:
    """Raises ValueError unless the text is a date like 2014-02-01_12:00:00."""
    if not _DATE.match(text := text.strip()):
        raise ValueError(f"{text!r} is not a date")
    # cftime passes over an offset in silence, unless it is written like +03:00.
    text = _UTC_OFFSET.sub(lambda m: f"{m[1]} {m[2]}{m[3]:0>2}:{m[4] or '00'}", text)
    text = re.sub(r"^([\d-]+)[_T, ]+(\d\d?)(?![\d:])", r"\1 \2:00", text).replace("_", " ")
    with warnings.catch_warnings(action="ignore"):  # MPAS's idealised cases start in the year 0
        date = cftime.num2date(0, f"seconds since {text}", calendar, has_year_zero=True)
        return float(cftime.date2num(date, _UNIX, calendar, has_year_zero=True))


@cache
def date_text(seconds: float, calendar: str) -> str:
    """Like 2014-02-01T12:00:00."""
    try:
        with warnings.catch_warnings(action="ignore"):
            date: Any = cftime.num2date(round(seconds), _UNIX, calendar, has_year_zero=True)
    except (ValueError, OverflowError) as error:
        raise AmptError(f"a time is no date: {error}.") from None
    return str(date.isoformat())


def _start_of_wrf(data: xr.Dataset, elapsed: Time | None, calendar: str) -> Time | None:
    for date in (
        attribute(data, "SIMULATION_START_DATE"),
        elapsed.units.partition(" since ")[2] if elapsed else "",
    ):
        with suppress(ValueError):  # WRF's preprocessors write 0000-00-00
            start = xr.Variable((), seconds_of(date, calendar), {"units": _UNIX})
            return Time("the start", start, calendar)
    return None


def _each(values: NDArray[Any], convert: Callable[[Any], float]) -> Array:
    codes, distinct = pd.factorize(values.ravel())
    return np.asarray(np.take([*map(convert, distinct), np.nan], codes)).reshape(values.shape)


@cache
def _seconds_in(units: str) -> float | None:
    unit = units.lower().partition(" since ")[0].strip()
    if unit in ("ns", "nanosecond", "nanoseconds"):  # xarray's, which cftime lacks
        return 1e-9
    with suppress(ValueError):
        later: Any = cftime.num2date(1, f"{unit} since 1970-01-01")
        return float(cftime.date2num(later, _UNIX))
    return None
