"""|tendency| as scaled integers, whose sums do not depend on their order.

Tendencies are [i, j, level]. `counted` says which points count. It is [i, j, level] or
[i, j, 1], or None for all. `weights` are [i, j, 1], and at most 1.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ampt._base.arrays import Array, Doubles, Integers, memory_order
from ampt._base.c_views import pointer, view, view_fields
from ampt._kernels import ffi, lib
from ampt._parallel.threads import Threads

LEVEL_GROUP: int = lib.LEVEL_GROUP  # the C loops take so many levels at a time


class Summand(NamedTuple):
    """`bins` is [i, j, 1], in int32: the bin that each column is added to. None: all to one."""

    values: Array
    counted: Array | None
    weights: Doubles | None = None
    bins: Array | None = None

    def parts(self, threads: Threads) -> list["Summand"]:
        """Of the columns."""
        own = self._in_memory_order()
        axis = int(own.values.shape[1] > 1)
        length = own.values.shape[axis]
        spans = threads.split(length, own.values.size // max(1, length))
        return [own._cut(axis, span) for span in spans]

    def maxima(self) -> Doubles:
        maxima = np.zeros(self.values.shape[2])
        for levels in level_groups(len(maxima)):
            lib.level_maxima(self._cut(2, levels)._for_c(), pointer(maxima[levels], "double"))
        return maxima

    def add_to(self, sums: Integers, levels: slice, units: Doubles) -> None:
        """`sums` has one of the `level_groups`, and `units` all levels."""
        own, per_unit = self._in_memory_order()._cut(2, levels), np.zeros(LEVEL_GROUP)
        per_unit[: own.values.shape[2]] = 1 / units[levels]
        lib.sum_into_bins(own._for_c(), pointer(per_unit, "double"), view(own.bins), bin_sums(sums))

    def sums(self, units: Doubles) -> Integers:
        groups = level_groups(len(units))
        sums = np.zeros((len(groups), LEVEL_GROUP), np.int64)
        for levels, own in zip(groups, sums, strict=True):
            self.add_to(own, levels, units)
        return sums.ravel()[: len(units)]

    def _in_memory_order(self) -> "Summand":
        order = memory_order(self.values)
        if order.index(0) < order.index(1):
            return self
        return self._each(lambda array: array.swapaxes(0, 1))

    def _cut(self, axis: int, span: slice) -> "Summand":
        part = (slice(None),) * axis + (span,)
        return self._each(lambda array: array if array.shape[axis] == 1 else array[part])

    def _each(self, change: Callable[[Array], Array]) -> "Summand":
        return Summand(change(self.values), *(a if a is None else change(a) for a in self[1:]))

    def _for_c(self) -> Any:
        arrays = zip(self._fields[:3], self, strict=False)
        members = {name: view_fields(array) for name, array in arrays if array is not None}
        return ffi.new("summand *", {**members, "shape": self.values.shape})


def bin_sums(sums: Integers) -> tuple[Any, int]:
    """For C, from [bin, level]. There are LEVEL_GROUP levels, or half as many."""
    return pointer(sums, "uint64_t"), sums.shape[-1]


def level_groups(levels: int) -> list[slice]:
    return [slice(k, min(k + LEVEL_GROUP, levels)) for k in range(0, levels, LEVEL_GROUP)]


def level_maxima(threads: Threads, tendency: Array, counted: Array | None) -> Doubles:
    """max |tendency| on each level; NaN if there is one."""
    return np.asarray(
        np.max(threads.run(Summand.maxima, Summand(tendency, counted).parts(threads)), 0)
    )


def level_units(maxima: Doubles, points: int) -> Doubles:
    """The power of two that stands for 1 on each level: as small as lets `points` be summed."""
    bits = min(52, 62 - points.bit_length())
    return np.asarray(np.ldexp(1.0, np.maximum(np.frexp(maxima)[1], -900) - bits))


def level_sums(threads: Threads, summand: Summand, units: Doubles) -> Integers:
    return np.asarray(np.sum(threads.run(lambda part: part.sums(units), summand.parts(threads)), 0))


def areas_of(summand: Summand) -> Summand:
    """What a mean of it is divided by: 1 at each point, on as many levels as its mask has."""
    levels = 1 if summand.counted is None else summand.counted.shape[2]
    return summand._replace(values=np.broadcast_to(1.0, (*summand.values.shape[:2], levels)))


def quantise(tendency: Array, units: Doubles, counted: Array | None) -> Integers:
    scaled = np.abs(tendency, dtype=np.float64)
    if counted is not None:
        np.copyto(scaled, 0.0, where=~counted)
    scaled *= 1 / units
    return np.asarray(np.rint(scaled, out=scaled).astype(np.int64))
