"""The start of a forecast, where its files give only valid times."""

from collections.abc import Sequence

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Stack
from ampt._tools.gridded.times import date_text, seconds_of

_LONGEST_FORECAST = 16 * 86400.0  # a date that lies further back is not taken for the start


def start_one_run(stacks: Sequence[Stack], date: str | None) -> None:
    """The files' own word, the `date` given to the model, the epoch, or else the first time."""
    times = [(when, stack) for stack in stacks for when, _ in stack.times]
    if bare := [s.name for when, s in times if when.valid is None and when.lead is None]:
        raise AmptError(
            f"{bare[0]!r} has no time: no coordinate has units such as 'seconds since 2014-02-01', "
            "or holds dates as text."
        )
    stated = {when.start for when, _ in times if when.start is not None}
    if len(stated) > 1 and any(when.start not in (None, when.valid) for when, _ in times):
        raise AmptError("it holds forecasts from several starts. Choose among them with --files")
    earliest, stack = min(times, key=lambda time: time[0].valid or 0.0)
    guesses = [stack.epoch]
    if date:
        try:
            text = f"{date[:4]}-{date[4:6]}-{date[6:8]} {date[8:]}:00"
            guesses.insert(0, seconds_of(text, stack.calendar))
        except ValueError:
            raise AmptError(f"its calendar '{stack.calendar}' has no date {date}") from None
    if (first := earliest.valid) is None:
        start = guesses[0] if date else None
    elif len(stated) == 1:
        start = stated.pop()
    else:
        start = next((x for x in guesses if x is not None and _can_follow(first, x)), first)
    for stack in stacks:
        stack.count_from(start)


def start_archive(stack: Stack, *, is_model_output: bool) -> list[str]:
    """A model counts its time from its start, but an archive from any date. Returns notes."""
    valid = [when.valid for when, _ in stack.times if when.start is None and when.valid is not None]
    epoch = stack.epoch
    if (
        valid
        and is_model_output
        and epoch is not None
        and all(_can_follow(t, epoch) for t in valid)
    ):
        stack.count_from(epoch)
        date = date_text(epoch, stack.calendar)
        return [f"{stack.path}: lead times count from {date}, the date in the time's units."]
    begins = {when.valid - when.span for when, _ in stack.times if when.valid and when.span}
    if len(valid) > len(begins) == 1:  # sums since the start
        stack.count_from(begins.pop())
    elif valid:
        stack.times = [(when._replace(start=when.valid), index) for when, index in stack.times]
    return []


def _can_follow(time: float, start: float) -> bool:
    return 0 <= time - start <= _LONGEST_FORECAST
