"""Bilinear interpolation from a coarse grid, held in patches, to each rank's tile."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ampt._arrays import Array, Doubles, Integers, Singles
from ampt._kernels import ffi, lib
from ampt._parallel.boxes import Boxes, boxes_of, is_empty
from ampt._parallel.tiling import Tiling
from ampt._views import pointer, view

Positions = Callable[[Integers], Doubles]  # from global model indices to coarse ones


@dataclass(frozen=True)
class Stencil:
    """Point i is low_weight[i] * coarse[low[i]] + high_weight[i] * coarse[high[i]]."""

    low: Array
    high: Array
    low_weight: Singles
    high_weight: Singles


def linear_stencil(
    positions: Doubles, neighbour_correlation: float = 1.0, origin: int = 0
) -> Stencil:
    """Divides out the variance that interpolating between correlated neighbours loses."""
    low, high = np.floor(positions), np.ceil(positions)
    weights = unit_variance_weights(positions - low, neighbour_correlation)
    return Stencil(
        (low - origin).astype(np.int32),
        (high - origin).astype(np.int32),
        weights[0].astype(np.float32),
        weights[1].astype(np.float32),
    )


def unit_variance_weights(fraction: Any, correlation: float) -> tuple[Any, Any]:
    deviation = np.sqrt(1 - 2 * fraction * (1 - fraction) * (1 - correlation))
    return (1 - fraction) / deviation, fraction / deviation


def patch_boxes(tiling: Tiling, x: Positions, y: Positions, levels: int) -> Boxes:
    """The coarse points that each tile reads, as (y, level, x)."""
    first, last = tiling.with_faces[:, 0], np.maximum(0, tiling.with_faces[:, 1] - 1)
    y_span, x_span = (
        (np.floor(at(first[:, axis])).astype(int), np.ceil(at(last[:, axis])).astype(int) + 1)
        for axis, at in enumerate((y, x))
    )
    return boxes_of(y_span, (0, np.where(is_empty(tiling.tiles), 0, levels)), x_span)


class TileInterpolator:
    def __init__(
        self,
        tiling: Tiling,
        x: Positions,
        y: Positions,
        levels: int,
        neighbour_correlations: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        self.patches = patch_boxes(tiling, x, y, levels)
        y_origin, _, x_origin = self.patches[tiling.rank, 0]
        self._stencils = (
            linear_stencil(x(tiling.columns), neighbour_correlations[0], x_origin),
            linear_stencil(y(tiling.rows), neighbour_correlations[1], y_origin),
        )
        self._c_stencils = [_c_stencil(stencil) for stencil in self._stencils]
        self.shape = (len(tiling.columns), len(tiling.rows))

    def __call__(
        self,
        patch: Singles,
        out: Singles,
        level_factor: Array | float = 1.0,
        point_factor: Singles | None = None,
        *,
        accumulate: bool = False,
    ) -> None:
        """out (+)= the factors times the patch. `out` is [x, y, level], extra faces included."""
        if not out.size:
            return
        levels = out.shape[2]
        factor = np.full(levels, level_factor, np.float32)
        scratch = np.empty(2 * levels * out.shape[0], np.float32)
        lib.resample(
            view(patch.transpose(2, 0, 1)),
            *self._c_stencils,
            levels,
            pointer(factor, "float"),
            view(point_factor),
            view(out),
            accumulate,
            pointer(scratch, "float"),
        )


def _c_stencil(stencil: Stencil) -> Any:
    indices = [pointer(array, "int32_t") for array in (stencil.low, stencil.high)]
    weights = [pointer(array, "float") for array in (stencil.low_weight, stencil.high_weight)]
    return ffi.new("stencil *", [len(stencil.low), *indices, *weights])
