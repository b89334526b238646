"""|tendency| as scaled integers, whose sums do not depend on their order.

Tendencies are [x, y, level]. `land` is [x, y, 1] in the soil, and None in the air.
"""

import numpy as np

from ampt._arrays import Array, Doubles, Integers, chunks

LARGEST_TENDENCY = 1e30  # anything beyond is a fill value, and would overflow real32


def level_maxima(tendency: Array, land: Array | None) -> Doubles:
    """max |tendency| on each level; NaN if there is one."""
    counted = True if land is None else land
    highest = tendency.max(axis=(0, 1), initial=0, where=counted)
    lowest = tendency.min(axis=(0, 1), initial=0, where=counted)
    return np.asarray(np.maximum(highest, -lowest), dtype=np.float64)


def first_unusable_point(tendency: Array, land: Array | None, level: int) -> tuple[int, int]:
    unusable = ~(np.abs(tendency[:, :, level]) <= LARGEST_TENDENCY)
    x, y = np.argwhere(unusable if land is None else unusable & land[:, :, 0])[0].tolist()
    return x, y


def level_units(maxima: Doubles, points: int) -> Doubles:
    """The power of two that stands for 1 on each level: as small as lets `points` be summed."""
    bits = min(52, 62 - points.bit_length())
    return np.asarray(np.ldexp(1.0, np.maximum(np.frexp(maxima)[1], -900) - bits))


def quantise(tendency: Array, units: Doubles, land: Array | None) -> Integers:
    scaled = np.abs(tendency, dtype=np.float64)
    if land is not None:
        np.copyto(scaled, 0.0, where=~land)
    scaled *= 1 / units
    return np.asarray(np.rint(scaled, out=scaled).astype(np.int64))


def level_sums(tendency: Array, units: Doubles, land: Array | None) -> Integers:
    sums = np.zeros(len(units), np.int64)
    for part in chunks(tendency) if tendency.size else ():
        counted = None if land is None else land[part[:2]]
        sums[part[2]] += quantise(tendency[part], units[part[2]], counted).sum(axis=(0, 1))
    return sums
