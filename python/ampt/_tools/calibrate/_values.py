"""What files get wrong in silence: fill values that they do not declare, and other units."""

import re

import numpy as np

from ampt._scaling.averaging import is_spelt_like_a_fill
from ampt._tools.gridded.values import Array

_SURELY_A_FILL, _GAP, _MOST_FILLS = 1e15, 10.0, 4
_GRAMS = re.compile(r"g[ .*]*(/ ?kg|kg\W*-1)")
_SECONDS_IN = {"days?|d": 86400.0, "hours?|hr?": 3600.0, "min(utes?)?": 60.0}


def drop_fill_values(values: Array) -> None:
    """NaN, in place, for a value such as 9999 or 1e20 that stands far above all others."""
    for _ in range(_MOST_FILLS):
        top = max(np.fmax.reduce(sign * values, axis=None, initial=0.0) for sign in (1, -1))
        if top < 1 or not (top > _SURELY_A_FILL or is_spelt_like_a_fill(top)):
            return
        moduli = np.abs(values)
        if top < min(_SURELY_A_FILL, _GAP * moduli.max(initial=0.0, where=moduli < top)):
            return
        values[moduli >= min(top, _SURELY_A_FILL)] = np.nan


def factor_to_si(field: str, part: str, units: str, notes: list[str]) -> float:
    """For an 'error' or a 'tendency'. Humidity is often kept in g/kg, and heating in K/day."""
    text = units.lower()
    factor = 1e-3 if _GRAMS.match(text) else 1.0
    for words, seconds in _SECONDS_IN.items() if part == "tendency" else ():
        if re.search(rf"(/ ?|per )({words})\b|\b({words})\W*-1", text):
            factor /= seconds
    if factor != 1:
        notes.append(f"The {part} of '{field}' is in {units}, and was converted to SI units.")
    return factor
