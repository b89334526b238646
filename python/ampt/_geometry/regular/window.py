"""Which points lie in the window around each point, and sums over them."""

import math
from dataclasses import dataclass

import numpy as np

from ampt._base import Doubles, Integers
from ampt._base.c_views import pointer
from ampt._geometry.regular.grid import Grid
from ampt._geometry.regular.tiling import Tiling
from ampt._kernels import lib
from ampt._parallel import Boxes, boxes_of, is_empty

_ROUNDING = 1e-9  # of a grid step: a distance that is a whole number of steps counts as one


@dataclass(frozen=True)
class Square:
    """|Δx| < A and |Δy| < A, shrunk to the distance from the nearest edge (section 2.3.2)."""

    grid: Grid
    half_width: float

    @property
    def has_edges(self) -> tuple[bool, bool]:
        """Along (y, x). A slice, with one point along an axis, keeps its window along the other."""
        grid = self.grid
        return grid.ny > 1 and "y" not in grid.periodic, grid.nx > 1 and "x" not in grid.periodic

    @property
    def is_whole_domain(self) -> bool:
        grid = self.grid
        farthest = [
            (count // 2 if axis in grid.periodic else count - 1) * spacing
            for axis, count, spacing in (("x", grid.nx, grid.dx), ("y", grid.ny, grid.dy))
        ]
        return self.half_width == 0 or self.half_width > max(farthest)

    @property
    def full_radii(self) -> tuple[int, int]:
        """In points along (y, x), far from the edges."""
        grid, (y_edges, x_edges) = self.grid, self.has_edges
        y, x = (
            max(0, math.ceil(self.half_width / spacing - _ROUNDING) - 1)
            for spacing in (grid.dy, grid.dx)
        )
        return y if y_edges else min(y, grid.ny // 2), x if x_edges else min(x, grid.nx // 2)

    def radii(self, row: Integers, column: Integers) -> tuple[Integers, Integers]:
        """In points along (y, x), at the given global indices."""
        grid, (y_edges, x_edges) = self.grid, self.has_edges
        y, x = (np.full(np.broadcast(row, column).shape, radius) for radius in self.full_radii)
        if y_edges:
            to_edge = np.minimum(row, grid.ny - 1 - row)
            across = np.floor(to_edge * (grid.dy / grid.dx) + _ROUNDING).astype(np.int64)
            y, x = np.minimum(y, to_edge), np.minimum(x, across)
        if x_edges:
            to_edge = np.minimum(column, grid.nx - 1 - column)
            across = np.floor(to_edge * (grid.dx / grid.dy) + _ROUNDING).astype(np.int64)
            y, x = np.minimum(y, across), np.minimum(x, to_edge)
        return y, x

    def halos(self, tiling: Tiling) -> Boxes:
        """For each rank, the least box that holds all its points' windows."""
        first, last = tiling.with_faces[:, 0], np.maximum(0, tiling.with_faces[:, 1] - 1)
        centre = np.clip(((tiling.ny - 1) // 2, (tiling.nx - 1) // 2), first, last)
        south, north = (self.radii(end[:, 0], centre[:, 1])[0] for end in (first, last))
        west, east = (self.radii(centre[:, 0], end[:, 1])[1] for end in (first, last))
        halos = boxes_of(
            (first[:, 0] - south, last[:, 0] + north + 1),
            (first[:, 1] - west, last[:, 1] + east + 1),
        )
        halos[is_empty(tiling.tiles)] = 0
        return halos


class WindowSums:
    """Sums over each point's window from a summed-area table: four reads, whatever its size."""

    def __init__(self, window: Square, tiling: Tiling, halo: Integers) -> None:
        row, column = tiling.rows[:, None], tiling.columns[None, :]
        y_radius, x_radius = window.radii(row, column)
        # Round a periodic axis of even length, the farthest point would be met from both sides.
        height, length = (
            np.minimum(2 * y_radius + 1, tiling.ny),
            np.minimum(2 * x_radius + 1, tiling.nx),
        )
        self.points, width = 1.0 * height * length, halo[1, 1] - halo[0, 1] + 1
        south, west = row - halo[0, 0] - y_radius, column - halo[0, 1] - x_radius
        north, east = south + height, west + length
        corners = [
            north * width + east,
            south * width + west,
            north * width + west,
            south * width + east,
        ]
        self._corners = np.stack(corners, axis=-1).astype(np.intp)

    def __call__(self, values: Integers) -> Doubles:
        """From [y, x] on the halo's box to the same on the tile, extra faces included."""
        values, table = np.ascontiguousarray(values), np.zeros(np.add(values.shape, 1), np.int64)
        sums = np.empty(self.points.shape)
        boxes = pointer(self._corners, "ptrdiff_t"), sums.size, pointer(sums, "double")
        lib.box_sums(pointer(values, "int64_t"), *values.shape, pointer(table, "int64_t"), *boxes)
        return sums
