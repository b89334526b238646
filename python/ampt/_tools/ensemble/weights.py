"""The weights of a forecast's points in a domain mean."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.gridded import surface
from ampt._tools.gridded.files import open_file
from ampt._tools.gridded.values import Array


def point_weights(control: Forecast, boundary: int) -> tuple[dict[str, Array], list[str]]:
    """Each quantity's areas where a file has them, and 0 in the boundary zone; and notes."""
    weights = {}
    notes: list[str] = []
    by_grid: dict[object, Array] = {}
    for name, layout in control.layouts.items():
        grid = tuple(layout.sizes.items())
        if grid not in by_grid:
            by_grid[grid] = _weights(control, name, boundary, notes)
        weights[name] = by_grid[grid]
    return weights, list(dict.fromkeys(notes))


def domain_mean(values: Array, weights: Array) -> Array:
    """Along the last axis, without the points that are NaN. Where all are, it is NaN."""
    present = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(present, values, 0.0) @ weights / (present @ weights))


def _weights(control: Forecast, name: str, boundary: int, notes: list[str]) -> Array:
    record = control.snapshots[name][0].grid
    sizes = record.layout.sizes
    shape = tuple(sizes.values())
    area = _search(control, name, lambda data: surface.find_area(data, record.variable, sizes))
    if area is not None:
        notes.append("Points are weighted by their area.")
    elif len(shape) == 1:
        notes.append("No file has the cells' areas, so all cells weigh the same.")
    weights = np.ones(shape) if area is None else np.where(area > 0, area, 0.0)
    if boundary and len(shape) > 1:
        weights *= surface.interior_of_grid(shape, boundary)
    elif boundary:
        positions = _search(control, name, lambda data: surface.find_positions(data, sizes))
        if positions is None:
            raise AmptError("--boundary needs the cells' longitudes and latitudes in some file")
        weights *= surface.interior_of_mesh(positions, boundary)
    if not weights.any():
        raise AmptError(f"--boundary {boundary} leaves no point of {name}")
    return weights.ravel()


def _search(
    control: Forecast, name: str, find: Callable[[xr.Dataset], Array | None]
) -> Array | None:
    """In the quantity's first file, and then in those without it, such as a grid file."""
    own = [snapshot.grid.file.path for snapshot in control.snapshots[name]]
    for path in (own[0], *(path for path in control.paths if path not in own)):
        file, datasets = open_file(path)
        with file.reading():
            for data in datasets:
                if (found := find(data)) is not None:
                    return found
    return None
