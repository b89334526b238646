"""A pattern's snapshots as a CF NetCDF file."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeGuard

import netCDF4
import numpy as np

import ampt
from ampt._patterns.identity import canonical_date
from ampt._tools.gridded.mesh import Mesh
from ampt._tools.pattern._source import Array, Source

_COORDINATES = {
    "z": ("height", "m"),
    "y": ("projection_y_coordinate", "m"),
    "x": ("projection_x_coordinate", "m"),
    "lon": ("longitude", "degrees_east"),
    "lat": ("latitude", "degrees_north"),
    "cell_area": ("cell_area", "m2"),
}


@contextmanager
def pattern_file(
    path: Path, source: Source, grid: ampt.Grid | Mesh, levels: Array, member: int, start_date: str
) -> Iterator[Callable[[Array], None]]:
    """Gives a function that appends a snapshot. An earlier file stays until this one is whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with netCDF4.Dataset(partial, "w") as dataset:
            _describe(dataset, source, member, start_date)
            _define(dataset, grid, levels if source.is_3d else None)

            def append(pattern: Array) -> None:
                index = len(dataset["time"])
                dataset["time"][index] = index * source.interval
                values = grid.on_grid(pattern.T) if _has_rows(grid) else pattern.T
                dataset["pattern"][index] = values if source.is_3d else values[0]

            yield append
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _describe(dataset: netCDF4.Dataset, source: Source, member: int, start_date: str) -> None:
    dataset.setncatts(
        {
            "Conventions": "CF-1.8",
            "title": f"Random pattern with the settings of '{source.name}'",
            "source": f"ampt {ampt.__version__}",
            "member": member,
            "settings": source.config.to_namelist(),
        }
    )
    date = canonical_date(start_date).replace("T", " ").removesuffix("Z")
    dataset.createDimension("time", None)
    time = dataset.createVariable("time", "f8", ("time",))
    time.setncatts({"standard_name": "time", "units": f"seconds since {date}", "axis": "T"})
    time.calendar = "proleptic_gregorian"


def _define(dataset: netCDF4.Dataset, grid: ampt.Grid | Mesh, levels: Array | None) -> None:
    attributes = {"long_name": "Gaussian random pattern", "units": "1"}
    if levels is not None:
        _add_coordinate(dataset, "z", ["z"], levels)
        dataset["z"].positive = "up"
    if _has_rows(grid):
        attributes |= _define_rows(dataset, grid)
    elif isinstance(grid, Mesh):
        for name, values in {**grid.coordinates, "cell_area": grid.area}.items():
            _add_coordinate(dataset, name, ["cell"], values)
        attributes |= {
            "coordinates": " ".join(grid.coordinates),
            "cell_measures": "area: cell_area",
        }
    else:
        _add_coordinate(dataset, "y", ["y"], grid.dy * np.arange(grid.ny))
        _add_coordinate(dataset, "x", ["x"], grid.dx * np.arange(grid.nx))
    dataset.createVariable("pattern", "f4", tuple(dataset.dimensions)).setncatts(attributes)


def _has_rows(grid: ampt.Grid | Mesh) -> TypeGuard[Mesh]:
    return isinstance(grid, Mesh) and len(grid.sizes) == 2


def _define_rows(dataset: netCDF4.Dataset, mesh: Mesh) -> dict[str, str]:
    """In the order of the grid's file. Returns the attributes that point to the coordinates."""
    if all(position.ndim == 1 for position in mesh.positions.values()):
        for name, axis in reversed([*mesh.positions.items()]):
            _add_coordinate(dataset, name, [name], axis.values)
        return {}
    for name, position in mesh.positions.items():
        _add_coordinate(dataset, name, ["j", "i"], position.transpose(*mesh.sizes).values)
    return {"coordinates": " ".join(mesh.positions)}


def _add_coordinate(
    dataset: netCDF4.Dataset, name: str, dimensions: Sequence[str], values: Array
) -> None:
    for dimension, size in zip(dimensions, values.shape, strict=True):
        if dimension not in dataset.dimensions:
            dataset.createDimension(dimension, size)
    variable = dataset.createVariable(name, "f8", tuple(dimensions))
    variable.standard_name, variable.units = _COORDINATES[name]
    if name in dimensions:
        variable.axis = {"lon": "X", "lat": "Y"}.get(name, name.upper())
    variable[:] = values
