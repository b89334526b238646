"""From tendencies to scalings: their means, and the fill values that must stay out of them."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ampt._base import AmptError, Array, Doubles
from ampt._geometry.protocol import Geometry, Window
from ampt._host.arrays import HostArrays, Tendency
from ampt._parallel import Team
from ampt._parallel.exact_sums import Summand, areas_of, level_maxima, level_sums, level_units
from ampt._plan import Term
from ampt._scaling.scalings import Maxima, Values
from ampt._settings.field import KNOWN_FIELDS, WATER_SPECIES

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


def own_maxima(team: Team, geometry: Geometry, terms: Sequence[Term], host: HostArrays) -> Maxima:
    """Refuses NaN, and what is surely a fill value."""
    maxima = {}
    for term in () if host.is_empty else terms:
        tendency = host.averaged(term)
        maxima[term.name] = level_maxima(team.threads, tendency.values, tendency.counted)
        if not (maxima[term.name] <= _LARGEST).all():
            _refuse_first(geometry, tendency, ~(_moduli(tendency) <= _LARGEST))
    return maxima


def averages(
    team: Team,
    geometry: Geometry,
    terms: Sequence[Term],
    host: HostArrays,
    own: Maxima,
    windows: Mapping[str, Window],
    reuse: Values,
) -> Values:
    """Collective. Those of `reuse` may be overwritten, but not before all have been checked."""
    host.agree_on_masks(team)
    depths = {term: host.depth(term.field) for term in terms}
    parts = [own.get(term.name, np.zeros(depth)) for term, depth in depths.items()]
    maxima = np.split(team.maximum(np.concatenate(parts)), np.cumsum([*depths.values()])[:-1])
    tendencies = [host.averaged(term, n) for term, n in depths.items()]
    for tendency, most in zip(tendencies, maxima, strict=True):
        refuse_fill_values(team, geometry, tendency, most.max())
    fresh: Values = dict.fromkeys(term.name for term in terms)
    for name, (_, _, values, counted), most in zip(fresh, tendencies, maxima, strict=True):
        if most.any() and name in windows:
            fresh[name] = windows[name].means(values, most, counted, reuse.get(name))
        elif most.any():
            fresh[name] = level_means(team, geometry, values, most, counted)
    return fresh


def level_means(
    team: Team, geometry: Geometry, tendency: Array, maxima: Doubles, counted: Array | None
) -> Doubles:
    """𝒫[level] = the weighted mean of |tendency[i, j, level]| over the counted points of all ranks.

    It has the tendency's unit (section 2.3.2). `maxima` are the greatest moduli. Collective.
    """
    columns, summand = geometry.extent.columns, Summand(tendency, counted, geometry.weights)
    units, weight_unit, areas = level_units(maxima, columns), np.ones(1), areas_of(summand)
    if geometry.weights is not None:
        weight_unit = level_units(weight_unit, columns)
    total = level_sums(team.threads, areas, weight_unit.repeat(areas.values.shape[2]))
    own = np.broadcast_arrays(level_sums(team.threads, summand, units), total)
    sums, totals = team.sum(np.array(own))
    return np.asarray(sums / np.maximum(1, totals) * (units / weight_unit))


def refuse_fill_values(team: Team, geometry: Geometry, tendency: Tendency, largest: float) -> None:
    """In the same way on any layout. `largest` is the greatest modulus on all ranks. Collective.

    No bound on the size would do: a number concentration has tendencies of millions. A fill value
    stands far above all other values, and is mostly spelt in a well-known way.
    """
    is_known = tendency.field in (*KNOWN_FIELDS, *WATER_SPECIES)
    if largest < _SMALLEST or not (is_known or is_spelt_like_a_fill(largest)):
        return
    moduli, fill, below = _moduli(tendency), largest, largest
    for _ in range(_MOST_FILLS):
        own = moduli.max(initial=0, where=moduli < below)
        fill, below = below, team.maximum(np.array([own], np.float64))[0]
        if below < _SMALLEST or not is_spelt_like_a_fill(below):
            break
    if is_spelt_like_a_fill(fill):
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


def is_spelt_like_a_fill(modulus: float) -> bool:
    return bool(_SPELLINGS.fullmatch(f"{modulus:.5e}"))
