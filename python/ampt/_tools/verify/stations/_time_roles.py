"""Which columns give the start, the lead time and the valid time."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from ampt._tools.tables import fitting, parse_clock, parse_dates, parse_duration
from ampt._tools.verify.stations._choice import Choice, Fits, bare_number, rough_number
from ampt._tools.verify.stations._names import NAMES

_CELLS_TRIED = 20


def choose_times(choice: Choice) -> None:
    """Takes 'start', 'valid' and 'lead', and a 'start_hour' or 'valid_hour' for a bare day."""
    at = choice.at
    for role in ("start_hour", "valid_hour", "hour"):
        choice.take(role, _all(choice, lambda cell: parse_clock(cell) >= 0))
    choice.take("lead", _all(choice, lambda cell: bare_number(cell) or parse_duration(cell) >= 0))
    for side in ("start", "valid"):
        choice.take(side, _all(choice, rough_date))
    unnamed = [side for side in ("start", "valid") if _take_plain_time(choice, side)]
    hour = at.pop("hour", None)
    if not {"start", "valid"} & set(at) and not choice.is_given("start"):
        _take_last_resort(choice)
    _take_rest_of_date(choice)
    for side in dict.fromkeys((*unnamed, "start", "valid")):
        own = f"{side}_hour"
        if side in at and choice.is_given(own):
            continue
        if side not in at or not _holds_days(choice, at[side]):
            at.pop(own, None)  # beside a whole time, an hour only repeats it
        elif own not in at and hour is not None and not _follows_the_lead(choice, hour):
            at[own], hour = hour, None
    # The day alone gives no lead time.
    day_alone = "valid" in at and "valid_hour" not in at and _holds_days(choice, at["valid"])
    if day_alone and "valid" in unnamed:
        del at["valid"]


def rough_date(cell: str) -> datetime | None:
    """For a look at the first rows: in whichever order of day and month can be read."""
    for order in ("day-first", "month-first", "year-first"):
        with suppress(ValueError):
            return parse_dates([cell], order)[0]
    return None


def _take_plain_time(choice: Choice, side: str) -> bool:
    """A mere 'date' or 'time' is the start, or else the valid time if nothing else gives that."""
    at = choice.at
    if side in at or choice.is_given(side) or (side == "valid" and "lead" in at):
        return False
    if side == "start":
        if "valid_hour" in at and not {"valid", "lead", "start_hour"} & set(at):
            return False
        if "valid" in at and "lead" in at:
            return False  # the start follows from those
        if date := choice.free(fitting(choice.header, "date")):
            at[side] = date[0]
            return True
    taken = choice.take(side, _all(choice, rough_date), NAMES["time"])
    if taken and side == "start" and "lead" in at:
        choice.guessed.add(side)
    return taken


def _take_last_resort(choice: Choice) -> None:
    """Row names that are dates, or else the 'day' of a date in three columns."""
    is_date = _all(choice, lambda cell: re.match(r"\d{4}-\d\d-", cell) and rough_date(cell))
    if not choice.header[0] and choice.free([0]) and choice.cells(0) and is_date(0):
        choice.at["start"] = 0
    elif _has_year_and_month(choice):
        choice.take("start", _all(choice, str.isdecimal), NAMES["day"])
    if {"start", "lead"} <= set(choice.at):
        choice.guessed.add("start")


def _take_rest_of_date(choice: Choice) -> None:
    for side in filter(choice.at.__contains__, ("start", "valid")):
        position = choice.at[side]
        days = choice.is_called(position, NAMES["day"]) and _all(choice, lambda c: int(c) < 32)(
            position
        )
        if days and _has_year_and_month(choice):
            choice.at["day"] = position
            for part in ("year", "month", "minute"):
                choice.take(part)


def _has_year_and_month(choice: Choice) -> bool:
    columns = (choice.free(fitting(choice.header, NAMES[part])) for part in ("year", "month"))
    return all(found and choice.cells(found[0]) for found in columns)


def _all(choice: Choice, fits: Callable[[str], object]) -> Fits:
    def all_fit(position: int) -> bool:
        try:
            return all(map(fits, choice.cells(position)[:_CELLS_TRIED]))
        except ValueError:
            return False

    return all_fit


def _holds_days(choice: Choice, position: int) -> bool:
    def is_day(cell: str) -> bool:
        date = rough_date(cell)
        return date is not None and not date.hour and not re.search(r":|\d{9}", cell)

    return position == choice.at.get("day") or _all(choice, is_day)(position)


def _follows_the_lead(choice: Choice, hour: int) -> bool:
    """An hour that is always the lead time, less whole days, is not that of the start."""
    if "start" not in choice.at or "lead" not in choice.at:
        return False
    lead = choice.at["lead"]
    pairs = {(rough_number(row[hour]), rough_number(row[lead])) for row in choice.layout.sample}
    return len(pairs) > 1 and all(hours % 24 == clock for clock, hours in pairs)
