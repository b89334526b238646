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
    team: Team, tiling: Tiling, tendency: Array, maxima: Doubles, counted: Array | None
) -> Doubles:
    units = level_units(maxima, tiling.nx * tiling.ny)
    points = tendency[:, :, 0].size if counted is None else np.count_nonzero(counted, axis=(0, 1))
    own = np.broadcast_arrays(level_sums(tendency, units, counted), points)
    sums, points = team.sum(np.array(own))
    return np.asarray(sums / np.maximum(1, points) * units)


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
        self, tendency: Array, maxima: Doubles, counted: Array | None, reuse: Singles | None = None
    ) -> Singles:
        """`counted` must have the same number of levels on all ranks."""
        units = level_units(maxima, self._tiling.nx * self._tiling.ny)
        points, used = self._sums.points, counted
        means = np.empty((len(units), *points.shape), np.float32) if reuse is None else reuse
        for start in range(0, len(units), self._batch):
            levels = slice(start, start + self._batch)
            if counted is not None and start < counted.shape[2]:
                used = counted[:, :, levels]
                points = np.maximum(1, self._summed(used.astype(np.int64)))
            sums = self._summed(quantise(tendency[:, :, levels], units[levels], used))
            np.multiply(sums / points, units[levels, None, None], out=means[levels])
        return means

    def _summed(self, values: Array) -> Array:
        return self._sums(self._team.move(self._exchange, values.T))
