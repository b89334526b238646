"""Slips of unit in the temperature and pressure that the formulas read."""

import numpy as np

from ampt._arrays import chunks
from ampt._errors import AmptError
from ampt._grid import Grid
from ampt._host.arrays import HostArrays
from ampt._views import pointer

_COLDEST = 100.0  # K: below any air, and above any air in Celsius
_LEAST_BOTTOM_PRESSURE = 2000.0  # Pa: above any pressure in hPa, and below any under 20 km
_HIGHEST_BOTTOM = 20e3


def check_units(host: HostArrays, grid: Grid) -> None:
    """Reads every point."""
    name = host.needs.temperature
    if name is None or not host.owned(name).size:
        return
    if (coldest := host.views[name].min()) < _COLDEST:
        what = "the full potential temperature" if name == "theta" else "temperature"
        raise AmptError(f"'{name}' goes down to {coldest:g}. Pass {what} in kelvin, not Celsius.")

    p, p_ref = host.views["p"], host.views.get("p_ref")
    label = "'p'" if p_ref is None else "'p' + 'p_ref'"
    least = min((p[at] if p_ref is None else p[at] + p_ref[at]).min() for at in chunks(p))
    if least <= 0:
        raise AmptError(
            f"{label} goes down to {least:g}. Pass the full pressure in Pa, or its deviation "
            "together with 'p_ref'."
        )
    bottom = (slice(None), slice(None), int(grid.levels.argmin()))
    least = (p[bottom] if p_ref is None else p[bottom] + p_ref[bottom]).min()
    if least < _least_bottom_pressure(grid):
        raise AmptError(
            f"{label} is {least:g} on the lowest level. Pass pressure in Pa, not hPa, and a "
            "deviation together with 'p_ref'."
        )


class UnitProbe:
    """Reads one point on every step, to tell when `check_units` is worth its time."""

    def __init__(self, host: HostArrays, grid: Grid, temperature: str) -> None:
        bottom = int(grid.levels.argmin())
        self._no_reference = np.zeros((1, 1, len(grid.levels)))
        self._t, self._p, self._p_ref = (
            pointer(view[:, :, bottom], "float" if view.itemsize == 4 else "double")
            for view in (
                host.views[temperature],
                host.views["p"],
                host.views.get("p_ref", self._no_reference),
            )
        )
        self._least_pressure = _least_bottom_pressure(grid)

    def is_suspect(self) -> bool:
        return bool(self._t[0] < _COLDEST or self._p[0] + self._p_ref[0] <= self._least_pressure)


def _least_bottom_pressure(grid: Grid) -> float:
    return _LEAST_BOTTOM_PRESSURE if grid.levels.min() < _HIGHEST_BOTTOM else 0.0
