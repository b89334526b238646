"""Tells a fill value among tendencies, in the same way on any layout.

No bound on the size would do: a number concentration has tendencies of millions. A fill value
stands far above all other values, and is mostly spelt in a well-known way.
"""

import math
import re

import numpy as np

from ampt._base import AmptError, Array, Doubles
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import Tendency
from ampt._parallel import Team
from ampt._parallel.exact_sums import level_maxima
from ampt._settings.field import WATER_SPECIES
from ampt._settings.names import KNOWN_FIELDS

_LARGEST = 1e30  # anything beyond is a fill value, and would overflow real32
_SMALLEST = 1.0  # per second. No tendency of the known fields comes near it in SI units
_GAP_IF_SPELT, _GAP_IF_KNOWN = 10.0, 1000.0
_SMALLEST_IF_ALONE = 777.0  # with no other value to go by
_MOST_FILLS = 4  # different ones in one array
# To six digits: 99.9, 9999, 888888, 1e20, 9e33, the ends of integers, and netCDF's own.
_SPELLINGS = re.compile(
    r"(9\.9+|8\.88+9?|7\.77+8?)0*e.*|[19]\.0+e\+(0[7-9]|[1-9]\d+)"
    r"|3\.276[678]0e\+04|6\.553[45]0e\+04|2\.14748e\+09|9\.96921e\+36|3\.40282e\+38"
)


def usable_maxima(geometry: Geometry, tendency: Tendency) -> Doubles:
    """This rank's max |tendency| on each level. Refuses NaN, and what is surely a fill value."""
    maxima = level_maxima(tendency.values, tendency.counted)
    if not (maxima <= _LARGEST).all():
        _refuse_first(geometry, tendency, ~(_moduli(tendency) <= _LARGEST))
    return maxima


def refuse_fill_values(team: Team, geometry: Geometry, tendency: Tendency, largest: float) -> None:
    """`largest` is the greatest modulus on all ranks. Collective."""
    is_known = tendency.field in (*KNOWN_FIELDS, *WATER_SPECIES)
    if largest < _SMALLEST or not (is_known or _is_spelt_like_a_fill(largest)):
        return
    moduli, fill, below = _moduli(tendency), largest, largest
    for _ in range(_MOST_FILLS):
        own = moduli.max(initial=0, where=moduli < below)
        fill, below = below, team.maximum(np.array([own], np.float64))[0]
        if below < _SMALLEST or not _is_spelt_like_a_fill(below):
            break
    if _is_spelt_like_a_fill(fill):
        stands_out = fill > _GAP_IF_SPELT * below if below else fill >= _SMALLEST_IF_ALONE
    else:
        stands_out = 0 < _GAP_IF_KNOWN * below < fill
    with team.agreeing("step"):
        if stands_out and (moduli >= fill).any():
            _refuse_first(geometry, tendency, moduli >= fill)


def _moduli(tendency: Tendency) -> Array:
    return np.where(True if tendency.counted is None else tendency.counted, abs(tendency.values), 0)


def _refuse_first(geometry: Geometry, tendency: Tendency, unusable: Array) -> None:
    level, i, j = np.argwhere(unusable.transpose(2, 0, 1))[0].tolist()
    value = float(tendency.values[i, j, level])
    raise AmptError(
        f"'{tendency.name}' is {'NaN' if math.isnan(value) else f'{value:g}'} at "
        f"{geometry.locate(i, j, level)}. "
        "A tendency must be finite, and no fill value. To leave points out, pass a mask."
    )


def _is_spelt_like_a_fill(modulus: float) -> bool:
    return bool(_SPELLINGS.fullmatch(f"{modulus:.5e}"))
