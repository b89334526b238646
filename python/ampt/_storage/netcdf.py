"""A NetCDF file that all ranks use through rank 0."""

import json
import math
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ampt._arrays import Array, Integers
from ampt._errors import AmptError
from ampt._parallel.boxes import Boxes, plan_transfer
from ampt._parallel.team import Team

T = TypeVar("T")

_SLAB_POINTS = 1 << 20
_FEWEST_SLABS = 4
_HEADER_BYTES_PER_VARIABLE = 512


@dataclass(frozen=True)
class Variable:
    """`boxes` say which part of its last axes each rank has. Without them every rank has all."""

    name: str
    dimensions: dict[str, int]
    dtype: str
    boxes: Boxes | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.dimensions.values())


class SharedFile:
    """When rank 0 meets an error it keeps up the exchange, and all ranks raise in `settle`.

    `action` completes "cannot …". `checksum` runs over all values read or written, row by row.
    """

    def __init__(self, team: Team, call: str, action: str) -> None:
        self._team, self._call, self._action = team, call, action
        self._fault: str | None = None
        self.dataset: Any = None
        self.checksum = 0

    def on_first(self, work: Callable[[], T]) -> T | None:
        if self._team.rank != 0 or self._fault:
            return None
        try:
            return work()
        except Exception as error:
            reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
            self._fault = f"cannot {self._action}: {reason.rstrip('.')}."
            return None

    def settle(self) -> None:
        self._team.agree(self._call, self._fault)

    def shared(self, work: Callable[[], T]) -> T:
        """Rank 0's result, on every rank."""
        result = self.on_first(work)
        self.settle()
        return self._team.from_first(result)  # type: ignore[return-value]

    @contextmanager
    def opened(self, path: Path, mode: str) -> Iterator[None]:
        self.on_first(lambda: self._open(path, mode))
        try:
            yield
        finally:
            if self.dataset is not None:
                self.on_first(self._close)
                with suppress(Exception):  # after an error, which is the one to report
                    self._close()

    def define(
        self, attributes: Mapping[str, Any], variables: list[Variable], unlimited: str | None = None
    ) -> None:
        """On rank 0. Spare room in the header saves moving the data for every new variable."""
        dataset = self.dataset
        dataset.setncatts({**attributes, "room": " " * _HEADER_BYTES_PER_VARIABLE * len(variables)})
        sizes = {name: size for v in variables for name, size in v.dimensions.items()}
        for name, size in sizes.items():
            dataset.createDimension(name, None if name == unlimited else size)
        for number, variable in enumerate(variables):
            dataset.createVariable(variable.name, variable.dtype, tuple(variable.dimensions))
            if number == 0:
                dataset.delncattr("room")
        dataset.set_auto_maskandscale(False)

    def description(self, content: str, version: int) -> dict[str, Any]:
        """On rank 0. Refuses another kind of file, and a format from a later release."""
        attributes = self.dataset.__dict__
        if attributes.get("content") != content:
            raise AmptError(f"it is no {content}")
        if attributes["format_version"] > version:
            raise AmptError(
                f"it has format version {attributes['format_version']}, and this release of ampt "
                f"reads up to {version}. Upgrade ampt"
            )
        return dict(json.loads(attributes["description"]))

    def write(self, variable: Variable, own: Array, entry: tuple[int, ...] = ()) -> None:
        if variable.boxes is None:
            self.on_first(lambda: self._put(variable, (*entry, ...), own, 0))
            return
        for index, axis, slab in self._slabs(variable, variable.boxes):
            values = self._team.move(plan_transfer(variable.boxes, slab, self._team.rank), own)
            self.on_first(lambda: self._put(variable, (*entry, *index), values, axis))  # noqa: B023

    def read(self, variable: Variable, entry: tuple[int, ...] = ()) -> Array:
        """This rank's part. It is rubbish if `settle` then raises."""
        if variable.boxes is None:
            whole = self._team.from_first(
                self.on_first(lambda: self._get(variable, (*entry, ...), 0))
            )
            return np.zeros(variable.shape, variable.dtype) if whole is None else whole
        rank, box = self._team.rank, variable.boxes[self._team.rank]
        leading = variable.shape[: -box.shape[1]]
        own = np.empty((*leading, *(box[1] - box[0])), variable.dtype)
        for index, axis, slab in self._slabs(variable, variable.boxes):
            values = self.on_first(lambda: self._get(variable, (*entry, *index), axis))  # noqa: B023
            if values is None:
                values = np.zeros((*leading, *(slab[rank, 1] - slab[rank, 0])), variable.dtype)
            wanted = variable.boxes.copy()
            wanted[:, :, 0] = np.clip(wanted[:, :, 0], *slab[0, :, 0])
            rows = slice(*np.maximum(0, wanted[rank, :, 0] - box[0, 0]))
            own[(*index[:axis], rows)] = self._team.move(plan_transfer(slab, wanted, rank), values)
        return own

    def _slabs(
        self, variable: Variable, boxes: Boxes
    ) -> Iterator[tuple[tuple[slice, ...], int, Integers]]:
        """A few rows of the first distributed axis at a time, so that few ranks take part."""
        axis = len(variable.shape) - boxes.shape[2]
        rows = variable.shape[axis]
        step = max(1, min(rows // _FEWEST_SLABS, _SLAB_POINTS * rows // math.prod(variable.shape)))
        for start in range(0, rows, step):
            slab = np.zeros_like(boxes)
            slab[0, 1] = variable.shape[axis:]
            slab[0, :, 0] = start, min(rows, start + step)
            yield (*[slice(None)] * axis, slice(*slab[0, :, 0].tolist())), axis, slab

    def _put(self, variable: Variable, index: tuple[Any, ...], values: Array, axis: int) -> None:
        self.dataset[variable.name][index] = values
        self._add_to_checksum(values, variable, axis)

    def _get(self, variable: Variable, index: tuple[Any, ...], axis: int) -> Array:
        values = np.asarray(self.dataset[variable.name][index], variable.dtype)
        self._add_to_checksum(values, variable, axis)
        return values

    def _add_to_checksum(self, values: Array, variable: Variable, axis: int) -> None:
        by_rows = np.moveaxis(np.asarray(values, f"<{variable.dtype}"), axis, 0)
        self.checksum = zlib.crc32(by_rows.tobytes(), self.checksum)

    def _open(self, path: Path, mode: str) -> None:
        import netCDF4

        # The classic family of formats needs no HDF5, whose file locks fail on parallel disks.
        self.dataset = netCDF4.Dataset(path.absolute(), mode, format="NETCDF3_64BIT_DATA")  # type: ignore[arg-type]
        self.dataset.set_auto_maskandscale(False)
        if mode != "r":
            self.dataset.set_fill_off()

    def _close(self) -> None:
        dataset, self.dataset = self.dataset, None
        if dataset is not None:
            dataset.close()
