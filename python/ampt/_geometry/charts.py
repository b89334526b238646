"""Charts: the two coordinates in which a domain's lattices and bins are laid out."""

import math
from dataclasses import dataclass

import numpy as np

from ampt._base import Array, Doubles, Integers
from ampt._geometry import lattice as lattices
from ampt._geometry.bins import Bins, Nodes, bin_width, rectangles
from ampt._geometry.lattice import POINTS_PER_SCALE, Axis, Lattice, SphereLattice
from ampt._geometry.projection import Stereographic, unit_vectors

Pair = tuple[Doubles, Doubles]

_PERIODS_IN_UNIFORM_SCALE = 10


@dataclass(frozen=True)
class Plane:
    """A rectangle, in metres. `counts` are the points of a regular grid that spans it."""

    corner: tuple[float, ...]
    size: tuple[float, ...]  # from the first column to the last, or the period
    periodic: tuple[bool, ...]
    counts: tuple[int, ...] = ()
    spacings: tuple[float, ...] = ()
    projection: Stereographic | None = None

    @property
    def is_geographic(self) -> bool:
        return self.projection is not None

    def coordinates(self, first: Doubles, second: Doubles) -> Pair:
        """From the corner, for x and y, or longitude and latitude."""
        given = self.projection.project(first, second) if self.projection else (first, second)
        x, y = (
            np.mod(values - start, size) if wraps else values - start
            for values, start, size, wraps in zip(
                given, self.corner, self.size, self.periodic, strict=True
            )
        )
        return x, y

    def overhang(self, first: Doubles, second: Doubles) -> Doubles:
        """How far each point lies outside, in metres."""
        x, y = self.coordinates(first, second)
        return np.asarray(np.max([-x, -y, x - self.size[0], y - self.size[1]], axis=0))

    def distances(self, first: Doubles, second: Doubles) -> Doubles:
        """Between each two of the points, the shortest way round."""
        steps = [abs(values[:, None] - values) for values in self.coordinates(first, second)]
        x, y = (
            np.minimum(step, size - step) if wraps else step
            for step, size, wraps in zip(steps, self.size, self.periodic, strict=True)
        )
        return np.asarray(np.hypot(x, y))

    def is_dwarfed_by(self, length_scale: float) -> bool:
        """Whether it closes on itself so soon that such a scale asks for one number everywhere."""
        return all(self.periodic) and length_scale > _PERIODS_IN_UNIFORM_SCALE * max(self.size)

    def grid_lattice(self, length_scale: float, shortest_wave: float) -> Lattice:
        """The regular grid's own, whose coordinates are its indices."""
        x, y = (
            (lattices.periodic_axis if wraps else lattices.open_axis)(
                count, step / length_scale, shortest_wave
            )
            for count, step, wraps in zip(self.counts, self.spacings, self.periodic, strict=True)
        )
        return Lattice(x, y)

    def lattice(self, length_scale: float, shortest_wave: float = 0.0) -> Lattice:
        if self.counts:
            own = self.grid_lattice(length_scale, shortest_wave)
            return Lattice(own.x.for_points(self.spacings[0]), own.y.for_points(self.spacings[1]))
        x, y = (
            lattices.free_axis(size, length_scale, periodic=wraps)
            for size, wraps in zip(self.size, self.periodic, strict=True)
        )
        return Lattice(x, y)

    def squeeze(self, y: Doubles) -> Array | float:
        """The distance between a lattice's points along x, over what it would be on a plane."""
        return 1.0

    def east(self, first: Doubles, second: Doubles) -> Pair | None:
        """The x and y components of the host's u axis. None where that is x itself."""
        return self.projection.east(first, second) if self.projection else None

    def nodes(self, width: float) -> tuple[Nodes, Nodes]:
        """Along x and y, about `width` metres apart."""
        x, y = (_bin_axis(s, width, wraps=w) for s, w in zip(self.size, self.periodic, strict=True))
        return x, y

    def bins(self, half_width: float, spacing: float) -> Bins | None:
        """For a square. None if it takes in the whole domain."""
        sides = zip(self.size, self.periodic, strict=True)
        if half_width > max(size / (1 + wraps) for size, wraps in sides):
            return None
        x, y = self.nodes(bin_width(half_width, spacing))
        return rectangles(x, y, *(max(1, round(half_width * axis.step - 0.5)) for axis in (x, y)))


class Globe:
    """Its coordinates are longitude and colatitude, in radians."""

    is_geographic = True

    def __init__(self, radius: float) -> None:
        self.radius = radius
        self.size = (2 * math.pi * radius, 2 * radius)  # a rectangle of the same area

    def coordinates(self, first: Doubles, second: Doubles) -> Pair:
        return np.radians(first), np.radians(90 - second)

    def overhang(self, first: Doubles, second: Doubles) -> Doubles:
        return np.zeros(len(first))

    def distances(self, first: Doubles, second: Doubles) -> Doubles:
        """Between each two of the points, along great circles."""
        vectors = unit_vectors(first, second)
        cosines = (vectors[:, :, None] * vectors[:, None]).sum(axis=0)
        return np.asarray(self.radius * np.arccos(np.clip(cosines, -1, 1)))

    def is_dwarfed_by(self, length_scale: float) -> bool:
        return length_scale > 2 * self.radius

    def lattice(self, length_scale: float, shortest_wave: float = 0.0) -> SphereLattice:
        meridian = math.pi * self.radius / length_scale
        steps = lattices.smooth_size(max(4, meridian * POINTS_PER_SCALE))
        x = Axis(2 * steps, meridian / steps, 2 * steps + 1, step=steps / math.pi)
        return SphereLattice(x, Axis(steps + 1, x.spacing, steps + 1, step=x.step))

    def squeeze(self, y: Doubles) -> Array | float:
        return np.sin(y)

    def east(self, first: Doubles, second: Doubles) -> Pair | None:
        return None

    def turned(self, coordinates: Pair) -> Pair:
        """Of the same points, after a turn that takes the poles to the equator."""
        (lon, colatitude), sine = coordinates, np.sin(coordinates[1])
        return np.arctan2(sine * np.sin(lon), np.cos(colatitude)), np.arccos(sine * np.cos(lon))

    def nodes(self, width: float) -> tuple[Nodes, Nodes]:
        steps = math.ceil(math.pi * self.radius / width)
        return Nodes(2 * steps, steps / math.pi, True), Nodes(steps + 1, steps / math.pi, False)

    def bins(self, half_width: float, spacing: float) -> Bins | None:
        """For a disc with the area of the square."""
        cos_radius = 1 - 2 / math.pi * min(half_width / self.radius, 2) ** 2
        if cos_radius <= -1:
            return None
        x, y = self.nodes(bin_width(half_width, spacing))
        cos_radius, step = min(cos_radius, math.cos(1.5 / y.step)), y.step
        along = math.floor(math.acos(cos_radius) * step)

        def reach(rows: Integers) -> Integers:
            centre = rows[:, None] / step
            other = np.clip(centre + np.arange(-along, along + 1) / step, 0, math.pi)
            sines = np.maximum(np.sin(centre) * np.sin(other), 1e-30)
            cos_reach = (cos_radius - np.cos(centre) * np.cos(other)) / sines
            each_side = np.floor(np.arccos(np.clip(cos_reach, -1, 1)) * step + 1e-6)
            return np.where(cos_reach > 1, -1, each_side.astype(np.int64))

        return Bins(x, y, 2 * along + 1, reach)


Chart = Plane | Globe


def _bin_axis(size: float, width: float, *, wraps: bool) -> Nodes:
    count = max(1, round(size / width)) if wraps else math.ceil(size / width) + 2
    return Nodes(count, count / size if wraps else 1 / width, wraps)
