"""Small domains of every kind, and the ways in which ranks may hold them.

Whole arrays are [i, j, level]. Columns have one row.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

import ampt
from support import meshes

KINDS = ("regular", "regular", "regular", "plane", "limited area", "globe")
THICKNESS = np.array([0.1, 0.4])


def pick(random, *choices):
    return choices[random.integers(len(choices))]


@dataclass(frozen=True)
class Domain:
    area: np.ndarray = field(repr=False)  # [i, j]
    levels: np.ndarray
    spacing: float
    arguments: dict  # of Grid or Columns
    coordinates: dict = field(default_factory=dict, repr=False)  # of Columns, each [i]

    @property
    def is_regular(self):
        return not self.coordinates

    def shape(self, stagger=None):
        ni, nj = self.area.shape
        return ni + (stagger == "x"), nj + (stagger == "y")


def draw_domain(random):
    kind = pick(random, *KINDS)
    nx, ny = pick(random, 1, 2, 5, 7, 8, 11), pick(random, 1, 4, 6, 9)
    levels = np.cumsum(random.uniform(200, 1500, pick(random, 1, 2, 4, 5)))
    levels = levels[:: pick(random, 1, -1)]
    if kind == "regular":
        sizes = {"dx": 10e3, "dy": pick(random, 10e3, 7e3)}
        periodic = pick(random, "", "", "x", "y", "xy")
        return Domain(np.ones((nx, ny)), levels, 10e3, {**sizes, "periodic": periodic})
    nx, ny = max(nx, 4), max(ny, 4)
    i, j = np.indices((nx, ny)).reshape(2, -1) + random.uniform(0.3, 0.7, (2, nx * ny))
    if kind == "plane":
        period = [pick(random, 0, 10e3 * count) for count in (nx, ny)]
        area, arguments = random.uniform(0.7e8, 1.3e8, i.size), {"period": period}
        coordinates = {"x": 10e3 * i, "y": 10e3 * j}
    else:
        radius = pick(random, meshes.RADIUS, meshes.RADIUS, 3389.5e3)
        arguments = {} if radius == meshes.RADIUS else {"radius": radius}
        steps, south = (360 / nx, 180 / ny), -90
        if kind == "limited area":
            steps, south = (0.5, 0.4), pick(random, -30, 55)
        coordinates = {"lon": 178 + steps[0] * i, "lat": south + steps[1] * j}
        area = radius**2 * np.prod(np.radians(steps)) * np.cos(np.radians(coordinates["lat"]))
    return Domain(area[:, None], levels, np.sqrt(area.mean()), arguments, coordinates)


def draw_nest(random, outer):
    levels = pick(random, outer.levels, outer.levels[-2:], np.sort(outer.levels)[:3] * 0.9)
    if outer.is_regular:
        shape = [min(5, 3 * count - 2) for count in outer.shape()]
        sizes = {name: outer.arguments[name] / 3 for name in ("dx", "dy")}
        room = np.multiply(3 * np.array(outer.shape()) - 2 - shape, list(sizes.values()))
        origin = tuple((room * random.random()).tolist())
        return Domain(np.ones(shape), levels, outer.spacing / 3, {**sizes, "origin": origin})
    # Columns around one of the parent's, which lies away from its edge.
    middle = np.argmin(sum(abs(v - np.median(v)) / np.ptp(v) for v in outer.coordinates.values()))
    step = outer.spacing / 8
    offsets = (np.indices((4, 3)).reshape(2, -1) - 1.0) * step
    if "lat" in outer.coordinates:
        offsets = np.degrees(offsets / outer.arguments.get("radius", meshes.RADIUS))
        offsets[0] /= np.cos(np.radians(outer.coordinates["lat"][middle]))
    coordinates = {
        name: values[middle] + offset
        for (name, values), offset in zip(outer.coordinates.items(), offsets, strict=True)
    }
    arguments = {name: value for name, value in outer.arguments.items() if name != "period"}
    return Domain(np.full((12, 1), step**2), levels, step, arguments, coordinates)


@dataclass(frozen=True)
class Share:
    """What one rank holds of a domain, and how it keeps it."""

    domain: Domain
    tile: tuple = ()  # of a regular grid: two slices
    columns: meshes.Layout | None = None
    axes: str = "xyz"
    order: str = "F"
    has_inner_faces: bool = True  # if not, only the last rank along an axis has the extra face

    def grid(self):
        domain, soil = self.domain, {"soil_thickness": THICKNESS}
        if domain.is_regular:
            x, y = self.tile
            return ampt.Grid(
                *domain.shape(), levels=domain.levels, x=x, y=y, **domain.arguments, **soil
            )
        whole = {"area": domain.area[:, 0], **domain.coordinates}
        arrays = {name: self.columns.pack(values) for name, values in whole.items()}
        return ampt.Columns(
            domain.levels, owned=self.columns.owned, **arrays, **domain.arguments, **soil
        )

    @property
    def is_empty(self):
        if self.columns:
            return not self.columns.owned.any()
        return any(side.start == side.stop for side in self.tile)

    def places(self, stagger):
        """Of this rank's points in the whole array, as two arrays of indices."""
        if self.columns:
            own = np.sort(self.columns.slots[self.columns.owned])
            return own[:, None], np.zeros((1, 1), int)
        faces = [stagger == axis and not self.is_empty for axis in "xy"]
        return np.ix_(*(range(s.start, s.stop + f) for s, f in zip(self.tile, faces, strict=True)))

    def stagger(self, stagger):
        axis = int(stagger == "y")
        is_last = stagger and self.tile[axis].stop == self.domain.shape()[axis]
        return stagger if self.has_inner_faces or is_last else None

    def cut(self, whole, stagger):
        """A new array, as the host passes it."""
        if self.columns:
            return self.columns.field(whole[:, 0])
        stagger = self.stagger(stagger)
        own, axes = whole[self.places(stagger)], self.axes
        if own.ndim == 2:
            axes = axes.replace("z", "")
        own = own.transpose(["xyz".index(axis) for axis in axes])
        return ampt.Field(np.array(own, order=self.order), axes, stagger)

    def piece(self, passed, stagger=None):
        """(i, j, values) of what was `cut`, or of what `get` gave for `stagger`."""
        if self.columns:
            return *self.places(None), self.columns.unpack(passed)[:, None]
        if isinstance(passed, ampt.Field):
            stagger = passed.stagger
            passed = passed.array.transpose(np.argsort(["xyz".index(a) for a in passed.axes]))
        i, j = self.places(stagger)
        return i, j, passed[: i.size, : j.size]


def whole_share(domain):
    if domain.is_regular:
        return Share(domain, tuple(slice(0, count) for count in domain.shape()))
    return Share(domain, columns=meshes.Layout(np.arange(len(domain.area))))


def draw_shares(random, domain, ranks):
    """One for each rank. Of several, one is mostly empty."""
    busy = ranks - (ranks > 1 and random.random() < 0.7)
    form = {"axes": pick(random, "xyz", "xzy", "zyx", "zxy"), "order": pick(random, "F", "C")}
    if domain.is_regular:
        counts = pick(random, (busy, 1), (1, busy), (2, 2) if busy == 4 else (busy, 1))
        x, y = (
            [
                slice(*ends)
                for ends in pairwise([0, *sorted(random.integers(0, n + 1, parts - 1)), n])
            ]
            for n, parts in zip(domain.shape(), counts, strict=True)
        )
        tiles = [(a, b) for a in x for b in y] + [(slice(0, 0), slice(0, 0))] * (ranks - busy)
        first = Share(domain, has_inner_faces=random.random() < 0.6, **form)
        shares = [replace(first, tile=tile) for tile in tiles]
    else:
        owners, block = random.integers(0, busy, len(domain.area)), pick(random, 0, 0, 4)
        shares = []
        for rank in range(ranks):
            halos = np.full(pick(random, 0, 3), -1)
            index = random.permutation(np.append(np.flatnonzero(owners == rank), halos))
            shares.append(Share(domain, columns=meshes.Layout(index, block, **form)))
    return [shares[rank] for rank in random.permutation(ranks)]
