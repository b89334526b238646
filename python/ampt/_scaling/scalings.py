"""The scalings 𝒫 in force, and what any source of new ones must answer."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ampt._base import Array, Doubles
from ampt._base.arrays import LEVELS_FIRST
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays
from ampt._host.kept import KeptArrays
from ampt._parallel import Team
from ampt._plan import Plan, Term
from ampt._schedule import Due, Occasion
from ampt._storage import Progress, Saved, SharedFile, Variable

# By the term's name: a profile [level], or what its window gave. None is zero everywhere.
Values = dict[str, Array | None]
Maxima = Mapping[str, Doubles]  # of this rank's |tendency| on each level, by the term's name


class Remarks(NamedTuple):
    """For the log."""

    lines: Sequence[str] = ()
    warnings: Sequence[str] = ()


class Scalings(ABC):
    """Each source in sources.py is a subclass. All is collective, but for `due`, `next_time` and
    `in_force`. The first two change nothing, and answer alike on all ranks."""

    def __init__(self, team: Team, geometry: Geometry, plan: Plan, kept: KeptArrays) -> None:
        self._team, self._geometry, self._plan, self._kept = team, geometry, plan, kept
        self.terms = plan.scaled_terms
        self._values: Values = {term.name: None for term in self.terms}
        self._window = cache(geometry.window)  # by half-width
        self.windows = {t.name: w for t in self.terms if (w := self._window(t.settings.window))}

    @abstractmethod
    def due(self, time: float, *, anew: bool) -> Sequence[Term]:
        """The terms to be renewed at `time`: all of them, if the forecast begins `anew`."""

    @abstractmethod
    def next_time(self, time: float) -> float:
        """When a term next falls due, after the step at `time`."""

    @abstractmethod
    def renew(
        self, due: Due, dt: float, host: HostArrays, maxima: Maxima | None
    ) -> Collection[str]:
        """On every step that is not ordinary: finds the values of `due.scalings`, and returns what
        `_adopt` makes of them. `maxima` is None if no rank has a tendency to average.

        It may refuse, on all ranks, but only before it has changed anything.
        """

    def open(self, forecast: dict[str, Any], find_path: Callable[[], str]) -> Remarks:
        """At the start, after any restart. `forecast` describes grid and date, for a file."""
        return Remarks()

    def mark_end(self, call: str, end_time: float | None) -> Remarks:
        """At a save and at the end: the forecast has got up to `end_time`, and may stop."""
        return Remarks()

    def in_force(self, term: Term, order: Sequence[int] = LEVELS_FIRST) -> Array | None:
        """[level] or [i, j, level]. None is zero everywhere. `order` in memory is a wish."""
        if term.partner is None:
            return self._bounded(term, order)
        pair = term, self._plan.terms[term.partner]
        both = [values for own in pair if (values := self._bounded(own, order)) is not None]
        if not both:
            return None
        mean = (both[0] + (both[1] if both[1:] else 0)) / 2
        return np.asarray(mean, np.float32 if mean.ndim > 1 else np.float64)

    def nonzero(self) -> dict[str, Array]:
        return {name: values for name, values in self._values.items() if values is not None}

    def save(self) -> Saved:
        """The format has `scaling_periods` under every source."""
        return {"nonzero_scalings": list(self.nonzero()), "scaling_periods": {}}, [
            self.windows[name].stored(*self._variable(name), values)
            if name in self.windows
            else (Variable(*self._variable(name), "f8"), values)
            for name, values in self.nonzero().items()
        ]

    def restore(self, progress: Progress, file: SharedFile) -> None:
        """A scaling is left out if its amplitude has been fixed since."""
        for name in (name for name in progress["nonzero_scalings"] if name in self._values):
            if name in self.windows:
                self._values[name] = self.windows[name].load(file, *self._variable(name))
            else:
                self._values[name] = file.read(Variable(*self._variable(name), "f8"))

    def _adopt(self, due: Due, fresh: Values) -> Values:
        """Puts `fresh` in force, and returns the changes."""
        if due.occasion is Occasion.AFTER_FILTER:
            self._values = dict.fromkeys(self._values)
        changes = self._changes(fresh)
        self._values |= changes
        return changes

    def _changes(self, fresh: Values) -> Values:
        """Without the terms that were zero and still are."""
        return {k: v for k, v in fresh.items() if v is not None or self._values[k] is not None}

    def _bounded(self, term: Term, order: Sequence[int]) -> Array | None:
        """Files hold a scaling without its bounds, so that those may change."""
        least, most = term.settings.scaling_min, term.settings.scaling_max
        values = self._values.get(term.name)
        if values is None:
            return np.array([least]) if least else None
        if window := self.windows.get(term.name):
            values = window.at_columns(values, order)
        return values if least is None and most is None else np.clip(values, least, most)

    def _variable(self, name: str) -> tuple[str, dict[str, int]]:
        field = self._plan.fields[self._plan.terms[name].field]
        is_on_levels = field.position == "levels" and not field.kind.in_soil
        dimension = "level" if is_on_levels else f"{field.name}.layer"
        return f"scaling.{name}", {dimension: field.depth(self._kept.layers)}
