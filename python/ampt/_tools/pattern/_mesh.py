"""The cells of an ICON or MPAS grid file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from ampt import AmptError, Columns
from ampt._base import Doubles
from ampt._geometry.projection import EARTH_RADIUS
from ampt._tools.gridded.files import open_netcdf
from ampt._tools.gridded.values import attribute, is_numeric, numbers

# ICON's attribute grid_geometry. 1 is the sphere.
_TORUS, _CHANNEL, _PLANE = "2", "3", "4"
_ICON_XY = ("cell_circumcenter_cartesian_x", "cell_circumcenter_cartesian_y")


@dataclass(frozen=True, eq=False)
class Mesh:
    """`coordinates` are lon and lat in degrees, or x and y in metres. A period of 0 is open."""

    path: Path
    area: Doubles
    coordinates: dict[str, Doubles]
    period: tuple[float, float] = (0.0, 0.0)
    radius: float = EARTH_RADIUS

    @property
    def is_spherical(self) -> bool:
        return "lon" in self.coordinates

    @cached_property
    def points(self) -> Doubles:
        """[cell, 3] in metres, from the sphere's centre or with z = 0."""
        first, second = self.coordinates.values()
        if self.is_spherical:
            return self.on_sphere(np.radians(first), np.radians(second))
        return np.stack([first, second, np.zeros_like(first)], axis=-1)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    def distance(self, start: Doubles, end: Doubles) -> Doubles:
        """Between points, along a great circle or the shortest way round a periodic axis."""
        step = end - start
        for axis, period in enumerate(self.period):
            if period:
                step[..., axis] -= period * np.round(step[..., axis] / period)
        chord = np.asarray(np.linalg.norm(step, axis=-1))
        if self.is_spherical:
            return np.asarray(2 * self.radius * np.arcsin(np.minimum(chord / 2 / self.radius, 1)))
        return chord

    def columns(self, levels: Doubles) -> Columns:
        period = self.period if any(self.period) else None
        try:
            return Columns(
                levels, area=self.area, period=period, radius=self.radius, **self.coordinates
            )
        except AmptError as error:
            raise AmptError(f"{self.path}: {error}") from None

    def on_sphere(self, lon: Doubles, lat: Doubles) -> Doubles:
        """The points [..., 3] for angles in radians."""
        directions = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return np.asarray(self.radius * np.stack(directions, axis=-1))


def read_mesh(path: Path) -> Mesh:
    file, data = open_netcdf(path)
    with file.reading():
        if {"areaCell", "lonCell", "xCell"} & set(data.variables):
            return _read_mpas(path, data)
        if {"cell_area", "clon", _ICON_XY[0]} & set(data.variables):
            return _read_icon(path, data)
        raise AmptError(
            "this is no grid file. ICON's has clon, clat and cell_area, and MPAS's has lonCell, "
            "latCell and areaCell. For a regular grid, give --nx, --dx and the like instead."
        )


def _read_mpas(path: Path, data: xr.Dataset) -> Mesh:
    if attribute(data, "on_a_sphere").upper() != "NO":
        return _spherical(path, data, "areaCell", "lonCell", "latCell")
    area, x, y = _cell_values(data, "areaCell", "xCell", "yCell")
    period = (0.0, 0.0)
    if attribute(data, "is_periodic").upper() == "YES":
        period = _length(data, "x_period"), _length(data, "y_period")
    return Mesh(path, area, {"x": x, "y": y}, period)


def _read_icon(path: Path, data: xr.Dataset) -> Mesh:
    geometry = attribute(data, "grid_geometry").removesuffix(".0")
    if geometry not in (_TORUS, _CHANNEL, _PLANE):
        return _spherical(path, data, "cell_area", "clon", "clat")
    if attribute(data, "periodic_layout") == "skew":
        raise AmptError(
            "this torus is skew, but a pattern wraps along x and y separately. Generate the grid "
            "with a rectangular periodic_layout."
        )
    # On a plane, clon and clat are not places on the Earth.
    area, x, y = _cell_values(data, "cell_area", *_ICON_XY)
    period_x = _length(data, "domain_length") if geometry != _PLANE else 0.0
    period_y = _length(data, "domain_height") if geometry == _TORUS else 0.0
    return Mesh(path, area, {"x": x, "y": y}, (period_x, period_y))


def _spherical(path: Path, data: xr.Dataset, area_name: str, *angle_names: str) -> Mesh:
    area, *angles = _cell_values(data, area_name, *angle_names)
    radius = _radius(data)
    if area.sum() < 1.01 * 4 * np.pi:  # on the unit sphere, as in MPAS's mesh files
        area = area * radius**2
    coordinates = {}
    for axis, name, angle in zip(("lon", "lat"), angle_names, angles, strict=True):
        in_degrees = attribute(data.variables[name], "units").lower().startswith("deg")
        if not in_degrees and abs(angle).max() > 1.001 * (
            2 * np.pi if axis == "lon" else np.pi / 2
        ):
            raise AmptError(
                f"{name} reaches {abs(angle).max():g}, which is too large for radians. If it is "
                "in degrees, give it the attribute units = 'degrees'."
            )
        coordinates[axis] = angle if in_degrees else np.degrees(angle)
    return Mesh(path, area, coordinates, radius=radius)


def _radius(data: xr.Dataset) -> float:
    """The unit sphere stands for the Earth, whose radius models round in several ways."""
    try:
        radius = float(data.attrs["sphere_radius"])
    except (KeyError, TypeError, ValueError):
        return EARTH_RADIUS
    return radius if radius > 1.01 and abs(radius / EARTH_RADIUS - 1) > 0.01 else EARTH_RADIUS


def _cell_values(data: xr.Dataset, *names: str) -> list[Doubles]:
    """The first name is that of the area."""
    arrays: list[Doubles] = []
    for name in names:
        if name not in data.variables:
            raise AmptError(
                f"there is no variable {name}. Give the model's grid file, which has "
                f"{', '.join(names)}."
            )
        variable = data.variables[name]
        if not is_numeric(variable) or variable.size < 2 or variable.size not in variable.shape:
            raise AmptError(f"{name} must hold one number for each of at least two cells.")
        values = numbers(variable).ravel()
        if arrays and len(values) != len(arrays[0]):
            raise AmptError(f"{name} has {len(values)} cells, but {names[0]} has {len(arrays[0])}.")
        if len(missing := np.flatnonzero(~np.isfinite(values))):
            raise AmptError(f"{name} has no value at cell {missing[0] + 1}, counted from 1.")
        arrays.append(values)
    return arrays


def _length(data: xr.Dataset, name: str) -> float:
    try:
        return float(data.attrs[name])
    except (KeyError, TypeError, ValueError):
        raise AmptError(
            f"the grid is periodic, but has no attribute {name} with its period in metres."
        ) from None
