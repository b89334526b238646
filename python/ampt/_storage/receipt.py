"""What was written to a NetCDF file, taken from memory, to check the disk against."""

import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ampt._base import Array
from ampt._storage import library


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
