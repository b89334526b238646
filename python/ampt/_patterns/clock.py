"""From model time to the snapshots of the patterns, and from those to their random numbers."""

import math
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from typing import NamedTuple

from ampt._base import AmptError
from ampt._settings import Config

_EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
_FOUR_CENTURIES = timedelta(days=146097)  # after which the calendar repeats
_LEAD = 8  # time scales, after which under 1 % of a pattern's first state is left
_LONGEST_LEAD = 100_000  # snapshots


class Clock(NamedTuple):
    """Snapshot 0 is the one in force at time 0, whichever clock it is."""

    interval: float
    is_calendar: bool = False
    first: int = 0  # the number of snapshot 0, counted from the epoch
    offset: float = 0.0  # seconds from snapshot 0 to time 0
    is_inherited: bool = False  # by a nest, from its parent
    late: int = 0  # snapshots by which a nest's snapshot 0 follows the outermost domain's

    def for_nest(self, delay: int) -> "Clock":
        """The same sequence of patterns, for a forecast that starts `delay` seconds later."""
        passed, offset = divmod(delay + Fraction(self.offset), Fraction(self.interval))
        first, late = self.first + passed, self.late + passed
        return self._replace(first=first, offset=float(offset), is_inherited=True, late=late)

    def every(self, stride: int) -> "Clock":
        """For a pattern that moves on at every `stride`-th snapshot, counted from the epoch."""
        first, phase = divmod(self.first, stride)
        late = first - (self.first - self.late) // stride
        offset = self.offset + phase * self.interval
        return self._replace(interval=self.interval * stride, first=first, offset=offset, late=late)

    def slower(self, snapshot: int, stride: int) -> int:
        """The snapshot of `every(stride)` that is in force at this one."""
        return (self.first % stride + snapshot) // stride

    def last_move(self, snapshot: int, stride: int) -> int:
        """The snapshot at which that one came into force."""
        return snapshot - (self.first + snapshot) % stride

    def position(self, time: float) -> float:
        """The snapshot in force at `time`, plus the fraction of the way to the next."""
        return max(0.0, (time + self.offset) / self.interval)

    def time_of(self, snapshot: int) -> float:
        """When it comes into force: rounded up, where `position` would fall just short."""
        span = snapshot * self.interval
        time = span - self.offset
        return time if self.position(time) >= snapshot else time + math.ulp(span)

    def counter(self, snapshot: int) -> int:
        """The word of the random generator's counter that addresses a snapshot's noise."""
        return (self.first + snapshot) % 2**32

    def lead(self, time_scale: float, slowness: float) -> int:
        """How many snapshots early the modes start, so as to forget where they started.

        A nest's start where its parent's did.
        """
        if not self.is_calendar:
            return self.late
        lead = _LEAD * slowness
        snapshots = lead * time_scale / self.interval
        if snapshots > _LONGEST_LEAD:
            raise AmptError(
                f"time_scale = {time_scale:g} is too long for pattern_clock = 'calendar': the "
                f"pattern would start {snapshots:.3g} snapshots early, and the limit is "
                f"{_LONGEST_LEAD}. Keep it within {_LONGEST_LEAD / lead * self.interval:g} s, "
                f"or give this pattern interval = {self._suitable(time_scale):.10g}."
            )
        return self.late + math.ceil(snapshots)

    def _suitable(self, time_scale: float) -> float:
        """An interval of about a twentieth of the time scale, and a multiple of this one."""
        return self.interval * 10.0 ** round(math.log10(time_scale / 20 / self.interval))


def choose_clock(config: Config, start_date: str) -> Clock:
    if config.pattern_clock == "forecast":
        return Clock(config.pattern_interval)
    first, offset = divmod(seconds_from_epoch(start_date), Fraction(config.pattern_interval))
    return Clock(config.pattern_interval, True, first, float(offset))


def seconds_from_epoch(canonical_date: str) -> int:
    """In the Gregorian calendar, which here has a year 0."""
    cycles, year = divmod(int(canonical_date[:4]) - _EPOCH.year, 400)
    moment = datetime.fromisoformat(f"{_EPOCH.year + year}{canonical_date[4:]}")
    return (moment - _EPOCH + cycles * _FOUR_CENTURIES) // timedelta(seconds=1)
