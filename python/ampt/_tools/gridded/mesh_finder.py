"""Finds the horizontal grid of a dataset, for `ampt.random_field` and `ampt pattern --grid`."""

from pathlib import Path

import numpy as np
import xarray as xr

from ampt._base import AmptError, Doubles
from ampt._geometry.projection import EARTH_RADIUS
from ampt._tools.gridded.dimensions import geographic, is_called, role_of
from ampt._tools.gridded.files import open_netcdf
from ampt._tools.gridded.kinds import kind_of
from ampt._tools.gridded.levels import metres_in
from ampt._tools.gridded.mesh import Mesh
from ampt._tools.gridded.points import rotated_pole, unrotated
from ampt._tools.gridded.positions import (
    Coordinate,
    in_degrees,
    main_pair,
    read_once,
    require_whole,
    sizes_of,
)
from ampt._tools.gridded.values import attribute, is_numeric, variables

# ICON's attribute grid_geometry. 1 is the sphere.
_TORUS, _CHANNEL, _PLANE = "2", "3", "4"
_ICON_XY = ("cell_circumcenter_cartesian_x", "cell_circumcenter_cartesian_y")
# All patterns are for plain names, with 'lon' or 'lat' in the braces.
_OTHER_ANGLES = "(x|nav|geo|[tuve])?{}g?(itude)?([muvt]|rho|edge|vertex)?"
_ROTATED_ANGLES = "s?r{0}|grid{0}g?itude"
_MAP_AXES = {"easting": "x", "northing": "y"}


def read_mesh(path: Path) -> Mesh:
    if kind_of(path) == "GRIB":
        from ampt._tools.gridded.grib import open_first_grid  # it needs the extra 'grib'

        file, data = open_first_grid(path)
    else:
        file, data = open_netcdf(path)
    with file.reading():
        return find_mesh(data, str(path))


def find_mesh(data: xr.Dataset, source: str) -> Mesh:
    """Longitude and latitude come before x and y, since a map's metres are not the ground's."""
    for finder in (
        _of_mpas,
        _of_icon,
        _on_sphere,
        _on_rotated_sphere,
        _on_plane,
        _of_idealised_wrf,
    ):
        if mesh := finder(data, source):
            if min(mesh.sizes.values()) < 1 or mesh.is_cell.sum() < 2:
                raise AmptError("a grid needs at least two cells.")
            if not any(map(np.ptp, mesh.coordinates.values())):
                raise AmptError("all points have the same coordinates.")
            return mesh
    raise AmptError(f"found no grid. {_why_none(data)}")


def _of_mpas(data: xr.Dataset, source: str) -> Mesh | None:
    if attribute(data, "on_a_sphere").upper() != "NO":
        return _of_model(data, source, "areaCell", "lonCell", "latCell")
    period = (0.0, 0.0)
    if attribute(data, "is_periodic").upper() == "YES":
        period = _length(data, "x_period"), _length(data, "y_period")
    return _of_model(data, source, "areaCell", "xCell", "yCell", period)


def _of_icon(data: xr.Dataset, source: str) -> Mesh | None:
    geometry = attribute(data, "grid_geometry").removesuffix(".0")
    if geometry not in (_TORUS, _CHANNEL, _PLANE):
        return _of_model(data, source, "cell_area", "clon", "clat")
    if attribute(data, "periodic_layout") == "skew":
        raise AmptError(
            "this torus is skew, but a pattern wraps along x and y separately. Generate the grid "
            "with a rectangular periodic_layout."
        )
    period_x = _length(data, "domain_length") if geometry != _PLANE else 0.0
    period_y = _length(data, "domain_height") if geometry == _TORUS else 0.0
    # On a plane, clon and clat are not places on the Earth.
    return _of_model(data, source, "cell_area", *_ICON_XY, (period_x, period_y))


def _of_model(
    data: xr.Dataset,
    source: str,
    area_name: str,
    first: str,
    second: str,
    period: tuple[float, float] | None = None,
) -> Mesh | None:
    """On the cells, although the file has edges and vertices too. Only a plane has a `period`."""
    if period is None and not {first, second} & set(data.variables):
        return None
    names = [first, second, *({area_name} & set(data.variables))]
    for name in names:
        if name not in data.variables:
            raise AmptError(
                f"there is no variable {name}. Give the model's grid file, which has {first} and "
                f"{second}."
            )
        if not is_numeric(data.variables[name]) or data.variables[name].size < 2:
            raise AmptError(f"{name} must hold one number for each of at least two cells.")
    found = read_once([Coordinate(name, data.variables[name]) for name in names])
    lead = found[0].variable
    for name, variable in found:
        if variable.size != lead.size:
            raise AmptError(f"{name} has {variable.size} cells, but {first} has {lead.size}.")
    # The cells' dimension may have several names.
    one, other, *areas = (
        Coordinate(name, xr.Variable(lead.dims, v.values.reshape(lead.shape), v.attrs))
        for name, v in found
    )
    for coordinate in (one, other, *areas):
        require_whole(coordinate)
    area = _square_metres(areas[0].variable) if areas else None
    if period is not None:
        positions = {"x": one.variable, "y": other.variable}
        return Mesh(source, sizes_of(data, [one]), positions, area, period)
    radius = _radius(data)
    if area is not None and area.sum() < 1.01 * 4 * np.pi:  # MPAS's mesh files: the unit sphere
        area = area * radius**2
    return Mesh(source, sizes_of(data, [one]), in_degrees((one, other)), area, radius=radius)


def _on_sphere(data: xr.Dataset, source: str) -> Mesh | None:
    def angles(kind: str) -> list[Coordinate]:
        known, pattern = geographic(data, kind), _OTHER_ANGLES.format(kind[:3])
        return [
            Coordinate(name, v)
            for name, v in variables(data).items()
            if any(v is other for other in known) or is_called(name, v, pattern)
            if not (_metres(v) or is_called(name, v, _ROTATED_ANGLES.format(kind[:3])))
        ]

    pair = main_pair(data, angles("longitude"), angles("latitude"))
    return pair and Mesh(source, sizes_of(data, pair), in_degrees(pair), radius=_radius(data))


def _on_rotated_sphere(data: xr.Dataset, source: str) -> Mesh | None:
    """Without their pole the axes serve as they are: a rotation changes no distance."""
    lons, lats = (
        [Coordinate(n, v) for n, v in variables(data).items() if is_called(n, v, pattern)]
        for pattern in map(_ROTATED_ANGLES.format, ("lon", "lat"))
    )
    if not (pair := main_pair(data, lons, lats)):
        return None
    sizes, positions = sizes_of(data, pair), in_degrees(pair)
    if pole := rotated_pole(data):
        lon, lat = xr.broadcast(*map(xr.DataArray, positions.values()))
        true = unrotated(lon.values, lat.values, pole)
        positions = {
            name: xr.Variable(lon.dims, x) for name, x in zip(positions, true, strict=True)
        }
    return Mesh(source, sizes, positions, radius=_radius(data))


def _on_plane(data: xr.Dataset, source: str) -> Mesh | None:
    xs, ys = ([c for c in _along(data, axis) if _metres(c.variable)] for axis in "xy")
    if not _along(data, "y") and all(role_of(data, str(d), {}) != "y" for d in data.dims):
        ys = [Coordinate("y", xr.Variable((), 0.0, {"units": "m"}))]  # a slab
    if not (pair := main_pair(data, xs, ys)):
        return None
    positions = {axis: v * _metres(v) for axis, (_, v) in zip("xy", pair, strict=True)}
    return Mesh(source, sizes_of(data, pair), positions)


def _of_idealised_wrf(data: xr.Dataset, source: str) -> Mesh | None:
    """It has one latitude and longitude throughout, and states its spacing."""
    axes = {"x": ("west_east", "DX"), "y": ("south_north", "DY")}
    if not all(d in data.dims and _number(data, step) > 0 for d, step in axes.values()):
        return None
    positions = {
        axis: xr.Variable(d, _number(data, step) * np.arange(data.sizes[d]))
        for axis, (d, step) in axes.items()
    }
    return Mesh(source, {d: data.sizes[d] for d in ("south_north", "west_east")}, positions)


def _why_none(data: xr.Dataset) -> str:
    angles = [*geographic(data, "longitude"), *geographic(data, "latitude")]
    for name, variable in (*_along(data, "x"), *_along(data, "y")):
        is_angle = any(variable is angle for angle in angles)
        if variable.dims == (name,) and not (is_angle or _metres(variable)):
            units = attribute(variable, "units")
            return (
                f"{name!r} has {f'the units {units!r}' if units else 'no units'}. Give it the "
                "attribute units = 'm', 'km', 'degrees_east' or 'degrees_north'."
            )
    return (
        "It needs a longitude and a latitude that vary, or x and y in m or km, and its "
        f"coordinates are: {', '.join(map(str, data.coords)) or 'none'}. A model may keep them in "
        "a grid file, or in other variables of the dataset."
    )


def _along(data: xr.Dataset, axis: str) -> list[Coordinate]:
    return [
        Coordinate(name, variable)
        for name, variable in variables(data).items()
        if role_of(data, name, _MAP_AXES) == axis
    ]


def _metres(variable: xr.Variable) -> float:
    return metres_in(attribute(variable, "units"))


def _square_metres(area: xr.Variable) -> Doubles:
    return np.asarray(area.values.ravel() * (1e6 if "km" in attribute(area, "units") else 1))


def _radius(data: xr.Dataset) -> float:
    """The unit sphere stands for the Earth, whose radius models round in several ways."""
    mappings = (_number(v, "earth_radius") for v in variables(data).values())
    radius = _number(data, "sphere_radius") or next(filter(None, mappings), 0.0)
    return radius if radius > 1.01 and abs(radius / EARTH_RADIUS - 1) > 0.01 else EARTH_RADIUS


def _number(owner: xr.Dataset | xr.Variable, name: str) -> float:
    """0 unless that attribute is one."""
    try:
        return float(owner.attrs[name])
    except (KeyError, TypeError, ValueError):
        return 0.0


def _length(data: xr.Dataset, name: str) -> float:
    try:
        return float(data.attrs[name])
    except (KeyError, TypeError, ValueError):
        raise AmptError(
            f"the grid is periodic, but has no attribute {name} with its period in metres."
        ) from None
