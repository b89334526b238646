"""The scalings in force, and when each is due again."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ampt._arrays import Array, Doubles
from ampt._errors import AmptError
from ampt._grid import Grid
from ampt._parallel.team import Team
from ampt._parallel.tiling import Tiling
from ampt._recipe import Term
from ampt._scaling.averages import WindowMeans, level_means
from ampt._scaling.magnitudes import LARGEST_TENDENCY, first_unusable_point, level_maxima
from ampt._scaling.window import Window

Scalings = dict[str, Array | None]  # by the term's name; None is zero everywhere


class ScalingKeeper:
    def __init__(self, team: Team, tiling: Tiling, grid: Grid, terms: Sequence[Term]) -> None:
        self._team, self._tiling, self._grid, self._terms = team, tiling, grid, terms
        self.values: Scalings = {term.name: None for term in terms}
        self.periods = {term.name: -1 for term in terms}  # of the last nonzero tendency
        self.windows = {
            term.name: window
            for term in terms
            if not (window := Window(grid, term.settings.window)).is_whole_domain
        }
        self._window_means = {
            window: WindowMeans(team, tiling, window) for window in set(self.windows.values())
        }

    def due(self, time: float) -> list[Term]:
        return [term for term in self._terms if _phase(time, term) >= self.periods[term.name] + 1]

    def own_maxima(self, term: Term, tendency: Array, land: Array | None) -> Doubles:
        """This rank's max |tendency| on each level. Refuses what cannot be averaged."""
        maxima = level_maxima(tendency, land)
        if not (maxima <= LARGEST_TENDENCY).all():
            level = int(np.argmin(maxima <= LARGEST_TENDENCY))
            x, y = first_unusable_point(tendency, land, level)
            index = (self._grid.x.start + x, self._grid.y.start + y, level)
            value = float(tendency[x, y, level])
            shown = "NaN" if math.isnan(value) else f"{value:g}"
            raise AmptError(
                f"'{term.tendency}' is {shown} at the global index (x, y, level) = "
                f"{tuple(i + 1 for i in index)} counted from 1, {index} from 0. "
                "A tendency must be finite, and no fill value, where it is averaged."
            )
        return maxima

    def measure(
        self,
        terms: Sequence[Term],
        tendencies: Mapping[str, Array],
        own_maxima: Mapping[str, Doubles],
        land: Array | None,
        *,
        overwrite: bool,
    ) -> Scalings:
        """New scalings. Collective. With `overwrite` they take the memory of the old ones."""
        everyone = self._team.maximum(np.concatenate([own_maxima[term.name] for term in terms]))
        fresh: Scalings = {}
        for term in terms:
            maxima, everyone = np.split(everyone, [len(own_maxima[term.name])])
            arguments = (tendencies[term.name], maxima, land if term.in_soil else None)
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


def _phase(time: float, term: Term) -> float:
    """In intervals. 35000 s is 15 intervals of 35000 / 15 s, though the quotient rounds below."""
    return time / term.settings.scaling_interval * (1 + 1e-14)
