"""A windowed scaling on a coarse grid, as a scaling record stores it."""

from dataclasses import replace
from functools import partial

import numpy as np

from ampt._base import Doubles, Integers, Singles
from ampt._geometry.regular.sampler import TileSampler
from ampt._geometry.regular.tiling import Tiling
from ampt._geometry.regular.window import Square
from ampt._parallel import Team, boxes_of, plan_transfer
from ampt._storage import Stored, Variable, lattice_variable

SAMPLES_PER_RADIUS = 5


def sample_points(window: Square) -> dict[str, list[int]]:
    """Indices along x and y. They close up towards the edges, where the window shrinks."""
    grid, (y_radius, x_radius) = window.grid, window.full_radii
    return {
        axis: (_periodic_samples if axis in grid.periodic else _samples)(count, radius)
        for axis, count, radius in (("x", grid.nx, x_radius), ("y", grid.ny, y_radius))
    }


def _periodic_samples(count: int, radius: int) -> list[int]:
    """The last is the first again."""
    return [*range(0, count, max(1, round(radius / SAMPLES_PER_RADIUS))), count]


def _samples(count: int, radius: int) -> list[int]:
    half = [0]
    while (
        point := half[-1] + max(1, round(min(half[-1], radius) / SAMPLES_PER_RADIUS))
    ) < count / 2:
        half.append(point)
    middle = [count // 2] if count - 1 - 2 * half[-1] > max(1, radius / SAMPLES_PER_RADIUS) else []
    return sorted({*half, *middle, *(count - 1 - point for point in half)})


class CoarseGrid:
    """Coarse arrays are [y, level, x]; those on the tile are [level, y, x] with the extra faces."""

    def __init__(
        self, team: Team, tiling: Tiling, points: dict[str, list[int]], levels: int
    ) -> None:
        x, y = np.array(points["x"]), np.array(points["y"])
        self._team, self._tiling, self._levels = team, tiling, levels
        self._sizes = {"y": len(y), "level": levels, "x": len(x)}
        tiles = np.where(tiling.tiles == (tiling.ny, tiling.nx), tiling.ends, tiling.tiles)
        rows, columns = y.searchsorted(tiles[:, :, 0]), x.searchsorted(tiles[:, :, 1])
        self._owned = boxes_of(
            (rows[:, 0], rows[:, 1]), (0, levels), (columns[:, 0], columns[:, 1])
        )
        (south, _, west), (north, _, east) = self._owned[tiling.rank]
        first_row, first_column = tiling.tiles[tiling.rank, 0]
        self._rows, self._columns = y[south:north] - first_row, x[west:east] - first_column
        self._to_tile = TileSampler(
            team.threads, tiling, partial(_positions, x), partial(_positions, y), levels
        )

    def stored(self, name: str, scaling: Singles | None) -> Stored:
        return replace(self.variable(name), boxes=self._owned), self._sample(scaling)

    def variable(self, name: str) -> Variable:
        return lattice_variable("scaling", name, self._sizes, self._to_tile.boxes)

    def _sample(self, scaling: Singles | None) -> Singles:
        if scaling is None:
            return np.zeros((len(self._rows), self._levels, len(self._columns)), np.float32)
        return scaling[:, self._rows[:, None], self._columns].transpose(1, 0, 2)

    def unpack(self, patch: Singles) -> Singles:
        scaling = np.empty((self._levels, *self._to_tile.shape[::-1]), np.float32)
        self._to_tile(patch, scaling.T)
        return scaling

    def squared_error(self, scaling: Singles) -> Doubles:
        transfer = plan_transfer(self._owned, self._to_tile.boxes, self._team.rank)
        replayed = self.unpack(self._team.move(transfer, self._sample(scaling)))
        rows, columns = self._tiling.shape
        sums = np.zeros(2)
        for exact, found in zip(scaling, replayed, strict=True):
            parts = np.array([found - exact, exact], np.float64)[:, :rows, :columns]
            sums += np.square(parts).sum(axis=(1, 2))
        return self._team.sum(sums)


def _positions(samples: Integers, indices: Integers) -> Doubles:
    return np.asarray(np.interp(indices, samples, np.arange(len(samples))))
