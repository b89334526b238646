"""Slips of unit in the temperature and pressure that the formulas read."""

from typing import Any

import numpy as np

from ampt._base import AmptError
from ampt._base.arrays import Array, Doubles, chunks
from ampt._base.c_views import pointer
from ampt._host.arrays import HostArrays
from ampt._plan import Role

COLDEST = 100.0  # K: below any air, and above any air in Celsius
_LEAST_BOTTOM_PRESSURE = 2000.0  # Pa: above any pressure in hPa, and below any under 20 km
_HIGHEST_BOTTOM = 20e3
_MOST_INVERSION = 1.2  # pressure this much higher aloft means that the levels are upside down


def temperature_read(host: HostArrays) -> str | None:
    """Its name, if saturation or the pressure perturbation reads it on this rank."""
    if host.is_empty or not host.names("p", Role.STATE):
        return None
    return "t" if host.names("t", Role.STATE) else "theta"


def check_units(host: HostArrays, heights: Doubles) -> None:
    """Reads every point."""
    if (name := temperature_read(host)) is None:
        return
    label, least = _least(host, name)
    if least < COLDEST:
        advice = ", and a deviation together with 'theta_ref'" if name == "theta" else ""
        raise AmptError(f"{label} goes down to {least:g}. Pass it in kelvin, not Celsius{advice}.")
    label, least = _least(host, "p")
    if least <= 0:
        raise AmptError(
            f"{label} goes down to {least:g}. Pass the full pressure in Pa, or its deviation "
            "together with 'p_ref'."
        )
    label, least = _least(host, "p", _bottom(heights))
    top = slice(-1, None) if heights[0] <= heights[-1] else slice(0, 1)
    if least * _MOST_INVERSION < (aloft := _least(host, "p", top)[1]) < np.inf:
        raise AmptError(
            f"{label} is {least:g} on the lowest level and {aloft:g} on the highest. Give levels "
            "as heights in metres, in the order of the arrays."
        )
    if least < least_bottom_pressure(heights):
        raise AmptError(
            f"{label} is {least:g} on the lowest level. Pass pressure in Pa, not hPa, and a "
            "deviation together with 'p_ref'."
        )


class UnitProbe:
    """Reads one point on every step, to tell when `check_units` is worth its time."""

    def __init__(self, host: HostArrays, heights: Doubles, temperature: str) -> None:
        valid = _valid(host)[:, :, _bottom(heights)]
        x, y, _ = np.unravel_index(valid.argmax(), valid.shape)

        def corner(name: str) -> Any:
            if (view := host.views.get(name)) is None:
                return (0.0,)
            if not valid.any():
                return (np.nan,)
            return pointer(
                view[x:, y:, _bottom(heights)], "float" if view.itemsize == 4 else "double"
            )

        self._t, self._t_ref = corner(temperature), corner(f"{temperature}_ref")
        self._p, self._p_ref = corner("p"), corner("p_ref")
        self._least_pressure = least_bottom_pressure(heights)

    def is_suspect(self) -> bool:
        t, p = self._t[0] + self._t_ref[0], self._p[0] + self._p_ref[0]
        return bool(t < COLDEST or p <= self._least_pressure)


def _least(host: HostArrays, name: str, levels: slice = slice(None)) -> tuple[str, float]:
    """The name of the full field, and its minimum."""
    values, valid = host.views[name][:, :, levels], _valid(host)[:, :, levels]
    if f"{name}_ref" not in host.views:
        is_whole = not host.masks and host.own_columns is None  # which is quicker
        return f"'{name}'", float(values.min(initial=np.inf, where=is_whole or valid))
    reference = host.views[f"{name}_ref"][:, :, levels]
    least = min(
        (values[part] + reference[part]).min(initial=np.inf, where=valid[part])
        for part in chunks(values)
    )
    return f"'{name}' + '{name}_ref'", float(least)


def _valid(host: HostArrays) -> Array:
    """In padding and under a mask of the air, temperature and pressure may hold anything."""
    valid: Any = True if host.own_columns is None else host.own_columns
    for field in ("t", "theta", "p", "qv"):
        valid = valid & (host.masks.get(field, 1) >= 0.5)
    return np.broadcast_to(valid, host.views["p"].shape)


def _bottom(heights: Doubles) -> slice:
    return slice(0, 1) if heights[0] <= heights[-1] else slice(-1, None)


def least_bottom_pressure(heights: Doubles) -> float:
    return _LEAST_BOTTOM_PRESSURE if heights.min() < _HIGHEST_BOTTOM else 0.0
