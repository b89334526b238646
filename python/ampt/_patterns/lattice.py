"""The periodic grid on which a pattern's modes live."""

import math
from dataclasses import dataclass

import numpy as np

from ampt._arrays import Doubles
from ampt._errors import AmptError
from ampt._grid import Grid

POINTS_PER_SCALE = 8
FEWEST_POINTS_PER_SCALE = 4  # enough where the model's points lie on the lattice
MARGIN = 4.0  # scales between opposite edges, round the back: they correlate at 0.02
SHORTEST_PERIOD = 6.5  # scales; in a shorter one a point correlates with its own images

MOST_VERTICAL_POINTS = 4096
MOST_POINTS_FOR_ANY_GRID = 2**26
MOST_POINTS_PER_MODEL_POINT = 64
MOST_POINTS = 2**32  # a mode's number is one word of the random generator's counter


@dataclass(frozen=True)
class Axis:
    """`size` points, `spacing` scales apart. Every `stride`-th is kept, until `kept` span the
    domain. Model points are `step` kept points apart."""

    size: int
    spacing: float
    kept: int
    stride: int = 1
    step: float = 1.0

    @property
    def keep(self) -> slice:
        return slice(0, self.kept * self.stride, self.stride)


@dataclass(frozen=True)
class Lattice:
    x: Axis
    y: Axis
    z: Axis
    level_positions: tuple[float, ...]  # in lattice points; one level for a 2-D pattern

    @property
    def three_dimensional(self) -> bool:
        return self.z.size > 1

    @property
    def levels(self) -> int:
        return len(self.level_positions)

    @property
    def x_modes(self) -> int:
        """A real field needs only the wavenumbers kx ≥ 0."""
        return self.x.size // 2 + 1

    @property
    def modes(self) -> int:
        return self.x_modes * self.y.size * self.z.size


def choose_lattice(grid: Grid, length_scale: float, vertical_scale: float, mapping: str) -> Lattice:
    """Refuses scales that would need an absurd lattice. Allocates nothing of its size."""
    spacing = max(grid.dx, grid.dy)
    if length_scale < spacing:
        in_km = f"Scales are in metres: {length_scale:g}e3?"
        raise AmptError(
            f"length_scale = {length_scale:g} is below the grid spacing of {spacing:g}. "
            + (in_km if length_scale < 10e3 else "Set a larger one for this grid.")
        )
    x = _horizontal_axis(grid.nx, grid.dx / length_scale)
    y = _horizontal_axis(grid.ny, grid.dy / length_scale)
    if vertical_scale == 0:
        lattice = Lattice(x, y, Axis(1, 1.0, 1), (0.0,))
    else:
        heights = _heights_above_lowest(grid.levels, mapping)
        z = _vertical_axis(float(heights.max()), vertical_scale)
        lattice = Lattice(x, y, z, tuple((heights / vertical_scale * POINTS_PER_SCALE).tolist()))

    allowed = MOST_POINTS_PER_MODEL_POINT * grid.nx * grid.ny * lattice.levels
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


def _horizontal_axis(count: int, model_spacing: float) -> Axis:
    extent = (count - 1) * model_spacing
    if model_spacing * POINTS_PER_SCALE >= 1:
        stride = math.ceil(model_spacing * FEWEST_POINTS_PER_SCALE)
        spacing = model_spacing / stride
        return Axis(_period(extent, spacing), spacing, count, stride)
    step, spacing = model_spacing * POINTS_PER_SCALE, 1 / POINTS_PER_SCALE
    return Axis(_period(extent, spacing), spacing, math.ceil((count - 1) * step) + 1, step=step)


def _vertical_axis(depth: float, scale: float) -> Axis:
    extent, spacing = depth / scale, 1 / POINTS_PER_SCALE
    if (extent + MARGIN) / spacing > MOST_VERTICAL_POINTS:
        raise AmptError(
            f"vertical_scale = {scale:g} needs {(extent + MARGIN) / spacing:.0f} pattern levels "
            f"for a model {depth:g} m deep, and the limit is {MOST_VERTICAL_POINTS}. "
            f"Scales are in metres: {scale:g}e3?"
        )
    return Axis(_period(extent, spacing), spacing, math.ceil(extent * POINTS_PER_SCALE) + 1)


def _period(extent: float, spacing: float) -> int:
    """The least even size that has the margin, and no prime factor over 5."""
    least = math.ceil(max(extent + MARGIN, SHORTEST_PERIOD) / spacing)
    powers = range(least.bit_length())
    odd_parts: list[int] = [3**i * 5**j for i in powers for j in powers if 3**i * 5**j <= least]
    return min(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in odd_parts)
