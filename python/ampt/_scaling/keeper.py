"""The scalings in force, and when each is due again."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ampt._arrays import Array, Doubles
from ampt._grid import Grid
from ampt._parallel.team import Team
from ampt._parallel.tiling import Tiling
from ampt._recipe import Term
from ampt._scaling.averages import WindowMeans, level_means
from ampt._scaling.fills import refuse_fill_values, refuse_first
from ampt._scaling.magnitudes import LARGEST_TENDENCY, level_maxima
from ampt._scaling.window import Window

Scalings = dict[str, Array | None]  # by the term's name; None is zero everywhere


class ScalingKeeper:
    def __init__(
        self, team: Team, tiling: Tiling, grid: Grid, terms: Sequence[Term], *, spin_up: bool
    ) -> None:
        self._spin_up = spin_up
        self._team, self._tiling, self._grid, self._terms = team, tiling, grid, terms
        self.reset()
        self.windows = {
            term.name: window
            for term in terms
            if not (window := Window(grid, term.settings.window)).is_whole_domain
        }
        self._window_means = {
            window: WindowMeans(team, tiling, window) for window in set(self.windows.values())
        }

    def reset(self) -> None:
        self.values: Scalings = {term.name: None for term in self._terms}
        self.periods = {term.name: -1 for term in self._terms}  # of the last nonzero tendency
        self.times: dict[str, float] = {}  # of the same

    def due(self, time: float) -> list[Term]:
        return [
            term
            for term in self._terms
            if _phase(time, term) >= self.periods[term.name] + 1 or self._has_doubled(time, term)
        ]

    def _has_doubled(self, time: float, term: Term) -> bool:
        last = self.times.get(term.name, math.inf)
        return self._spin_up and time > last and time >= 2 * last

    def own_maxima(self, term: Term, tendency: Array, counted: Array | None) -> Doubles:
        """This rank's max |tendency| on each level. Refuses what cannot be averaged."""
        maxima = level_maxima(tendency, counted)
        if not (maxima <= LARGEST_TENDENCY).all():
            unusable = ~(np.abs(tendency) <= LARGEST_TENDENCY) & (
                True if counted is None else counted
            )
            refuse_first(self._grid, term.tendency, tendency, unusable)
        return maxima

    def measure(
        self,
        terms: Sequence[Term],
        tendencies: Mapping[str, Array],
        own_maxima: Mapping[str, Doubles],
        counted: Mapping[str, Array],
        *,
        overwrite: bool,
    ) -> Scalings:
        """New scalings. Collective. With `overwrite` they take the memory of the old ones."""
        everyone = self._team.maximum(np.concatenate([own_maxima[term.name] for term in terms]))
        ends = np.cumsum([len(own_maxima[term.name]) for term in terms])
        all_maxima = np.split(everyone, ends[:-1])
        for term, maxima in zip(terms, all_maxima, strict=True):
            tendency, used = tendencies[term.name], counted.get(term.field)
            refuse_fill_values(
                self._team, self._grid, term.field, term.tendency, tendency, used, maxima.max()
            )
        fresh: Scalings = {}
        for term, maxima in zip(terms, all_maxima, strict=True):
            arguments = (tendencies[term.name], maxima, counted.get(term.field))
            if not maxima.any():
                fresh[term.name] = None
            elif term.name in self.windows:
                reuse = self.values[term.name] if overwrite else None
                fresh[term.name] = self._window_means[self.windows[term.name]](*arguments, reuse)
            else:
                fresh[term.name] = level_means(self._team, self._tiling, *arguments)
        return fresh

    def changes(self, fresh: Scalings) -> Scalings:
        """Without the terms that were zero and still are."""
        return {k: v for k, v in fresh.items() if v is not None or self.values[k] is not None}

    def accept(self, fresh: Scalings, time: float) -> None:
        self.values.update(fresh)
        for term in self._terms:
            if fresh.get(term.name) is not None:
                self.periods[term.name] = math.floor(_phase(time, term))
                self.times[term.name] = time

    def in_force(self, term: Term) -> Array | None:
        """The scaling within its bounds. Files hold it without them, so that they may change."""
        least, most = term.settings.scaling_min, term.settings.scaling_max
        values = self.values.get(term.name)
        if values is None:
            return np.array([least]) if least else None
        return values if least is None and most is None else np.clip(values, least, most)


def _phase(time: float, term: Term) -> float:
    """In intervals. 35000 s is 15 intervals of 35000 / 15 s, though the quotient rounds below."""
    return time / term.settings.scaling_interval * (1 + 1e-14)
