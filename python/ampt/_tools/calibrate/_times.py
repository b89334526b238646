"""Which times of the files are samples, and how long the forecasts behind them are."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Field, Stack, When
from ampt._tools.gridded.times import date_text
from ampt._tools.pairing.starts import start_archive


class Timing(NamedTuple):
    """In seconds."""

    interval: float  # the length of a forecast
    step: float  # from one sample to the next
    lead: float | None  # the one that counts, where the files hold whole runs

    def takes(self, field: Field) -> bool:
        return self.lead is None or field.when.lead == self.lead


def time_of(when: When) -> float:
    return (when.lead or 0.0) if when.valid is None else when.valid


def hours(seconds: float) -> str:
    return f"{seconds / 3600:.4g} h"


def find_timing(
    stacks: Sequence[Stack], interval: float | None, notes: list[str], *, are_forecasts: bool
) -> Timing:
    """The files hold either runs from several starts, or one series of short forecasts."""
    for stack in stacks:
        start_archive(stack, is_model_output=are_forecasts)
    whens = {when for stack in stacks for when, _ in stack.times}
    lead = _lead_of_runs(whens, interval, are_forecasts)
    times = sorted({time_of(when) for when in whens if lead in (None, when.lead)})
    gaps = [round(later - earlier) for earlier, later in pairwise(times)]
    is_regular = not any(gap % min(gaps) for gap in gaps)
    step = min(gaps, default=0) if is_regular else Counter(gaps).most_common(1)[0][0]

    def text(time: float) -> str:
        has_dates = next(iter(whens)).valid is not None
        return date_text(time, stacks[0].calendar) if has_dates else hours(time)

    if not (lead or interval or (gaps and is_regular)):
        fault = "hold only one time"
        if gaps:
            fault = f"have times that are {hours(min(gaps))} to {hours(max(gaps))} apart"
        elif all(when.valid is None and when.lead is None for when in whens):
            fault = "state no time"
        raise AmptError(
            f"the files {fault}, so they do not tell how long the forecasts are. "
            "Give that in seconds with --interval."
        )
    interval = float(lead or interval or step)
    if lead:
        notes.append(f"Of each run, the forecast for {hours(lead)} was taken.")
    else:
        notes.append(f"Each time was taken as the end of a forecast of {hours(interval)}.")
    if late := [pair for pair, gap in zip(pairwise(times), gaps, strict=True) if gap != step]:
        notes.append(
            f"warning: the times are {hours(step)} apart, but have {len(late)} "
            f"gap{'s' * (len(late) > 1)}, the first from {text(late[0][0])} to {text(late[0][1])}. "
            "Correlations in time come only from samples at the right distance."
        )
    return Timing(interval, step or interval, lead)


def among_samples(timing: Timing, times: set[float], interval: float | None) -> Timing:
    """Forecasts may be written more often than there are analyses to pair them with."""
    step = min((round(later - earlier) for earlier, later in pairwise(sorted(times))), default=0)
    if step <= timing.step:
        return timing
    if not (interval or timing.lead):
        raise AmptError(
            f"the files' times are {hours(timing.step)} apart, but those that can be paired "
            f"{hours(step)}. Give the forecasts' length in seconds with --interval."
        )
    return timing._replace(step=step)


def _lead_of_runs(whens: set[When], interval: float | None, are_forecasts: bool) -> float | None:
    """None for a series. That may well count its times from one start, as a cycled WRF does."""
    runs = defaultdict(set)
    for when in whens:
        if when.lead:
            runs[when.start].add(when.lead)
    leads = Counter(lead for own in runs.values() for lead in own)
    is_lone_run = are_forecasts and len(leads) == 1 and interval in (None, *leads)
    if len(runs) < 2 and not is_lone_run:
        return None
    if interval and interval not in leads:
        held = ", ".join(f"{lead:g}" for lead in sorted(leads)[:8])
        raise AmptError(f"--interval {interval:g}: the runs have only the lead times {held} s.")
    return interval or max(leads, key=lambda lead: (leads[lead], lead))
