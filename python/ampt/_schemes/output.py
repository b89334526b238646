"""An array that `get` offers, as what it is made from. C writes it in one pass."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ampt._base.arrays import Array, Doubles, empty_in_order, memory_order
from ampt._base.c_views import view, view_fields
from ampt._kernels import ffi, lib
from ampt._schemes.factors import Law


class Output(NamedTuple):
    """law(taper · Σ weight · values) where `counted`, and elsewhere 0.

    Arrays are [i, j, level], may be larger than the output, and repeat along axes of length 1.
    There is one of `values`, or with `weights` two in real32, and perhaps a third that has none.
    """

    values: Sequence[Array]
    weights: Doubles | None = None
    taper: Doubles | None = None
    law: Law = Law()
    counted: Array | None = None

    def write(self, out: Array) -> None:
        order, source = memory_order(out), self.values[0]
        made = ffi.new("output *", {"form": self.law.form, "clip": self.law.clip})
        made.least, made.most = self.law.bounds
        offset, slope = self.law.offset, self.law.slope
        if isinstance(offset, np.ndarray) and isinstance(slope, np.ndarray):
            made.offsets, made.slopes = (view_fields(a.transpose(order)) for a in (offset, slope))
        else:
            made.offset, made.slope = offset, slope
        made.values = [view_fields(values.transpose(order)) for values in self.values]
        if self.weights is not None:
            made.weights = self.weights.tolist()
        for member in ("taper", "counted"):
            if (array := getattr(self, member)) is not None:
                setattr(made, member, view_fields(array.transpose(order)))
        # Values that are repeated, or lie in another order, are read while they are in the cache.
        is_turned = source.shape[order[2]] == 1 or memory_order(source)[2] != order[2]
        turned = out.transpose(order)
        lib.write_output(made, view(turned), turned.shape, is_turned)


def summed(parts: Sequence[Output], order: Sequence[int]) -> Output:
    """As one array, whose axes lie in memory in `order`."""
    arrays = [empty_in_order(part.values[0].shape, order, np.float64) for part in parts]
    for part, array in zip(parts, arrays, strict=True):
        part.write(array)
    total, *others = sorted(arrays, key=np.size, reverse=True)
    for array in others:
        total += array
    return Output([total])
