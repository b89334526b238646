"""Meshes as models have them, and the ways in which hosts hold their columns."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

import ampt
from support import weather

RADIUS = 6_371_229.0


@dataclass(frozen=True)
class Mesh:
    """`first` and `second` are lon and lat, or x and y if there is a `period`."""

    first: np.ndarray
    second: np.ndarray
    area: np.ndarray
    period: tuple | None = None
    levels: np.ndarray = field(default_factory=lambda: weather.LEVELS)

    def __len__(self):
        return len(self.area)

    def columns(self, layout=None, **more):
        layout = layout or Layout(np.arange(len(self)))
        names = ("lon", "lat") if self.period is None else ("x", "y")
        arrays = dict(zip((*names, "area"), (self.first, self.second, self.area), strict=True))
        arguments = {name: layout.pack(values) for name, values in arrays.items()}
        arguments |= {"period": self.period, "soil_thickness": weather.THICKNESS}
        return ampt.Columns(self.levels, **{**arguments, "owned": layout.owned, **more})

    def part(self, chosen):
        return replace(
            self, first=self.first[chosen], second=self.second[chosen], area=self.area[chosen]
        )

    def vectors(self):
        lon, lat = np.radians(self.first), np.radians(self.second)
        return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)

    def offsets(self, a, b):
        """Along x and y, the shorter way round."""
        found = []
        for values, period in zip((self.first, self.second), self.period, strict=True):
            step = values[b] - values[a]
            found.append(step - period * np.rint(step / period) if period else step)
        return found

    def distance(self, a, b):
        if self.period is not None:
            return np.hypot(*self.offsets(a, b))
        vectors = self.vectors()
        chord = np.linalg.norm(vectors[a] - vectors[b], axis=-1)
        return 2 * RADIUS * np.arcsin(np.minimum(chord / 2, 1))

    def moved(self, lon, lat):
        """A mesh around (0, 0), turned to lie around another point."""
        x, y, z = self.vectors().T
        c, s = np.cos(np.radians(lat)), np.sin(np.radians(lat))
        x, z = c * x - s * z, s * x + c * z
        east = (np.degrees(np.arctan2(y, x)) + lon + 180) % 360 - 180
        return replace(self, first=east, second=np.degrees(np.arctan2(z, np.hypot(x, y))))

    def state(self, seed=0, dtype=np.float64):
        """Fields as [column, level]."""
        row = weather.grid(len(self), 1, levels=self.levels)
        return {name: values[:, 0] for name, values in weather.state(row, seed, dtype).items()}


@dataclass(frozen=True)
class Layout:
    """The mesh's columns that a rank holds, in its order, and in blocks if it has a `block`.

    −1 stands for a halo. Halos and the padding of the last block are full of NaN.
    """

    index: np.ndarray
    block: int = 0
    axes: str = "xyz"
    order: str = "F"

    @property
    def slots(self):
        if not self.block:
            return self.index
        padded = np.append(self.index, np.full(-len(self.index) % self.block, -1))
        return padded.reshape(-1, self.block).T

    @property
    def owned(self):
        return self.slots >= 0

    def pack(self, values):
        packed = values[self.slots]
        packed[~self.owned] = np.nan if packed.dtype.kind == "f" else 1
        return np.array(packed, order=self.order)

    def field(self, values):
        """A new array in the host's order of indices."""
        packed = self.pack(values)
        if values.ndim == 1:
            return ampt.Field(packed)
        return ampt.Field(np.array(packed.transpose(self._turn), order=self.order), self.axes)

    def unpack(self, passed):
        """The own columns of a `field`, or of what `get` gave, by their order in the mesh."""
        if isinstance(passed, ampt.Field):
            has_levels = passed.array.ndim > self.slots.ndim
            passed = passed.array.transpose(np.argsort(self._turn)) if has_levels else passed.array
        return passed[self.owned][np.argsort(self.slots[self.owned])]

    @property
    def _turn(self):
        letters = "xyz" if self.block else "xz"
        return [letters.index(axis) for axis in self.axes if axis in letters]


def _from_icon(spec):
    import grid_generator

    grid = grid_generator.generate_grid(spec, sphere_radius=RADIUS, optimize_global=False)
    return grid, np.asarray(grid.geometry["cell_area"], float)


@cache
def icon_globe(name="R2B3"):
    grid, area = _from_icon(name)
    return Mesh(np.asarray(grid.lon), np.asarray(grid.lat), area)


@cache
def icon_limited(degrees=9.0, parent="R2B5"):
    """A disc around (0, 0), of cells 79 km apart. The default is 2000 km wide."""
    from grid_generator import LimitedAreaGridSpec, Region

    region = Region.circle(lon=0.0, lat=0.0, radius_degrees=degrees)
    grid, area = _from_icon(LimitedAreaGridSpec(parent, region, local_optimization_iterations=0))
    return Mesh(np.asarray(grid.lon), np.asarray(grid.lat), area)


@cache
def icon_torus(nx=29, ny=22, edge=6000.0):
    from grid_generator import TorusGridSpec

    grid, area = _from_icon(TorusGridSpec(nx, ny, edge))
    x, y = grid.cell_center_xyz[:, :2].T
    return Mesh(x, y, area, (nx * edge, ny * edge * np.sqrt(3) / 2))


@cache
def stretched(count=2000, radius=250e3):
    """A disc on a plane, whose spacing grows fourfold from the centre to the rim."""
    share = (np.arange(count) + 0.5) / count
    distance = radius * np.sqrt((16**share - 1) / 15)
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    area = np.pi * radius**2 * 16**share * np.log(16) / 15 / count
    return Mesh(distance * np.cos(angle), distance * np.sin(angle), area, (0.0, 0.0))


@cache
def voronoi(count=4000):
    from scipy.spatial import SphericalVoronoi

    lat = np.degrees(np.arcsin(2 * (np.arange(count) + 0.5) / count - 1))
    mesh = Mesh(np.arange(count) * 180 * (3 - np.sqrt(5)) % 360, lat, np.ones(count))
    return replace(mesh, area=SphericalVoronoi(mesh.vectors()).calculate_areas() * RADIUS**2)


@cache
def lon_lat(step=3.0):
    """With a row of points at each pole."""
    lon, lat = np.meshgrid(np.arange(0, 360, step), np.linspace(-90, 90, round(180 / step) + 1))
    south, north = (np.sin(np.radians(np.clip(lat + s * step / 2, -90, 90))) for s in (-1, 1))
    return Mesh(lon.ravel(), lat.ravel(), (RADIUS**2 * np.radians(step) * (north - south)).ravel())


def metis_parts(mesh, count):
    """The rank of each column, from the graph of its nearest neighbours."""
    import pymetis
    from scipy.sparse import coo_array
    from scipy.spatial import KDTree

    points = mesh.vectors() if mesh.period is None else np.stack([mesh.first, mesh.second], 1)
    near = KDTree(points).query(points, 5)[1]
    own = np.arange(len(mesh)).repeat(5)
    graph = coo_array((1.0 * (own != near.ravel()), (own, near.ravel()))).tocsr()
    graph = graph + graph.T
    graph.eliminate_zeros()
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.array(pymetis.part_graph(count, adjacency)[1])


def patch(nx, ny, spacing):
    """Of square cells around (0, 0)."""
    step = np.degrees(spacing / RADIUS)
    i, j = np.indices((nx, ny)).reshape(2, -1)
    return Mesh(step * (i - nx / 2), step * (j - ny / 2), np.full(len(i), spacing**2))


def joined(*parts):
    return Mesh(
        *map(np.concatenate, zip(*((m.first, m.second, m.area) for m in parts), strict=True))
    )


@cache
def refined(lon, lat, side=60):
    """A coarse globe with a square of 3 km cells, and the indices of those as [i, j]."""
    fine = patch(side, side, 3000.0).moved(lon, lat)
    return joined(fine, voronoi(1000)), np.arange(side**2).reshape(side, side)


@cache
def strip():
    """85° x 2°, which is too long for a map."""
    return patch(630, 15, 15e3)


@cache
def sites(count=1000):
    """Scattered over the globe in pairs, each standing for 10 km x 10 km."""
    random = np.random.default_rng(0)
    lon, lat = random.uniform((0, -80), (360, 80), (count // 2, 2)).repeat(2, axis=0).T
    return Mesh(lon, lat + 0.1 * (np.arange(count) % 2), np.full(count, 1e8))
