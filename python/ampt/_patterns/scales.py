"""A pattern's scales, and the lattice that they need."""

import math
from typing import NamedTuple

import numpy as np

from ampt._base import AmptError, Doubles
from ampt._geometry.lattice import MARGIN, POINTS_PER_SCALE, Axis, Lattice, period_with_margin
from ampt._geometry.protocol import Geometry

MOST_VERTICAL_POINTS = 4096
MOST_POINTS_FOR_ANY_GRID = 2**26
MOST_POINTS_PER_MODEL_POINT = 64
MOST_POINTS = 2**32  # a mode's number is one word of the random generator's counter


class Scales(NamedTuple):
    """The distances, in metres and seconds, at which the correlation is 0.5."""

    length_scale: float
    vertical_scale: float  # 0 for a 2-D pattern
    time_scale: float


def choose_lattice(geometry: Geometry, scales: Scales, mapping: str) -> Lattice:
    """Refuses scales that would need an absurd lattice. Allocates nothing of its size."""
    (length_scale, vertical_scale, _), spacing = scales, geometry.extent.spacing
    if length_scale < spacing:
        in_km = f"Scales are in metres: {length_scale:g}e3?"
        raise AmptError(
            f"length_scale = {length_scale:g} is below the grid spacing of {spacing:g}. "
            + (in_km if length_scale < 10e3 else "Set a larger one for this grid.")
        )
    x, y = geometry.axes(length_scale)
    if vertical_scale == 0:
        lattice = Lattice(x, y, Axis(1, 1.0, 1), (0.0,))
    else:
        heights = _heights_above_lowest(geometry.levels, mapping)
        z = _vertical_axis(float(heights.max()), vertical_scale)
        lattice = Lattice(x, y, z, tuple((heights / vertical_scale * POINTS_PER_SCALE).tolist()))

    allowed = MOST_POINTS_PER_MODEL_POINT * geometry.extent.columns * lattice.levels
    allowed = min(MOST_POINTS, max(MOST_POINTS_FOR_ANY_GRID, allowed))
    if x.size * y.size * lattice.z.size > allowed:
        raise AmptError(
            f"length_scale = {length_scale:g} and vertical_scale = {vertical_scale:g} need a "
            f"pattern grid of {x.size} x {y.size} x {lattice.z.size} points, and the limit for "
            f"this model grid is {allowed}. Scales are in metres; use larger ones."
        )
    return lattice


def _heights_above_lowest(levels: Doubles, mapping: str) -> Doubles:
    heights = np.asarray(levels - levels.min())
    if mapping == "height":
        return heights
    even = np.linspace(0, heights.max(), len(levels))
    return even if levels[0] < levels[-1] else even[::-1]


def _vertical_axis(depth: float, scale: float) -> Axis:
    extent, spacing = depth / scale, 1 / POINTS_PER_SCALE
    if (extent + MARGIN) / spacing > MOST_VERTICAL_POINTS:
        raise AmptError(
            f"vertical_scale = {scale:g} needs {(extent + MARGIN) / spacing:.0f} pattern levels "
            f"for a model {depth:g} m deep, and the limit is {MOST_VERTICAL_POINTS}. "
            f"Scales are in metres: {scale:g}e3?"
        )
    return Axis(
        period_with_margin(extent, spacing), spacing, math.ceil(extent * POINTS_PER_SCALE) + 1
    )
