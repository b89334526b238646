"""Reads the quantities of a forecast from NetCDF, one lead time at a time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from ampt._errors import AmptError

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Quantity:
    """`variables` is one NetCDF variable, or the two components of a speed."""

    title: str
    variables: tuple[str, ...]
    absurd: float = math.inf  # a member this far from the control has blown up


QUANTITIES = {
    "t_2m": Quantity("2 m temperature", ("t_2m",), absurd=100.0),
    "wind_10m": Quantity("10 m wind speed", ("wind_10m",), absurd=200.0),
    "precipitation": Quantity("Precipitation", ("precipitation",), absurd=1e4),
    "t": Quantity("Temperature", ("t",), absurd=100.0),
    "wind": Quantity("Wind speed", ("u", "v"), absurd=200.0),
}

_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0}
_SECONDS |= {"h": 3600.0, "hr": 3600.0, "hour": 3600.0, "d": 86400.0, "day": 86400.0}


@dataclass(frozen=True)
class Layout:
    """Where a quantity has values. At a single level, `levels` is empty."""

    units: str
    levels: tuple[float, ...]
    level_label: str


@contextmanager
def opened(path: Path) -> Iterator[netCDF4.Dataset]:
    try:
        with netCDF4.Dataset(path) as dataset:
            yield dataset
    except (OSError, RuntimeError) as error:
        raise AmptError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def lead_hours(dataset: netCDF4.Dataset, quantity: Quantity) -> Array:
    """Hours since the first record."""
    axis = _variable(dataset, quantity.variables[0]).dimensions[0]
    along = [v for v in dataset.variables.values() if v.dimensions == (axis,)]
    for variable in sorted(along, key=lambda v: v.name != axis):
        unit = str(getattr(variable, "units", "")).lower().partition(" since ")[0].strip()
        if seconds := _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s")):
            times = _floats(variable[:])
            return (times - times[:1]) * seconds / 3600
    raise AmptError(
        f"the first dimension of '{quantity.variables[0]}', '{axis}', has no coordinate "
        "with units such as 'seconds since 2014-02-01'"
    )


def layout(dataset: netCDF4.Dataset, quantity: Quantity) -> Layout:
    variable = _variable(dataset, quantity.variables[0])
    units = str(getattr(variable, "units", ""))
    if variable.ndim == 3 or variable.shape[1] == 1:
        return Layout(units, (), "")
    axis = variable.dimensions[1]
    coordinate = dataset.variables.get(axis)
    if coordinate is None or coordinate.ndim != 1:
        return Layout(units, tuple(range(1, variable.shape[1] + 1)), axis)
    label = with_units(axis, str(getattr(coordinate, "units", "")))
    return Layout(units, tuple(_floats(coordinate[:]).tolist()), label)


def with_units(label: str, units: str) -> str:
    return f"{label} ({units})" if units else label


def read(dataset: netCDF4.Dataset, quantity: Quantity, record: int) -> Array:
    """The values as [level, y, x]: NaN where the file marks them missing, inf where not finite."""
    components = []
    for name in quantity.variables:
        stored = _variable(dataset, name)[record]
        values = _floats(stored)
        values[~np.isfinite(values) & ~np.ma.getmaskarray(stored)] = np.inf
        components.append(values.reshape(-1, *values.shape[-2:]))
    return components[0] if len(components) == 1 else np.hypot(*_unstaggered(*components))


def check_control(path: Path, quantities: Mapping[str, Quantity]) -> None:
    """Raise AmptError unless the forecast is finite, and has the quantities at the same times."""
    with opened(path) as control:
        hours = [lead_hours(control, quantity) for quantity in quantities.values()]
        if len(hours[0]) < 2:
            raise AmptError("it holds fewer than two times")
        if not all(np.array_equal(hours[0], other) for other in hours):
            raise AmptError("its variables are not given at the same times")
        for record, hour in enumerate(hours[0]):
            for name, quantity in quantities.items():
                if np.isinf(read(control, quantity, record)).any():
                    raise AmptError(f"{name} is not finite at hour {hour:g}")


def check_member(path: Path, control_path: Path, quantities: Mapping[str, Quantity]) -> None:
    """Raise AmptError if the forecast stopped short, blew up, or does not match its control."""
    first = next(iter(quantities.values()))
    with opened(path) as member, opened(control_path) as control:
        hours, own_hours = lead_hours(control, first), lead_hours(member, first)
        if len(own_hours) != len(hours):
            raise AmptError(f"it holds {len(own_hours)} times, and the control {len(hours)}")
        if not np.allclose(own_hours, hours):
            raise AmptError("its times are not the control's")
        for record, hour in enumerate(hours):
            for name, quantity in quantities.items():
                values, reference = read(member, quantity, record), read(control, quantity, record)
                if values.shape != reference.shape:
                    raise AmptError(f"{name} is on another grid than the control's")
                departure = np.abs(values - reference)[~np.isnan(reference)].max(initial=0.0)
                if not np.isfinite(departure):
                    raise AmptError(f"{name} is missing or not finite at hour {hour:g}")
                if departure > quantity.absurd:
                    raise AmptError(f"{name} is {departure:.3g} off the control at hour {hour:g}")


def _variable(dataset: netCDF4.Dataset, name: str) -> Any:
    if name not in dataset.variables:
        raise AmptError(f"it has no variable '{name}', only {', '.join(dataset.variables)}")
    variable = dataset.variables[name]
    if variable.ndim not in (3, 4):
        raise AmptError(f"'{name}' has dimensions {variable.dimensions}, not (time, [level,] y, x)")
    return variable


def _floats(stored: Any) -> Array:
    return np.asarray(np.ma.filled(stored.astype(np.float64), np.nan))


def _unstaggered(u: Array, v: Array) -> Sequence[Array]:
    """Components with one face more than there are points are averaged to the points."""
    if u.shape[2] == v.shape[2] + 1:
        u = (u[:, :, 1:] + u[:, :, :-1]) / 2
    if v.shape[1] == u.shape[1] + 1:
        v = (v[:, 1:] + v[:, :-1]) / 2
    if u.shape != v.shape:
        raise AmptError(f"the wind components have the shapes {u.shape} and {v.shape}")
    return u, v
