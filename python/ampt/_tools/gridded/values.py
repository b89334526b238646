"""The values of a stored variable, as numbers or texts."""

from collections.abc import Mapping
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

Array = NDArray[np.float64]

_ROUNDING_OF_ZERO = 0.01  # in steps of the packing


def variables(data: xr.Dataset) -> dict[str, xr.Variable]:
    return {str(name): variable for name, variable in data.variables.items()}


def spread_over(variable: xr.Variable, sizes: Mapping[str, int]) -> NDArray[Any]:
    """Its values, repeated along the dimensions that it lacks."""
    return np.asarray(variable.set_dims(dict(sizes)).values)  # type: ignore[no-untyped-call]


def dimensions(variable: xr.Variable) -> tuple[str, ...]:
    return tuple(map(str, variable.dims))


def attribute(owner: xr.Variable | xr.Dataset | None, name: str) -> str:
    return "" if owner is None else str(owner.attrs.get(name, "")).strip()


def is_numeric(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "fiu"


def numbers(variable: xr.Variable, not_finite: float | None = None) -> Array:
    """Unpacked, with NaN for what the file marks as missing, and `not_finite` for other NaN.

    xarray's own decoding knows neither NetCDF's default fill value nor `valid_range`, and
    unpacks in real32, in which 9 × 0.1 exceeds 0.9.
    """
    stored = np.asarray(variable.values)
    marks = {name: _as_stored(value, stored.dtype) for name, value in variable.attrs.items()}
    marks.setdefault("_FillValue", _as_stored(_default_fill(stored.dtype), stored.dtype))
    if stored.dtype.kind == "i" and attribute(variable, "_Unsigned").lower() == "true":
        stored = stored.astype(f"u{stored.itemsize}")
        marks = {name: mark.astype(stored.dtype) for name, mark in marks.items()}
    values = _unpacked(stored, variable)
    if not_finite is not None:
        values[~np.isfinite(values)] = not_finite
    values[_is_missing(stored, marks)] = np.nan
    return values


def tidy(values: Array) -> Array:
    """Seven digits, so that coordinates match between real32, real64 and text."""
    codes, distinct = pd.factorize(np.ravel(values))
    rounded = [float(f"{value:.7g}") for value in distinct]
    return np.asarray(np.take([*rounded, np.nan], codes)).reshape(np.shape(values))


def texts(variable: xr.Variable) -> NDArray[np.str_]:
    """In the variable's shape. What is missing is empty."""
    stored = np.asarray(variable.values)
    if is_numeric(variable):
        return np.where(np.isnan(numbers(variable)), "", stored.astype(str))
    words = [
        word.decode(errors="backslashreplace") if isinstance(word, bytes) else str(word)
        for word in stored.flat
    ]
    return np.array([word.partition("\0")[0] for word in words], str).reshape(stored.shape)


def _unpacked(stored: NDArray[Any], variable: xr.Variable) -> Array:
    values = stored.astype(np.float64)
    if {"scale_factor", "add_offset"} & set(variable.attrs):
        scale = _as_meant(variable.attrs.get("scale_factor", 1.0))
        values *= scale
        values += _as_meant(variable.attrs.get("add_offset", 0.0))
        if stored.dtype.kind in "iu":  # an offset that cancels must leave no drizzle
            values[np.abs(values) < _ROUNDING_OF_ZERO * abs(scale)] = 0.0
    return values


def _is_missing(stored: NDArray[Any], marks: dict[str, NDArray[Any]]) -> NDArray[np.bool_]:
    missing = np.zeros(stored.shape, bool)
    for code in (*marks["_FillValue"], *marks.get("missing_value", ())):
        missing |= np.isnan(stored) if np.isnan(code) else stored == code
    limits = marks.get("valid_range", np.zeros(0))
    for lowest in limits[:1] if len(limits) == 2 else marks.get("valid_min", ()):
        missing |= stored < lowest
    for highest in limits[1:] if len(limits) == 2 else marks.get("valid_max", ()):
        missing |= stored > highest
    return missing


def _default_fill(dtype: np.dtype[Any]) -> object:
    return netCDF4.default_fillvals.get(dtype.str[1:])


def _as_stored(attribute: object, dtype: np.dtype[Any]) -> NDArray[Any]:
    """The attribute's numbers in the variable's type; none if that type cannot hold them."""
    given = np.ravel(np.asarray(attribute))
    if given.dtype.kind not in "fiu":
        return np.zeros(0, dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        cast = given.astype(dtype)
    return cast if dtype.kind == "f" or np.array_equal(cast, given) else cast[:0]


def _as_meant(number: Any) -> float:
    """0.1 for the 0.10000000149 of real32."""
    value = float(np.ravel(number)[0])
    return float(str(np.float32(value))) if float(np.float32(value)) == value else value
