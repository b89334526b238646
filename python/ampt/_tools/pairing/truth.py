"""Observations, analyses or reference runs, and which belong to each field of a forecast."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import NamedTuple

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Field, When
from ampt._tools.gridded.levels import Level, counterpart, describe_levels
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.times import date_text, seconds_of
from ampt._tools.pairing.intervals import Interval
from ampt._tools.pairing.quantities import Variables
from ampt._tools.pairing.series import Sample, Series

_TIMELESS = When(None, None, None)
_LONG_AGO = 1e12  # seconds
_WORDS = {"point": "instants", "sum": "sums", "mean": "means"}


class Pair(NamedTuple):
    """A level and an interval of the forecast, with each truth that there is for them."""

    level: Level | None
    interval: Interval
    truths: list[Sample]


def unpaired(forecast: Series, levels: Sequence[Level | None], length: float | None) -> list[Pair]:
    """What a forecast offers at each of its times: with `length`, sums over so many seconds."""
    return [
        Pair(level, Interval(end - length, end) if length else held[0], [])
        for level in levels
        for end, held in forecast.ends(level).items()
        if not length or forecast.at(level, Interval(end - length, end))
    ]


class Truth:
    """`name` is for messages."""

    def __init__(self, name: str, variables: Variables, choices: Choices, notes: list[str]) -> None:
        self.name, self._choices, self._notes = name, choices, notes
        self._components, self._fields = variables.components, variables.fields()
        self._all = next(iter(self._fields.values()))
        self._levels = list(dict.fromkeys(field.level for field in self._all))
        self.has_dates = self._all[0].when.valid is not None
        self.units, self.points = variables.all[0].units, variables.all[0].points

    def pairs(
        self, forecast: Series, levels: Sequence[Level | None], length: float | None
    ) -> list[Pair]:
        """Those of `unpaired`, over the intervals that both sides can make."""
        if not (wanted := unpaired(forecast, levels, length)):
            return []
        first = forecast.first.first
        theirs = self._counterparts(forecast, levels, first)
        truth = self._series(first, forecast.method, [pair.interval for pair in wanted], length)
        found = []
        for level, interval, _ in wanted:
            truths: list[Sample] = []
            for other in theirs[level]:
                other = truth.levels[0] if len(self._levels) == len(truth.levels) == 1 else other
                held = truth.ends(other).get(interval.end, [])
                if held and (interval.begin is None or held[0].begin is None):
                    truths = [sample for one in held for sample in truth.at(other, one).values()]
                    self._note_silence(first, interval, truths[0].first)
                elif held:
                    if not length:
                        interval = _common(forecast, level, truth, other, interval.end) or interval
                    truths = list(truth.at(other, interval).values())
                    if truths:
                        self._notes.append(
                            f"Sums, means or extremes over {interval.length / 3600:g} h are scored."
                        )
            found.append(Pair(level, interval, truths))
        return found

    def has_none_of(self, forecast: Series, length: float | None, when: str = "") -> AmptError:
        """The error if no time is shared."""
        ours = [sample.first for members in forecast.all() for sample in members.values()]
        stated = all(fields[0].when.span is not None for fields in (ours, self._all))
        asked = f" No sum over {length / 3600:g} h can be made of both." if length else ""
        return AmptError(
            f"{self.name} has none of the forecast's {'intervals' if stated else 'times'}{when}. "
            f"The forecast has {_span(ours)}, and {self.name} {_span(self._all)}.{asked}"
        )

    def _counterparts(
        self, forecast: Series, levels: Sequence[Level | None], first: Field
    ) -> dict[Level | None, list[Level | None]]:
        ours, theirs = levels if len(levels) == 1 else forecast.levels, self._levels
        found = {level: counterpart(level, ours, theirs) for level in levels}
        if self.points.are_stations and any(level and level.kind == "model" for level in levels):
            # A sounding's 100 hPa is not the model's level 100.
            found = (
                found
                if all(counterpart(x, theirs, ours) for x in theirs)
                else {x: [] for x in levels}
            )
        if (
            self._choices.by_position
            and len(forecast.levels) == len(theirs)
            and not any(found.values())
        ):
            return {level: [theirs[forecast.levels.index(level)]] for level in levels}
        for level, several in ((x, some) for x, some in found.items() if len(some) > 1):
            raise self._ambiguous(
                f"{describe_levels(several)} may each be {level}", [x.name for x in several if x]
            )
        if not any(found.values()):
            raise AmptError(
                f"{self.name} has none of the forecast's levels. {first.stack.path} has "
                f"{describe_levels(levels)}, and {self._all[0].stack.path} has "
                f"{describe_levels(theirs)}."
            )
        if lacking := [level for level in levels if not found[level]]:
            self._notes.append(f"{self.name} lacks {describe_levels(lacking)}.")
        stated = ours[0] or theirs[0]
        if stated and not (ours[0] and theirs[0]) and stated.kind in ("pressure", "model"):
            self._notes.append(
                f"Only one side states its level. Both were taken to be at {stated}."
            )
        return found

    def _series(
        self, first: Field, method: str, wanted: list[Interval], length: float | None
    ) -> Series:
        """The fields that may matter to a forecast, on its own clock."""

        def method_of(field: Field) -> str:
            """With an accumulation, what states no interval is taken to be like the forecast."""
            return method if length and field.when.span is None else field.stack.method

        kinds = set(map(method_of, self._all))
        if not method and len(kinds) > 1 and "" not in kinds:
            steps = {field.stack.variety[-1] for field in self._all if field.stack.variety}
            raise self._ambiguous(
                f"it has {' and '.join(sorted(map(_in_words, kinds)))}", sorted(steps)
            )
        kind = method if method in kinds else min(kinds)
        if method and kind not in (method, ""):
            raise AmptError(
                f"{first.stack.path} has {_in_words(method)} of {first.stack.name!r}, and "
                f"{self.name} has {_in_words(kind)}. If one is a sum that does not say so, pass "
                "--accumulation."
            )
        fitting = {kind, *plain} if kind in (plain := ("", "point")) else {kind}
        if first.when == self._all[0].when == _TIMELESS:
            self._notes.append("Neither side states a time, so they were taken to be for one.")
        earliest = min(0.0, *(interval.end - interval.length for interval in wanted))
        last, chosen = max(interval.end for interval in wanted), {}
        for name, fields in self._fields.items():
            groups = defaultdict(list)
            for field in fields:
                if earliest <= (time := _end(first, field)) <= last and method_of(field) in fitting:
                    groups[field.level, time].append(field)
            # Of several for one time, those of a run with the forecast's start come first.
            own = ([f for f in some if _origin(first, f) == 0] or some for some in groups.values())
            chosen[name] = list(chain.from_iterable(own))
        end = partial(_end, first)
        return Series(self._components, chosen, "any", end, self._assumed(first, length))

    def _assumed(self, first: Field, length: float | None) -> Callable[[Field], float] | None:
        """Where a sum begins that does not say so. Stations do not report running sums."""
        if not length or all(field.when.span is not None for field in self._all):
            return None
        span = self._choices.observed_accumulation or (length if self.points.are_stations else 0)
        what = f"over {span / 3600:g} h" if span else "since its start"
        self._notes.append(f"{self.name} states no interval, and was taken as sums {what}.")
        return (lambda field: _end(first, field) - span) if span else partial(_origin, first)

    def _note_silence(self, first: Field, ours: Interval, truth: Field) -> None:
        """Rain that says nothing at all is taken to be summed alike in two runs from one start."""
        if (ours.begin is None) != (truth.when.span is None):
            where = "on one side only"
        elif any(
            s.method not in ("", "point")
            or ((s.name == "tp" or s.units == "mm") and _origin(first, truth))
            for s in (first.stack, truth.stack)
        ):
            where = "on neither side"
        else:
            return
        self._notes.append(
            f"warning: {first.stack.name!r} states its interval {where}, so only the valid times "
            "were matched. For a sum since the start, pass --accumulation."
        )

    def _ambiguous(self, fault: str, endings: Sequence[str]) -> AmptError:
        names = " or ".join(f"{self._all[0].stack.name}_{ending}" for ending in endings)
        return AmptError(
            f"{self.name}: ambiguous: {fault}. Name its variable as {names or 'one of them'}."
        )


def _in_words(method: str) -> str:
    return _WORDS.get(method, f"the {method}")


def _common(
    forecast: Series, level: Level | None, truth: Series, other: Level | None, end: float
) -> Interval | None:
    """One that both hold, or else the shortest that both can make."""
    held = [one for one in forecast.ends(level)[end] if one in truth.ends(other)[end]]
    theirs: Iterator[Interval] = truth.can_make(other, end)
    candidate = Interval(end, end)
    for interval in () if held else forecast.can_make(level, end):
        with suppress(StopIteration):
            while candidate.length < interval.length:
                candidate = next(theirs)
        if candidate == interval:
            return interval
    return held[0] if held else None


def _end(forecast: Field, truth: Field) -> float:
    """Seconds after the forecast's start: by date, or by lead time if one side has none; or NaN."""
    ours, (valid, _, lead, _) = forecast.when, truth.when
    if valid is None or ours.valid is None or ours.start is None:
        is_known = lead is not None and ours.lead is not None
        return lead or 0.0 if is_known or ours == truth.when == _TIMELESS else math.nan
    own, calendar = truth.stack.calendar, forecast.stack.calendar
    try:
        return (
            valid if own == calendar else seconds_of(date_text(valid, own), calendar)
        ) - ours.start
    except ValueError:  # such as the 29th of February
        return math.nan


def _origin(forecast: Field, truth: Field) -> float:
    """The truth's own start, on that clock. COSMO and ICON state it only as their times' epoch."""
    valid, start, _, _ = truth.when
    start = truth.stack.epoch if start is None else start
    if valid is None or start is None:
        return 0.0 if valid is None else -_LONG_AGO
    return _end(forecast, truth) - (valid - start)


def _span(fields: Sequence[Field]) -> str:
    ordered = sorted(fields, key=lambda field: (field.when.valid or 0, field.when.lead or 0))
    first, last = (
        f.time if f.when.span is None else f"the {f.when.span / 3600:g} h up to {f.time}"
        for f in (ordered[0], ordered[-1])
    )
    return first if first == last else f"{first} to {last}"
