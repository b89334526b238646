"""Twins for `ampt calibrate`: a host that sums what ampt adds, and plain statistics of that.

Arrays are [time, level, point].
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import ampt
from ampt._tools import calibrate
from ampt._tools.cli import main
from support import meshes
from support.model_files import write

HEIGHTS = np.array([100.0, 700, 1500, 2500, 3700])
INTERVAL = 10800.0
TIME_UNITS = {"units": "seconds since 2014-02-01"}


@dataclass
class World:
    """`coordinates` are the variables that place the points in a file."""

    grid: object
    dimensions: str
    shape: tuple
    coordinates: dict
    places: np.ndarray  # [point, 3] in metres
    area: np.ndarray
    heights: np.ndarray

    def tendencies(self, count, wavelength):
        """Bands of weather that drift, with quiet air between them."""
        x, y, z = self.places.T * 2 * np.pi / wavelength
        time, level = np.arange(count)[:, None, None], np.arange(len(self.heights))[:, None]
        bands = np.sin(x + z + 0.9 * time + 0.3 * level) * np.sin(y - z - 0.5 * time)
        return 1e-4 / (1 + level) * np.exp(1.5 * bands) * np.sign(np.sin(3 * x))

    def added(self, config, tendencies, member=1, interval=INTERVAL):
        """What a forecast with these tendencies gains in each interval, by field."""
        every = [config.field(name).interval or config.pattern_interval for name in tendencies]
        steps = max(2, round(interval / min(every)))
        steps *= 1 if config.time_interpolation == "hold" else 3
        sums, dt = {name: np.zeros(t.shape) for name, t in tendencies.items()}, interval / steps

        def as_host(values):
            return values.reshape(len(values), *self.shape).T

        with ampt.Perturber(config, self.grid, member=member, start_date="2014020100") as pert:
            for n in range(len(next(iter(sums.values())))):
                arrays = {name: as_host(own[n]) for name, own in sums.items()}
                arrays |= {f"{name}_tend": as_host(own[n]) for name, own in tendencies.items()}
                for step in range(n * steps, (n + 1) * steps):
                    pert.step(step * dt, dt, **arrays)
        return sums

    def save(self, path, times=None, interval=INTERVAL, units=TIME_UNITS, **fields):
        """Each field may come with its attributes, as a pair."""
        pairs = {n: x if isinstance(x, tuple) else (x, {}) for n, x in fields.items()}
        count = len(next(iter(pairs.values()))[0])
        times = interval * (1 + np.arange(count)) if times is None else np.array(times, float)
        variables = {"time": ("time", times, units), "z": ("z", self.heights, {"units": "m"})}
        for name, (values, attributes) in pairs.items():
            shaped = values.reshape(*values.shape[:2], *self.shape).astype(np.float32)
            variables[name] = (f"time z {self.dimensions}", shaped, attributes)
        return write(path, variables | self.coordinates)

    def sizes(self, values):
        return np.average(np.abs(values).mean(axis=0), axis=1, weights=self.area)

    def correlations(self, values, distances):
        """At about those distances, and then at one level and two, and one interval and two."""
        from scipy.spatial import KDTree

        sizes = self.sizes(values)
        z = values[:, sizes > 0] / sizes[sizes > 0, None]

        def correlation(a, b, area=self.area):
            return (a * b * area).sum() / np.sqrt((a * a * area).sum() * (b * b * area).sum())

        found, tree = [], KDTree(self.places)
        for distance in distances:
            near = tree.query_pairs(1.15 * distance, output_type="ndarray")
            gaps = np.linalg.norm(self.places[near[:, 0]] - self.places[near[:, 1]], axis=1)
            a, b = np.random.default_rng(0).permutation(near[gaps > 0.85 * distance])[:20_000].T
            found.append(correlation(z[..., a], z[..., b], self.area[a] * self.area[b]))
        found += [correlation(z[:, n:], z[:, :-n]) for n in (1, 2)]
        return np.array(found + [correlation(z[n:], z[:-n]) for n in (1, 2)])


def plane(nx=60, ny=50, dx=10e3, heights=HEIGHTS):
    x, y = dx * np.arange(nx), dx * np.arange(ny)
    axes = {"x": ("x", x, {"units": "m"}), "y": ("y", y / 1e3, {"units": "km"})}
    places = np.stack([*np.meshgrid(x, y), np.zeros((ny, nx))], axis=-1).reshape(-1, 3)
    grid = ampt.Grid(nx, ny, dx, dx, heights)
    return World(grid, "y x", (ny, nx), axes, places, np.ones(nx * ny), heights)


def globe(lon=None, lat=None, heights=HEIGHTS):
    lon = np.arange(0, 360, 5.0) if lon is None else lon
    lat = np.arange(87.5, -90, -5) if lat is None else lat
    east, north = np.meshgrid(lon, lat)
    area = np.cos(np.radians(north))
    area *= 4 * np.pi * meshes.RADIUS**2 / area.sum()
    axes = {
        "lon": ("lon", lon, {"units": "degrees_east"}),
        "lat": ("lat", lat, {"units": "degrees_north"}),
    }
    places = meshes.RADIUS * meshes.Mesh(east.ravel(), north.ravel(), area.ravel()).vectors()
    grid = ampt.Columns(heights, area=area.T, lon=east.T, lat=north.T)
    return World(grid, "lat lon", area.shape, axes, places, area.ravel(), heights)


def cells(mesh, with_areas=True):
    """As ICON writes them."""
    listed = {
        "clon": ("ncells", np.radians(mesh.first), {"units": "radian"}),
        "clat": ("ncells", np.radians(mesh.second), {"units": "radian"}),
    } | ({"cell_area": ("ncells", mesh.area)} if with_areas else {})
    grid = ampt.Columns(HEIGHTS, area=mesh.area, lon=mesh.first, lat=mesh.second)
    places = meshes.RADIUS * mesh.vectors()
    return World(grid, "ncells", (len(mesh),), listed, places, mesh.area, HEIGHTS)


def run(monkeypatch, settings, *options, report=False):
    """The calibrated settings, or None after a refusal. The report takes seconds to draw."""
    Path("given.nml").write_text(settings)
    with monkeypatch.context() as patch:
        if not report:
            patch.setattr(calibrate, "write_report", lambda *_: None)
        status = main(["calibrate", "given.nml", "--output", "out", *map(str, options)])
    return None if status else ampt.Config.read("out/calibrated.nml")
