"""How much each point of the map counts: its area, and whether it is in a boundary zone."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.gridded.dimensions import STATION, geographic, role_of
from ampt._tools.gridded.values import Array, attribute, is_numeric, numbers, variables
from ampt._tools.tables import plain_name

_AREA = "area|cellarea|areacella?|area2d"  # as ICON, MPAS, CMIP and WRF call it
_LEAST_COSINE = 0.05  # a mesh that reaches further from its centre is not a limited area


def find_area(data: xr.Dataset, field: xr.Variable, sizes: Mapping[str, int]) -> Array | None:
    """The areas of a field's points, in the shape `sizes`. `data` may be the model's grid file."""
    if not sizes or any(re.fullmatch(STATION, plain_name(dimension)) for dimension in sizes):
        return None
    everything = variables(data)
    names = re.findall(r"area: *(\S+)", attribute(field, "cell_measures"))
    names += [
        name
        for name, variable in everything.items()
        if re.fullmatch(_AREA, plain_name(name))
        or attribute(variable, "standard_name") == "cell_area"
    ]
    areas = (_on_map(data, everything[name], sizes) for name in names if name in everything)
    return next((area for area in areas if area is not None and np.nansum(area) > 0), None)


def find_positions(data: xr.Dataset, sizes: Mapping[str, int]) -> Array | None:
    """Longitudes and latitudes in radians, as [2, cell]."""
    angles = []
    for kind in ("longitude", "latitude"):
        for variable in geographic(data, kind):
            if (values := _on_map(data, variable, sizes)) is not None:
                units = attribute(variable, "units").lower()
                in_radians = units.startswith("rad") if units else np.abs(values).max() < 7
                angles.append(values if in_radians else np.radians(values))
                break
    return np.array(angles) if len(angles) == 2 else None


def interior_of_grid(shape: Sequence[int], rows: int) -> NDArray[np.bool_]:
    """All but `rows` points at each side. An axis of one point has no sides."""
    inside = np.zeros(shape, bool)
    inside[tuple(slice(rows, max(0, n - rows)) if n > 1 else slice(None) for n in shape)] = True
    return inside


def interior_of_mesh(positions: Array, rows: int) -> NDArray[np.bool_]:
    """The cells that lie at least `rows` − ½ mean spacings inside the mesh's convex hull."""
    from scipy.spatial import ConvexHull, QhullError

    longitude, latitude = positions
    ring = np.cos(latitude)
    points = np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
    centre = points.mean(axis=0)
    cosine = points @ centre / (np.linalg.norm(centre) or 1.0)
    if not cosine.min() > _LEAST_COSINE:
        raise AmptError("--boundary needs a limited area, but these cells span the globe")
    # The gnomonic projection, in which great circles are straight.
    plane = points @ np.linalg.svd(centre[None])[2][1:].T / cosine[:, None]
    try:
        hull = ConvexHull(plane)
    except QhullError:
        raise AmptError("--boundary needs cells that cover an area") from None
    spacing = np.sqrt(hull.volume / len(plane))
    inside = np.ones(len(plane), bool)
    for *outward, offset in hull.equations:
        inside &= plane @ outward + offset < -(rows - 0.5) * spacing
    return inside


def _on_map(data: xr.Dataset, variable: xr.Variable, sizes: Mapping[str, int]) -> Array | None:
    if not is_numeric(variable):
        return None
    if set(sizes) <= set(variable.dims):
        # WRF repeats such fields at every time, and joining files repeats them for each member.
        variable = variable.isel({d: 0 for d in variable.dims if d not in sizes}).transpose(*sizes)
    elif variable.ndim != 1 or role_of(data, str(variable.dims[0]), {}) != "place":
        return None  # only cells change their name: ICON's grid files say cell, its output ncells
    return numbers(variable) if variable.shape == tuple(sizes.values()) else None
