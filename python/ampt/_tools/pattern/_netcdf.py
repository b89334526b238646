"""A pattern's snapshots as a CF NetCDF file."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np

import ampt
from ampt._patterns.identity import canonical_date
from ampt._tools.pattern._source import Array, Source


@contextmanager
def pattern_file(
    path: Path, source: Source, grid: ampt.Grid, member: int, start_date: str
) -> Iterator[Callable[[Array], None]]:
    """Gives a function that appends a snapshot. An earlier file stays until this one is whole."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with netCDF4.Dataset(partial, "w") as dataset:
            _define(dataset, source, grid, member, start_date)

            def append(pattern: Array) -> None:
                index = len(dataset["time"])
                dataset["time"][index] = index * source.interval
                dataset["pattern"][index] = pattern.T if source.is_3d else pattern.T[0]

            yield append
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _define(
    dataset: netCDF4.Dataset, source: Source, grid: ampt.Grid, member: int, start_date: str
) -> None:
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
    axes = {
        "time": (None, "time", f"seconds since {date}"),
        "z": (np.asarray(grid.levels), "height", "m"),
        "y": (grid.dy * np.arange(grid.ny), "projection_y_coordinate", "m"),
        "x": (grid.dx * np.arange(grid.nx), "projection_x_coordinate", "m"),
    }
    if not source.is_3d:
        del axes["z"]
    for name, (values, standard_name, units) in axes.items():
        dataset.createDimension(name, None if values is None else len(values))
        axis = dataset.createVariable(name, "f8", (name,))
        axis.setncatts({"standard_name": standard_name, "units": units, "axis": name[0].upper()})
        if values is not None:
            axis[:] = values
    dataset["time"].calendar = "proleptic_gregorian"
    if source.is_3d:
        dataset["z"].positive = "up"
    pattern = dataset.createVariable("pattern", "f4", tuple(axes))
    pattern.setncatts({"long_name": "Gaussian random pattern", "units": "1"})
