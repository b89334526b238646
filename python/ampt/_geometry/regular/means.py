"""Means over a window on a regular grid. The scaling is [level, y, x], with the extra faces."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from ampt._base import Array, Doubles, Integers, Singles
from ampt._geometry.regular.coarse import CoarseGrid, sample_points
from ampt._geometry.regular.tiling import Tiling
from ampt._geometry.regular.window import Square, WindowSums
from ampt._parallel import Boxes, Team, plan_transfer
from ampt._parallel.exact_sums import level_units, quantise
from ampt._storage import SharedFile, Stored

_BATCH_POINTS = 32768  # small tiles send several levels in one message


def levels_per_batch(halos: Boxes) -> int:
    return max(1, _BATCH_POINTS // int((halos[:, 1] - halos[:, 0]).prod(axis=1).max()))


class WindowMeans:
    def __init__(self, team: Team, tiling: Tiling, window: Square) -> None:
        self._team, self._tiling, self._window = team, tiling, window
        halos = window.halos(tiling)
        self._exchange = plan_transfer(tiling.tiles, halos, team.rank, tiling.periods)
        self._sums = WindowSums(window, tiling, halos[team.rank])
        self._batch = levels_per_batch(halos)

    def means(
        self, tendency: Array, maxima: Doubles, counted: Array | None, reuse: Singles | None
    ) -> Singles:
        """𝒫 = the mean of |tendency| over the counted points of the window (equation 11).

        `counted` must have the same number of levels on all ranks.
        """
        units = level_units(maxima, self._tiling.nx * self._tiling.ny)
        points, used = [self._sums.points], counted
        means = np.empty((len(units), *points[0].shape), np.float32) if reuse is None else reuse
        for start in range(0, len(units), self._batch):
            levels = slice(start, start + self._batch)
            if counted is not None and start < counted.shape[2]:
                used = counted[:, :, levels]
                points = [
                    np.maximum(1, self._sums(n)) for n in self._on_halo(used.astype(np.int64))
                ]
            values = self._on_halo(quantise(tendency[:, :, levels], units[levels], used))
            for level, own, count in zip(range(start, len(units)), values, cycle(points)):
                sums = self._sums(own)
                np.multiply(np.divide(sums, count, out=sums), units[level], out=means[level])
        return means

    def at_columns(self, scaling: Singles, order: Sequence[int]) -> Singles:
        return scaling.T

    def stored(self, name: str, levels: dict[str, int], scaling: Singles) -> Stored:
        return self._tiling.stored(name, levels, scaling)

    def load(self, file: SharedFile, name: str, levels: dict[str, int]) -> Singles:
        return self._tiling.load(self._team, file, name, levels, "f4")

    def samples(self) -> dict[str, Any]:
        return sample_points(self._window)

    def coarse(self, samples: dict[str, Any], levels: int) -> CoarseGrid:
        return CoarseGrid(self._team, self._tiling, samples, levels)

    def warnings(self, name: str) -> Iterator[str]:
        grid = self._window.grid
        sides = zip((grid.ny * grid.dy, grid.nx * grid.dx), self._window.has_edges, strict=True)
        narrowest = min((side for side, has_edges in sides if has_edges), default=math.inf)
        if narrowest < self._window.half_width / 2:
            yield (
                f"the domain is only {narrowest:g} m across, and the window of '{name}' shrinks "
                "to that in both directions. Set window = 0."
            )

    def _on_halo(self, values: Integers) -> Integers:
        """[level, y, x]"""
        return self._team.move(self._exchange, values.T)
