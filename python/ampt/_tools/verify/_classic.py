"""Whether a NetCDF file in a classic format is whole. The library reads zeros past its end."""

import math
from pathlib import Path
from typing import BinaryIO

import netCDF4

_BYTES_OF_TYPE = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))


def is_cut_short(path: Path, file: netCDF4.Dataset) -> bool:
    if not file.data_model.startswith("NETCDF3"):
        return False
    with path.open("rb") as stream:
        try:
            offsets = _Header(stream).offsets()
        except EOFError:
            return True
    return path.stat().st_size < _end_of_data(file, offsets)


def _end_of_data(file: netCDF4.Dataset, offsets: list[int]) -> int:
    """Variables along the unlimited dimension are interleaved, one record after another."""
    ends, slabs, records = [0], [], 0
    for offset, variable in zip(offsets, file.variables.values(), strict=True):
        if variable.ndim and variable.get_dims()[0].isunlimited():
            records = variable.shape[0]
            slabs.append((offset, math.prod(variable.shape[1:]) * variable.dtype.itemsize))
        else:
            ends.append(offset + math.prod(variable.shape) * variable.dtype.itemsize)
    if records:
        # A lone record variable is not padded.
        stride = sum(_padded(size) for _, size in slabs) if len(slabs) > 1 else slabs[0][1]
        ends += [offset + (records - 1) * stride + size for offset, size in slabs]
    return max(ends)


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Only the header tells where the data begin, because a writer may leave room after it."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream = stream
        version = self._integer(4) & 0xFF
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def offsets(self) -> list[int]:
        """The first byte of each variable's data."""
        self._count()  # records
        for _ in self._list():  # dimensions
            self._skip(self._count())  # name
            self._count()  # length
        self._skip_attributes()
        offsets = []
        for _ in self._list():
            self._skip(self._count())  # name
            self._skip(self._count() * self._count_bytes)  # dimensions
            self._skip_attributes()
            self._skip(4 + self._count_bytes)  # type and size
            offsets.append(self._integer(self._offset_bytes))
        return offsets

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())  # name
            kind = self._integer(4)
            self._skip(self._count() * _BYTES_OF_TYPE[kind])

    def _list(self) -> range:
        self._skip(4)  # what it is a list of
        return range(self._count())

    def _skip(self, size: int) -> None:
        self._stream.seek(_padded(size), 1)

    def _count(self) -> int:
        return self._integer(self._count_bytes)

    def _integer(self, size: int) -> int:
        data = self._stream.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data, "big")
