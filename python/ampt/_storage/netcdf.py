"""A NetCDF file that all ranks use through rank 0, which checks the disk against what it wrote."""

import json
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ampt._base import AmptError, Array
from ampt._parallel import Team
from ampt._parallel.boxes import Boxes, box_shape
from ampt._storage import files, library
from ampt._storage.slabs import gather, index_of, over_all_axes, scatter, slabs

T = TypeVar("T")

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


def lattice_variable(kind: str, name: str, sizes: dict[str, int], boxes: Boxes) -> Variable:
    """The real32 variable `kind.name`, with dimensions of its own."""
    return Variable(f"{kind}.{name}", {f"{name}.{k}": n for k, n in sizes.items()}, "f4", boxes)


Stored = tuple[Variable, Array]  # with this rank's part of its values


class SharedFile:
    """When rank 0 meets an error it keeps up the exchange, and all ranks raise in `settle`.

    `action` completes "cannot …". `checksum` runs over all values read or written, in order.
    """

    def __init__(self, team: Team, call: str, action: str) -> None:
        self._team, self._call, self._action = team, call, action
        self._fault: str | None = None
        self.dataset: Any = None
        self.checksum = 0
        self._receipt = Receipt()

    def on_first(self, work: Callable[[], T]) -> T | None:
        if self._team.rank != 0 or self._fault:
            return None
        try:
            with library.LOCK:
                return work()
        except Exception as error:
            reason = getattr(error, "strerror", None) or str(error) or type(error).__name__
            self._fault = f"cannot {self._action}: {reason.rstrip('.')}."
            return None

    def settle(self) -> None:
        self._team.agree(self._call, self._fault)

    def require(self, holds: bool, reason: str) -> None:
        """Settles, and refuses the file on all ranks unless it `holds` on each. What was read may
        be rubbish, so an earlier fault goes first."""
        self.settle()
        self._fault = None if holds else f"cannot {self._action}: {reason}."
        self.settle()

    def shared(self, work: Callable[[], T]) -> T:
        """Rank 0's result, on every rank."""
        result = self.on_first(work)
        self.settle()
        return self._team.from_first(result)  # type: ignore[return-value]

    @contextmanager
    def opened(self, path: Path, mode: str) -> Iterator[None]:
        """For reading, with 'r'. Write inside `replacing` or `extending`."""
        self.on_first(lambda: self._open(path, mode))
        try:
            yield
        finally:
            dataset, self.dataset = self.dataset, None
            if dataset is not None:
                with library.LOCK:
                    library.close_dataset(dataset)

    def replacing(self, target: Path, *, sealed: bool = False) -> AbstractContextManager[None]:
        """A new file, which takes the place of `target` only once the disk holds all of it."""
        return self._changing(lambda: files.Replacement(target, sealed=sealed), "w")

    def extending(self, path: Path) -> AbstractContextManager[None]:
        """Additions to a file, which are taken back unless the disk holds all of them."""
        return self._changing(lambda: files.Extension(path), "a")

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
            self.on_first(lambda: self.put(variable, (*entry, ...), own))
            return
        team, held = self._team, over_all_axes(variable.boxes, variable.shape)
        for slab in slabs(variable.shape):
            team.from_first(None)  # or small messages for later slabs would pile up on rank 0
            parts = np.clip(held, *slab)
            part = own[index_of(parts[team.rank] - held[team.rank, 0])]
            values = gather(team, slab, parts, part)
            self.on_first(partial(self.put, variable, (*entry, *index_of(slab)), values))

    def dimensions(self, name: str) -> tuple[str, ...]:
        """Of a variable that may be stored in more than one form."""
        return tuple(self.shared(lambda: self.dataset[name].dimensions))

    def read(self, variable: Variable, entry: tuple[int, ...] = ()) -> Array:
        """This rank's part. It is rubbish if `settle` then raises."""
        team = self._team
        if variable.boxes is None:
            whole = team.from_first(self.on_first(lambda: self._get(variable, (*entry, ...))))
            return np.zeros(variable.shape, variable.dtype) if whole is None else whole
        boxes = over_all_axes(variable.boxes, variable.shape)
        own = np.empty(box_shape(boxes[team.rank]), variable.dtype)
        for slab in slabs(variable.shape):
            wanted = np.clip(boxes, *slab)
            values = self.on_first(partial(self._get, variable, (*entry, *index_of(slab))))
            if values is None:
                values = np.zeros(box_shape(slab * (team.rank == 0)), variable.dtype)
            part = scatter(team, slab, wanted, values)
            if part.size:
                own[index_of(wanted[team.rank] - boxes[team.rank, 0])] = part
        return own

    def put(self, variable: Variable, index: tuple[Any, ...], values: Any) -> None:
        """On rank 0."""
        self.dataset[variable.name][index] = values
        content = stored_bytes(values, variable.dtype)
        self._receipt.add(variable.name, index, content)
        self.checksum = zlib.crc32(content, self.checksum)

    def _get(self, variable: Variable, index: tuple[Any, ...]) -> Array:
        stored = self.dataset[variable.name]
        if (found := stored.shape[-len(variable.shape) :]) != variable.shape:
            raise AmptError(
                f"its '{variable.name}' has the shape {found}, but {variable.shape} is needed "
                "here. Was it written on this grid, with the same areas?"
            )
        values = np.asarray(stored[index], variable.dtype)
        self.checksum = zlib.crc32(stored_bytes(values, variable.dtype), self.checksum)
        return values

    def _open(self, path: Path, mode: str) -> None:
        self.dataset = library.open_dataset(path, mode)
        if mode != "r":
            self.dataset.set_fill_off()

    @contextmanager
    def _changing(self, begin: Callable[[], files.Change], mode: str) -> Iterator[None]:
        change = self.on_first(begin)
        if change is None:  # another rank, or a fault
            yield
            return
        self._receipt = Receipt()
        with ExitStack() as on_failure:
            on_failure.callback(change.undo)
            with self.opened(change.path, mode):
                yield
                self.on_first(lambda: self.dataset.sync())
                self.on_first(lambda: self._receipt.add_header(self.dataset))
            self.on_first(change.flush)
            self.on_first(lambda: change.require_stored(self._receipt.matches(change.path)))
            self.on_first(change.keep)
            if not self._fault:
                on_failure.pop_all()


class Receipt:
    """The header, and a checksum of each piece. No piece may overwrite an earlier one."""

    def __init__(self) -> None:
        self._header: object = None
        self._pieces: list[tuple[str, tuple[Any, ...], int]] = []

    def add(self, name: str, index: tuple[Any, ...], content: memoryview) -> None:
        self._pieces.append((name, index, zlib.crc32(content)))

    def add_header(self, dataset: Any) -> None:
        self._header = _header_of(dataset)

    def matches(self, path: Path) -> bool:
        try:
            dataset = library.open_dataset(path, "r")
        except (OSError, ValueError) as error:
            if (getattr(error, "errno", None) or 0) > 0:  # the system's; netCDF's are negative
                raise
            return False
        try:
            return _header_of(dataset) == self._header and all(
                zlib.crc32(stored_bytes(dataset[name][index], dataset[name].dtype)) == checksum
                for name, index, checksum in self._pieces
            )
        finally:
            library.close_dataset(dataset)


def stored_bytes(values: Any, dtype: Any) -> memoryview:
    """Little-endian on any machine."""
    array: Array = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
    return array.data


def _header_of(dataset: Any) -> object:
    return (
        {name: np.asarray(value).tolist() for name, value in dataset.__dict__.items()},
        {name: (v.dimensions, v.shape, v.dtype) for name, v in dataset.variables.items()},
    )
