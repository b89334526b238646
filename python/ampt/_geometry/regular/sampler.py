"""Bilinear interpolation from a coarse grid, held in patches, to each rank's tile."""

from collections.abc import Callable

import numpy as np

from ampt._base import Doubles, Integers, Singles
from ampt._base.c_views import pointer, view
from ampt._geometry.interpolation import linear_stencil
from ampt._geometry.protocol import Factors
from ampt._geometry.regular.tiling import Tiling
from ampt._kernels import lib
from ampt._parallel import Boxes, boxes_of, is_empty
from ampt._parallel.threads import Threads

Positions = Callable[[Integers], Doubles]  # from global model indices to coarse ones


def patch_boxes(tiling: Tiling, x: Positions, y: Positions, levels: int) -> Boxes:
    """The coarse points that each tile reads, as (y, level, x)."""
    first, last = tiling.with_faces[:, 0], np.maximum(0, tiling.with_faces[:, 1] - 1)
    y_span, x_span = (
        (np.floor(at(first[:, axis])).astype(int), np.ceil(at(last[:, axis])).astype(int) + 1)
        for axis, at in enumerate((y, x))
    )
    return boxes_of(y_span, (0, np.where(is_empty(tiling.tiles), 0, levels)), x_span)


class TileSampler:
    def __init__(
        self,
        threads: Threads,
        tiling: Tiling,
        x: Positions,
        y: Positions,
        levels: int,
        neighbour_correlations: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        self.boxes = patch_boxes(tiling, x, y, levels)
        y_origin, _, x_origin = self.boxes[tiling.rank, 0]
        self._stencils = (
            linear_stencil(x(tiling.columns), neighbour_correlations[0], x_origin),
            linear_stencil(y(tiling.rows), neighbour_correlations[1], y_origin),
        )
        self._threads = threads
        self.shape = (len(tiling.columns), len(tiling.rows))

    def collect(self, box: Singles, reuse: Singles | None = None) -> Singles:
        return box

    def spread(self, patch: Singles) -> Singles:
        return patch

    def __call__(
        self, patch: Singles, out: Singles, factors: Factors = (1.0, None), add: bool = False
    ) -> None:
        """out (+)= the factors times the patch. `out` is [x, y, level], extra faces included."""
        if not out.size:
            return
        (ni, nj, levels), (x, y), by_point = out.shape, self._stencils, factors[1]
        factor = np.full(levels, factors[0], np.float32)

        def blend(rows: slice) -> None:
            scratch = np.empty(2 * levels * ni, np.float32)
            source = view(patch.transpose(2, 0, 1)), x.for_c(), y.for_c(rows), levels
            weights = (
                pointer(factor, "float"),
                view(None if by_point is None else by_point[:, rows]),
            )
            lib.resample(*source, *weights, view(out[:, rows]), add, pointer(scratch, "float"))

        self._threads.run(blend, self._threads.split(nj, ni * levels))
