"""Array types, and helpers that follow an array's order in memory."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Doubles = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]

CHUNK_POINTS = 16384  # temporaries of this size stay in the cache
_CACHE_LINE = 64
LEVELS_FIRST = (2, 0, 1)  # the order in memory in which a column lies in one piece


def memory_order(array: Array) -> tuple[int, ...]:
    """The axes from fastest to slowest. The stride of an axis of length 1 means nothing."""
    return tuple(
        sorted(range(array.ndim), key=lambda a: (array.shape[a] == 1, abs(array.strides[a])))
    )


def slowest_axis(array: Array) -> int:
    """The outermost axis in memory, of those that have more than one point."""
    long_axes = [axis for axis in memory_order(array) if array.shape[axis] > 1]
    return long_axes[-1] if long_axes else array.ndim - 1


def empty_in_order(shape: Sequence[int], order: Sequence[int], dtype: type = np.float32) -> Array:
    """An array whose axes lie in memory in `order`, fastest first."""
    return _in_order(np.empty, shape, order, dtype)


def zeros_in_order(shape: Sequence[int], order: Sequence[int]) -> Singles:
    return _in_order(np.zeros, shape, order, np.float32)


def copy_in_order(values: Singles, order: Sequence[int]) -> Singles:
    copy = empty_in_order(values.shape, order)
    copy[...] = values
    return copy


def empty_aligned(shape: Sequence[int], dtype: type) -> Array:
    """In C's order, from the start of a cache line, which suits the widest vectors too."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + _CACHE_LINE, np.uint8)
    start = -room.__array_interface__["data"][0] % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


def chunks(array: Array) -> Iterator[tuple[slice, ...]]:
    """Indices that cover `array` in small pieces, each close together in memory."""
    axis = slowest_axis(array)
    step = max(1, CHUNK_POINTS * array.shape[axis] // array.size)
    for start in range(0, array.shape[axis], step):
        yield tuple(
            slice(start, start + step) if a == axis else slice(None) for a in range(array.ndim)
        )


def _in_order(
    make: Callable[..., Array], shape: Sequence[int], order: Sequence[int], dtype: type
) -> Array:
    slowest_first = list(reversed(order))
    return make([shape[axis] for axis in slowest_first], dtype).transpose(np.argsort(slowest_first))
