"""Whether a NetCDF file in a classic format is whole.

The library reads zeros past the end of such a file, and allocates whatever a damaged header asks.
"""

import math
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ampt._base.errors import AmptError

_BYTES_OF_TYPE = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))
_LONGEST_LIST = 100_000


class _Variable(NamedTuple):
    offset: int
    size: int  # bytes, in one record if it has records
    has_records: bool


def check_whole(path: Path) -> None:
    """Raise AmptError for a classic file that is cut short or damaged. Others pass."""
    with path.open("rb") as stream:
        if stream.read(3) != b"CDF":
            return
        length = path.stat().st_size
        try:
            is_whole = length >= _end_of_data(*_Header(stream, length).read())
        except EOFError:
            is_whole = False
        except LookupError:
            raise AmptError(f"{path}: cannot be read: its NetCDF header is damaged.") from None
    if not is_whole:
        raise AmptError(f"{path}: the file is cut short. Copy or write it again.")


def _end_of_data(records: int, variables: list[_Variable]) -> int:
    """Variables along the unlimited dimension are interleaved, one record after another."""
    ends = [v.offset + v.size for v in variables if not v.has_records]
    slabs = [v for v in variables if v.has_records]
    if records and slabs:
        # A lone record variable is not padded.
        stride = sum(_padded(v.size) for v in slabs) if len(slabs) > 1 else slabs[0].size
        ends += [v.offset + (records - 1) * stride + v.size for v in slabs]
    return max(ends, default=0)


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """Only the header tells where the data begin, because a writer may leave room after it."""

    def __init__(self, stream: BinaryIO, length: int) -> None:
        self._stream, self._length = stream, length
        version = self._integer(1)
        self._count_bytes = 8 if version == 5 else 4
        self._offset_bytes = 4 if version == 1 else 8

    def read(self) -> tuple[int, list[_Variable]]:
        """The number of records, and where each variable lies."""
        records = self._count()
        sizes = []  # 0 for the unlimited dimension
        for _ in self._list():
            self._skip(self._count())  # name
            sizes.append(self._count())
        self._skip_attributes()
        variables = []
        for _ in self._list():
            self._skip(self._count())  # name
            shape = [sizes[self._count()] for _ in self._items()]
            self._skip_attributes()
            size = _BYTES_OF_TYPE[self._integer(4)] * math.prod(filter(None, shape))
            self._count()  # the size again, unless it is too large for this field
            variables.append(_Variable(self._integer(self._offset_bytes), size, 0 in shape))
        return records, variables

    def _skip_attributes(self) -> None:
        for _ in self._list():
            self._skip(self._count())  # name
            bytes_each = _BYTES_OF_TYPE[self._integer(4)]
            self._skip(self._count() * bytes_each)

    def _list(self) -> range:
        self._skip(4)  # what it is a list of
        return self._items()

    def _items(self) -> range:
        if (count := self._count()) > _LONGEST_LIST:
            raise IndexError
        return range(count)

    def _skip(self, size: int) -> None:
        if self._stream.tell() + size > self._length:
            raise EOFError
        self._stream.seek(_padded(size), 1)

    def _count(self) -> int:
        return self._integer(self._count_bytes)

    def _integer(self, size: int) -> int:
        data = self._stream.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data, "big")
