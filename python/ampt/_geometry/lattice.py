"""The lattice: a coarse periodic grid on which a pattern is made, to be interpolated from.

It is longer than the domain, so that the pattern does not repeat inside it. Lengths here are in
units of the pattern's scale.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ampt._base import Array, Doubles, Integers

POINTS_PER_SCALE = 8
FEWEST_POINTS_PER_SCALE = 4  # enough where the model's points lie on the lattice
POINTS_PER_SHORTEST_WAVE = 3.3  # enough there too. Two would do, but a nest interpolates
MARGIN = 4.0  # scales added to the domain. Its opposite edges then correlate at 0.02
SHORTEST_PERIOD = 6.5  # scales; in a shorter one a point correlates with its own images


@dataclass(frozen=True)
class Axis:
    """`size` points, `spacing` scales apart. Every `stride`-th is kept, until `kept` span the
    domain. On a periodic domain the last of these is the first again.

    `step` is the number of kept points in a unit of the host's coordinate.
    """

    size: int
    spacing: float
    kept: int
    stride: int = 1
    step: float = 1.0

    def keep(self, lines: Array, out: Array) -> None:
        """From [..., size] to [..., kept]."""
        values = lines[..., : self.kept * self.stride : self.stride]
        out[..., : values.shape[-1]] = values
        out[..., values.shape[-1] :] = values[..., :1]

    def positions(self, coordinates: Array) -> Doubles:
        """In kept points."""
        return np.clip(coordinates * self.step, 0.0, self.kept - 1)

    def for_points(self, unit: float) -> "Axis":
        """A regular grid's axis for points anywhere. `unit` is that grid's spacing in metres."""
        kept = (self.kept - 1) * self.stride + 1
        return Axis(self.size, self.spacing, kept, step=self.step * self.stride / unit)


@dataclass(frozen=True)
class Lattice:
    x: Axis
    y: Axis
    z: Axis = Axis(1, 1.0, 1)
    level_positions: tuple[float, ...] = (0.0,)  # in lattice points; one level for a 2-D pattern
    is_uniform: bool = False  # the domain closes on itself far within one scale
    shortest_wave: float = 0.0  # horizontally. 0: as short as the lattice allows

    def cut(self, shortest_wave: float, coarsening: float) -> Self:
        """From the lattice of a scale that is `coarsening` times longer."""
        x, y = (replace(axis, spacing=axis.spacing * coarsening) for axis in (self.x, self.y))
        return replace(self, x=x, y=y, shortest_wave=shortest_wave)

    def place_of(self, positions: tuple[float, ...]) -> int | None:
        """The level from which its own positions are these. None if there is none."""
        own, count = self.level_positions, len(positions)
        return next((k for k in range(self.levels) if own[k : k + count] == positions), None)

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
    def y_modes(self) -> int:
        return self.y.size

    @property
    def modes(self) -> int:
        return self.x_modes * self.y_modes * self.z.size

    @property
    def points(self) -> int:
        return self.x.size * self.y.size * self.z.size


class SphereLattice(Lattice):
    """M + 1 rings from the north pole to the south pole, each of 2M points.

    The triangle of harmonics is folded into a rectangle, so that equal shares are equal work:
    column q holds the order m = `degrees` − 1 − q and then the order q, each by rising degree.
    """

    @property
    def degrees(self) -> int:
        """An even number: M, unless the shortest wave needs fewer."""
        rings, circumference = self.x.size // 2, self.x.size * self.x.spacing
        if not self.shortest_wave:
            return rings
        return min(rings, int(circumference / self.shortest_wave) // 2 * 2 + 2)

    @property
    def x_modes(self) -> int:
        return self.degrees // 2

    @property
    def y_modes(self) -> int:
        return self.degrees + 1

    @property
    def points(self) -> int:
        """Of a plane lattice with as many modes."""
        return 2 * self.modes

    def harmonics(self) -> tuple[Integers, Integers]:
        """The degree l and the order m of each mode, as [row, column]."""
        row, column = np.indices((self.y_modes, self.x_modes))
        high = self.degrees - 1 - column
        return np.where(row <= column, high + row, row - 1), np.where(row <= column, high, column)


def open_axis(count: int, model_spacing: float, shortest_wave: float) -> Axis:
    """For `count` points in a row, `model_spacing` scales apart."""
    extent = (count - 1) * model_spacing
    if model_spacing * POINTS_PER_SCALE >= 1:
        stride = _stride(model_spacing, shortest_wave)
        spacing = model_spacing / stride
        return Axis(period_with_margin(extent, spacing), spacing, count, stride)
    step, spacing = model_spacing * POINTS_PER_SCALE, 1 / POINTS_PER_SCALE
    return Axis(
        period_with_margin(extent, spacing), spacing, math.ceil((count - 1) * step) + 1, step=step
    )


def periodic_axis(count: int, model_spacing: float, shortest_wave: float) -> Axis:
    """The same for a row that closes on itself. The lattice then has the row's own period."""
    if model_spacing * POINTS_PER_SCALE >= 1:
        stride = _stride(model_spacing, shortest_wave)
        stride += count * stride % 2  # the size must be even
        return Axis(count * stride, model_spacing / stride, count + 1, stride)
    return free_axis(count, 1 / model_spacing, periodic=True)


def _stride(model_spacing: float, shortest_wave: float) -> int:
    """The lattice's points to one of the model's."""
    for_waves = POINTS_PER_SHORTEST_WAVE / shortest_wave if shortest_wave else math.inf
    return math.ceil(model_spacing * min(FEWEST_POINTS_PER_SCALE, for_waves))


def free_axis(length: float, scale: float, *, periodic: bool) -> Axis:
    """For points anywhere along `length`. That and `scale` are in the host's coordinate."""
    extent, spacing = length / scale, 1 / POINTS_PER_SCALE
    if not periodic:
        kept = math.ceil(extent * POINTS_PER_SCALE) + 1
        return Axis(period_with_margin(extent, spacing), spacing, kept, step=1 / (scale * spacing))
    size = smooth_size(extent * POINTS_PER_SCALE)
    # Rounded up, so that the end of the period falls on the last kept point and not just short.
    return Axis(size, extent / size, size + 1, step=math.nextafter(size / length, math.inf))


def period_with_margin(extent: float, spacing: float) -> int:
    return smooth_size(max(extent + MARGIN, SHORTEST_PERIOD) / spacing)


def smooth_size(needed: float) -> int:
    """The least even size that will do, and has no prime factor over 5. FFTs of those are quick."""
    least = math.ceil(needed)
    powers = range(least.bit_length())
    odd_parts: list[int] = [3**i * 5**j for i in powers for j in powers if 3**i * 5**j <= least]
    return min(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in odd_parts)
