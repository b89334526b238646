"""The mean error of each field as a rate, and the file that `mean_error_path` names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._schemes.mean_error import CONTENT, VERSION
from ampt._tools.calibrate._grid import ModelGrid
from ampt._tools.gridded.values import Array


class MeanError:
    """Of one field. Each point has the mean of the samples that it is known in."""

    def __init__(self, levels: int, points: int) -> None:
        self._sums = np.zeros((levels, points), np.float32)
        self._counts = np.zeros((levels, points), np.int32)
        self._known: list[tuple[slice, NDArray[np.bool_]]] = []

    def add(self, levels: slice, rates: Array) -> None:
        is_known = ~np.isnan(rates)
        np.add(self._sums[levels], rates, out=self._sums[levels], where=is_known)
        self._known.append((levels, is_known))

    def end_case(self, *, counts: bool) -> None:
        for levels, is_known in self._known if counts else ():
            self._counts[levels] += is_known
        self._known = []

    def write(self, file: netCDF4.Dataset, name: str, grid: ModelGrid, heights: Array) -> None:
        shape = (1, *grid.points.shape)[-2:] if grid.stated_spacing else grid.points.shape
        axes = [f"{name}_{axis}" for axis in (("y", "x") if len(shape) == 2 else ("point",))]
        for axis, size in zip((f"{name}_level", *axes), (len(heights), *shape), strict=True):
            file.createDimension(axis, size)
        rates = file.createVariable(name, "f4", (f"{name}_level", *axes), fletcher32=True)
        if grid.stated_spacing:
            rates.setncatts(dict(zip(("dx", "dy"), grid.stated_spacing, strict=True)))
        for level, (sums, counts) in enumerate(zip(self._sums, self._counts, strict=True)):
            self._sums[level] = sums / np.maximum(counts, 1)
        rates[:] = self._sums.reshape(-1, *shape)
        file.createVariable(f"{name}_height", "f8", (f"{name}_level",))[:] = heights
        for keys, pair in ((("lon", "lat"), grid.degrees), (("east", "north"), grid.metres)):
            for key, values in zip(keys, () if pair is None else pair, strict=False):
                file.createVariable(f"{name}_{key}", "f8", axes)[:] = values.reshape(shape)


@contextmanager
def new_file(path: Path) -> Iterator[netCDF4.Dataset]:
    """It takes the place of an earlier one only if all went well."""
    partial, is_new = (
        path.with_name(f".{path.name}.{os.getpid()}.partial"),
        not path.parent.exists(),
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with netCDF4.Dataset(partial, "w") as file:
            file.setncatts({"content": CONTENT, "version": np.int32(VERSION)})
            yield file
        partial.replace(path)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise AmptError(f"{path}: cannot write the mean error: {reason}.") from None
    finally:
        if partial.exists():
            partial.unlink()
            if is_new:
                path.parent.rmdir()
