"""The values of a NetCDF variable, as numbers or texts."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Variable = Any  # netCDF4.Variable, whose attributes are whatever the file holds

_ROUNDING_OF_ZERO = 0.01  # in steps of the packing


def attribute(variable: Variable, name: str) -> str:
    return str(getattr(variable, name, "")).strip()


def unpacked(variable: Variable, window: tuple[slice, ...]) -> NDArray[np.float64]:
    """NaN where masked. The library unpacks in real32, in which 9 × 0.1 exceeds 0.9."""
    values = filled(variable[window])
    if not {"scale_factor", "add_offset"} & set(variable.ncattrs()):
        return values
    scale = _as_meant(getattr(variable, "scale_factor", 1.0))
    offset = _as_meant(getattr(variable, "add_offset", 0.0))
    variable.set_auto_maskandscale(False)
    stored = np.asarray(variable[window])
    variable.set_auto_maskandscale(True)
    if stored.dtype.kind == "i" and attribute(variable, "_Unsigned") in ("true", "True"):
        stored = stored.astype(f"u{stored.itemsize}")
    exact = stored.astype(np.float64) * scale + offset
    if stored.dtype.kind in "iu":  # an offset that cancels must leave no drizzle
        exact = np.where(np.abs(exact) < _ROUNDING_OF_ZERO * abs(scale), 0.0, exact)
    return np.where(np.isnan(values), np.nan, exact)


def _as_meant(number: Any) -> float:
    """0.1 for the 0.10000000149 of real32."""
    value = float(np.ravel(number)[0])
    return float(str(np.float32(value))) if float(np.float32(value)) == value else value


def is_numeric(variable: Variable) -> bool:
    return getattr(variable.datatype, "kind", "O") in "fiu"


def filled(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.array(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan))


def tidy(values: NDArray[Any]) -> NDArray[np.float64]:
    """Seven digits, so that coordinates match between real32, real64 and text."""
    codes, distinct = pd.factorize(filled(values).ravel())
    return np.asarray(np.take([float(f"{value:.7g}") for value in distinct] + [np.nan], codes))


def texts(variable: Variable) -> NDArray[Any]:
    variable.set_auto_chartostring(False)
    values = variable[...]
    if variable.dtype == "S1":
        rows = np.ma.filled(values, b"").reshape(-1, values.shape[-1])
        return np.array([b"".join(row).decode(errors="backslashreplace") for row in rows])
    return np.ravel(np.ma.filled(np.ma.asarray(values).astype(str), ""))


def arrange(values: NDArray[Any], have: tuple[str, ...], want: tuple[str, ...]) -> NDArray[Any]:
    """Order the axes as `want`, with length 1 for those that `have` lacks."""
    names = have + tuple(d for d in want if d not in have)
    expanded = values.reshape(values.shape + (1,) * (len(names) - len(have)))
    return expanded.transpose([names.index(d) for d in want])
