"""Collective means of |tendency|.

A scaling is a real64 profile [level] for the whole domain, or for a window a real32 field
[level, y, x] on the tile and its extra faces.
"""

import numpy as np

from ampt._arrays import Array, Doubles, Singles
from ampt._parallel.boxes import Boxes, plan_transfer
from ampt._parallel.team import Team
from ampt._parallel.tiling import Tiling
from ampt._scaling.magnitudes import level_sums, level_units, quantise
from ampt._scaling.window import Window, WindowSums

_BATCH_POINTS = 32768  # small tiles send several levels in one message


def level_means(
    team: Team, tiling: Tiling, tendency: Array, maxima: Doubles, land: Array | None
) -> Doubles:
    units = level_units(maxima, tiling.nx * tiling.ny)
    own_points = tendency[:, :, 0].size if land is None else np.count_nonzero(land)
    totals = team.sum(np.append(level_sums(tendency, units, land), own_points))
    return np.asarray(totals[:-1] / totals[-1] * units)


def levels_per_batch(halos: Boxes) -> int:
    return max(1, _BATCH_POINTS // int((halos[:, 1] - halos[:, 0]).prod(axis=1).max()))


class WindowMeans:
    def __init__(self, team: Team, tiling: Tiling, window: Window) -> None:
        self._team, self._tiling = team, tiling
        halos = window.halos(tiling)
        self._exchange = plan_transfer(tiling.tiles, halos, team.rank)
        self._sums = WindowSums(window, tiling, halos[team.rank])
        self._batch = levels_per_batch(halos)

    def __call__(
        self, tendency: Array, maxima: Doubles, land: Array | None, reuse: Singles | None = None
    ) -> Singles:
        units = level_units(maxima, self._tiling.nx * self._tiling.ny)
        points = self._sums.points
        if land is not None:
            points = np.maximum(1, self._summed(land.astype(np.int64))[0])
        divisor = points.astype(np.float64)
        means = np.empty((len(units), *points.shape), np.float32) if reuse is None else reuse
        for start in range(0, len(units), self._batch):
            levels = slice(start, start + self._batch)
            sums = self._summed(quantise(tendency[:, :, levels], units[levels], land))
            np.multiply(sums / divisor, units[levels, None, None], out=means[levels])
        return means

    def _summed(self, values: Array) -> Array:
        return self._sums(self._team.move(self._exchange, values.T))
