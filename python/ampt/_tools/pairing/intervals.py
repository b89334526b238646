"""How a sum over one interval is made of sums over others."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Interval(NamedTuple):
    """Seconds after the forecast's start. It has no `begin` at an instant, or if none is stated."""

    begin: float | None
    end: float

    @property
    def length(self) -> float:
        return 0.0 if self.begin is None else self.end - self.begin

    def __str__(self) -> str:
        begin = "" if self.begin is None else f"{self.begin / 3600:g} to "
        return f"{begin}{self.end / 3600:g} h"


Recipe = list[tuple[int, Interval]]  # each with its sign


class Sums:
    """Sums that follow each other are added, and two with one beginning are subtracted."""

    def __init__(self, intervals: Iterable[Interval]) -> None:
        self._begins: dict[float, list[float]] = defaultdict(list)  # by the end
        self._ends: dict[float, list[float]] = defaultdict(list)
        for begin, end in intervals:
            if begin is not None and begin < end:
                self._begins[end].append(begin)
                self._ends[begin].append(end)

    def ending_at(self, end: float) -> Iterator[tuple[Interval, Recipe]]:
        """All that can be made, the shortest first."""
        recipes: dict[float, Recipe] = {end: []}
        latest = [-end]
        while latest:
            time = -heapq.heappop(latest)
            if time < end:
                yield Interval(time, end), recipes[time]
            for origin in self._begins[time]:
                for begin in (origin, *self._ends[origin]):
                    if begin < time and begin not in recipes:
                        less = [(-1, Interval(origin, begin))] * (begin > origin)
                        recipes[begin] = [*recipes[time], (1, Interval(origin, time)), *less]
                        heapq.heappush(latest, -begin)

    def recipe(self, wanted: Interval) -> Recipe:
        """Empty if it cannot be made."""
        for interval, recipe in self.ending_at(wanted.end):
            if interval.length >= wanted.length:
                return recipe if interval == wanted else []
        return []
