"""The lattice: a coarse periodic grid on which a pattern is made, to be interpolated from.

It is longer than the domain, so that the pattern does not repeat inside it. Lengths here are in
units of the pattern's scale.
"""

import math
from dataclasses import dataclass

import numpy as np

from ampt._base import Doubles, Integers

POINTS_PER_SCALE = 8
FEWEST_POINTS_PER_SCALE = 4  # enough where the model's points lie on the lattice
MARGIN = 4.0  # scales added to the domain. Its opposite edges then correlate at 0.02
SHORTEST_PERIOD = 6.5  # scales; in a shorter one a point correlates with its own images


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

    def positions(self, indices: Integers) -> Doubles:
        """Of a regular grid's points, in kept points."""
        return np.asarray(indices * self.step)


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


def open_axis(count: int, model_spacing: float) -> Axis:
    """For `count` points in a row, `model_spacing` scales apart."""
    extent = (count - 1) * model_spacing
    if model_spacing * POINTS_PER_SCALE >= 1:
        stride = math.ceil(model_spacing * FEWEST_POINTS_PER_SCALE)
        spacing = model_spacing / stride
        return Axis(period_with_margin(extent, spacing), spacing, count, stride)
    step, spacing = model_spacing * POINTS_PER_SCALE, 1 / POINTS_PER_SCALE
    return Axis(
        period_with_margin(extent, spacing), spacing, math.ceil((count - 1) * step) + 1, step=step
    )


def period_with_margin(extent: float, spacing: float) -> int:
    """The least even size that has the margin, and no prime factor over 5."""
    least = math.ceil(max(extent + MARGIN, SHORTEST_PERIOD) / spacing)
    powers = range(least.bit_length())
    odd_parts: list[int] = [3**i * 5**j for i in powers for j in powers if 3**i * 5**j <= least]
    return min(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in odd_parts)
