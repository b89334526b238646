"""A field: the values of one variable and member, at one time and level. Readers list them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ampt._tools.gridded.levels import Level
from ampt._tools.gridded.points import Points
from ampt._tools.gridded.times import date_text
from ampt._tools.gridded.values import Array

Index = tuple[int, ...]

GRIB_METHODS = {
    "instant": "point",
    "accum": "sum",
    "avg": "mean",
    "max": "maximum",
    "min": "minimum",
}


class When(NamedTuple):
    """Seconds, or None where the file does not say. Dates count from 1970."""

    valid: float | None
    start: float | None
    lead: float | None
    span: float | None = None  # of a sum, mean or extreme, which ends at the valid time


@dataclass(eq=False, slots=True)
class Stack:
    """Each time, level and member of a variable in a file, with its part of a field's index.

    The fields are listed on demand, because a season may have millions.
    """

    path: Path
    name: str
    units: str
    points: Points
    times: Sequence[tuple[When, Index]]
    levels: Sequence[tuple[Level | None, Index]]
    members: Sequence[tuple[str, Index]]  # the label is '' where the file has none
    load: Callable[[Sequence[Index]], Array]  # [field, point]
    method: str = ""  # over time, in CF's words: 'point', 'sum', 'mean', 'maximum'…
    calendar: str = "standard"
    epoch: float | None = None  # of the time's units, which may or may not be the start
    member_dimension: str = ""
    variety: tuple[str, ...] = ()  # GRIB's kinds of level and of step
    is_derived: bool = False  # from members, as their mean is
    observed: "Stack | None" = None  # the observations in the same file, under the same indices

    def fields(self, times: Sequence[tuple[When, Index]] | None = None) -> Iterator["Field"]:
        for when, first in self.times if times is None else times:
            for level, second in self.levels:
                for member, third in self.members:
                    yield Field(self, first + second + third, when, level, member)

    def count_from(self, start: float | None) -> None:
        """Take all times as those of one run with this start."""

        def counted(when: When) -> When:
            lead = when.lead if when.valid is None or start is None else when.valid - start
            return when._replace(start=start, lead=lead)

        self.times = [(counted(when), index) for when, index in self.times]


class Field(NamedTuple):
    stack: Stack
    at: Index
    when: When
    level: Level | None
    member: str

    @property
    def time(self) -> str:
        """For a message."""
        if self.when.valid is not None:
            return date_text(self.when.valid, self.stack.calendar)
        return "no time" if self.when.lead is None else f"hour {self.when.lead / 3600:g}"
