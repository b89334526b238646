"""One level of a mesh as a map. Each pixel shows its nearest cell."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from ampt._base import Doubles
from ampt._geometry.projection import unit_vectors
from ampt._tools.gridded.mesh import Mesh
from ampt._tools.pattern._source import Array

_PIXELS = 700
_WIDEST_REGION = np.radians(75)  # from its centre. A wider one is shown on the whole globe
_LINES: dict[str, Any] = {"colors": "0.25", "linewidths": 0.4, "linestyles": "solid"}


def draw_map(figure: SubFigure, mesh: Mesh, values: Array, **colours: Any) -> None:
    centre = mesh.area @ mesh.points / mesh.area.sum()
    reach = mesh.radius * np.linalg.norm(centre) * np.cos(_WIDEST_REGION)
    is_global = mesh.is_spherical and (mesh.points @ centre).min() <= reach
    axes = figure.add_subplot(projection="mollweide" if is_global else None)
    if is_global:
        image = _draw_globe(axes, mesh, values, colours)
    elif mesh.is_spherical:
        image = _draw_region(axes, mesh, values, colours, centre)
    else:
        x, y, extent = _raster(mesh, mesh.points[:, :2])
        pixels = _nearest(mesh, values, np.stack([x, y, np.zeros_like(x)], axis=-1))
        image = axes.imshow(pixels, origin="lower", extent=extent, **colours)
        axes.set(xlabel="x (km)", ylabel="y (km)")
    axes.set_title(f"{Path(mesh.source).name}: {len(values):,} cells", parse_math=False)
    figure.colorbar(image, ax=axes, extend="both", pad=0.01)


def _draw_globe(axes: Axes, mesh: Mesh, values: Array, colours: dict[str, Any]) -> ScalarMappable:
    lon = np.linspace(-np.pi, np.pi, _PIXELS + 1)
    lat = np.linspace(-np.pi / 2, np.pi / 2, _PIXELS // 2 + 1)
    middles = np.meshgrid((lon[1:] + lon[:-1]) / 2, (lat[1:] + lat[:-1]) / 2)
    points = mesh.radius * np.moveaxis(unit_vectors(*np.degrees(middles)), 0, -1)
    image = axes.pcolormesh(lon, lat, _nearest(mesh, values, points), **colours)
    axes.set(xticks=np.radians(np.arange(-120, 121, 60)), yticks=np.radians(np.arange(-60, 61, 30)))
    axes.grid(color="0.25", linewidth=0.4)
    return image


def _draw_region(
    axes: Axes, mesh: Mesh, values: Array, colours: dict[str, Any], centre: Doubles
) -> ScalarMappable:
    """In the stereographic projection about the centre, which may hold a pole or the date line."""
    centre_lon = np.arctan2(centre[1], centre[0])
    up, east = (
        centre / np.linalg.norm(centre),
        np.array([-np.sin(centre_lon), np.cos(centre_lon), 0]),
    )
    frame = np.array([east, np.cross(up, east), up])
    local = mesh.points @ frame.T
    x, y, extent = _raster(mesh, 2 * local[:, :2] / (1 + local[:, 2:] / mesh.radius))
    squared = (x**2 + y**2) / (2 * mesh.radius) ** 2
    points = np.stack([x, y, mesh.radius * (1 - squared)], -1) @ frame / (1 + squared[..., None])
    image = axes.imshow(_nearest(mesh, values, points), origin="lower", extent=extent, **colours)
    axes.set(xlabel="km", ylabel="km")

    middle = np.degrees(centre_lon)
    lat = np.degrees(np.arcsin(np.clip(points[..., 2] / mesh.radius, -1, 1)))
    lon = (np.degrees(np.arctan2(points[..., 1], points[..., 0])) - middle + 180) % 360 - 180
    # Contours would crowd where the longitude jumps, behind a pole.
    lon = np.ma.masked_where((abs(lon) > 175) | (abs(lat) > 89.5), lon) + middle
    for angle, signs in ((lon, "EW"), (lat, "NS")):
        levels = MaxNLocator(6, steps=[1, 2, 3, 5, 6, 10]).tick_values(angle.min(), angle.max())
        lines = axes.contour(x / 1000, y / 1000, angle, levels, **_LINES)
        axes.clabel(lines, fmt={level: _label(level, signs) for level in levels}, fontsize=8)
    return image


def _label(degrees: float, signs: str) -> str:
    degrees = (degrees + 180) % 360 - 180
    return f"{abs(degrees):g}°{signs[int(degrees < 0)] if degrees % 180 else ''}"


def _raster(
    mesh: Mesh, places: Doubles
) -> tuple[Doubles, Doubles, tuple[float, float, float, float]]:
    """The pixels' x and y in metres, and their extent in km."""
    margin = np.sqrt(mesh.area.mean()) / 2
    low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
    x, y = np.meshgrid(*(low + (high - low) * (np.arange(_PIXELS)[:, None] + 0.5) / _PIXELS).T)
    return x, y, (low[0] / 1000, high[0] / 1000, low[1] / 1000, high[1] / 1000)


def _nearest(mesh: Mesh, values: Array, points: Doubles) -> Array:
    """NaN outside the mesh."""
    width = mesh.width
    distance, cell = mesh.tree.query(points, distance_upper_bound=width.max())
    cell = np.minimum(cell, len(values) - 1)
    return np.where(distance < width[cell], values[cell], np.nan)
