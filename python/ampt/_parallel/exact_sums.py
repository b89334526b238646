"""|tendency| as scaled integers, whose sums do not depend on their order.

Tendencies are [i, j, level]. `counted` says which points count. It is [i, j, level] or
[i, j, 1], or None for all.
"""

import numpy as np

from ampt._base.arrays import Array, Doubles, Integers, chunks, slowest_axis


def level_maxima(tendency: Array, counted: Array | None) -> Doubles:
    """max |tendency| on each level; NaN if there is one."""
    where = True if counted is None else counted
    # NumPy is slow on short rows. Taking the outermost axis of memory first gives it long ones.
    outermost = slowest_axis(tendency)
    axes = (0, 1) if outermost == 2 else outermost
    highest = tendency.max(axis=axes, initial=0, where=where, keepdims=True)
    lowest = tendency.min(axis=axes, initial=0, where=where, keepdims=True)
    return np.asarray(np.maximum(highest, -lowest).max(axis=(0, 1), initial=0), dtype=np.float64)


def level_units(maxima: Doubles, points: int) -> Doubles:
    """The power of two that stands for 1 on each level: as small as lets `points` be summed."""
    bits = min(52, 62 - points.bit_length())
    return np.asarray(np.ldexp(1.0, np.maximum(np.frexp(maxima)[1], -900) - bits))


def quantise(
    tendency: Array, units: Doubles, counted: Array | None, weights: Doubles | None = None
) -> Integers:
    scaled = np.abs(tendency, dtype=np.float64)
    if weights is not None:
        scaled *= weights
    if counted is not None:
        np.copyto(scaled, 0.0, where=~counted)
    scaled *= 1 / units
    return np.asarray(np.rint(scaled, out=scaled).astype(np.int64))


def level_sums(
    tendency: Array, units: Doubles, counted: Array | None, weights: Doubles | None = None
) -> Integers:
    """`weights` are [i, j, 1], and at most 1."""
    sums = np.zeros(len(units), np.int64)
    for part in chunks(tendency) if tendency.size else ():
        used = None if counted is None else np.broadcast_to(counted, tendency.shape)[part]
        share = None if weights is None else weights[part[:2]]
        sums[part[2]] += quantise(tendency[part], units[part[2]], used, share).sum(axis=(0, 1))
    return sums
