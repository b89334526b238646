"""Forecasts in NetCDF: one variable with a member dimension, and the observations beside it."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.tables import Spelling, mask_missing_codes, plain_name
from ampt._tools.verify._source import COLUMNS, Block

Variable = Any  # netCDF4.Variable, whose attributes are whatever the file holds

VALUES_IN_A_BLOCK = 1_000_000
_MEMBER = "(ensemble)?members?|realizations?|realisations?|ensemble|ens|number"
_LEVEL = COLUMNS.patterns["level"] + "|z|height|altitude|pressure|airpressure"
_HOURS_IN = {
    "h|hrs?|hours?": 1.0,
    "d|days?": 24.0,
    "mins?|minutes?": 1 / 60,
    "s|secs?|seconds?": 1 / 3600,
    "ns|nanoseconds?": 1 / 3.6e12,
}


@dataclass(frozen=True)
class _Coordinate:
    """A label for each point of some of the dimensions."""

    dimensions: tuple[str, ...]
    labels: pd.Categorical  # flattened


class NetcdfEnsemble:
    """Each point of the dimensions other than the member's is a case."""

    origin_name = "case"

    def __init__(
        self, path: Path, spelling: Spelling, variable: str | None, observation: str | None
    ) -> None:
        self.path = path
        self.notes: list[str] = []
        self._spelling = spelling
        with self._open() as file:
            forecast, self._member = self._find_forecast(file, variable)
            sizes = dict(zip(forecast.dimensions, forecast.shape, strict=True))
            if 0 in sizes.values():
                raise AmptError(f"{path}: {forecast.name!r} is empty.")
            self.member_names = [f"{self._member} {n}" for n in range(sizes.pop(self._member))]
            self._sizes: dict[str, int] = sizes
            observed = self._find_observation(file, observation, forecast)
            self._names = (forecast.name, observed.name)
            self._keys = self._find_keys(file)

    def blocks(self) -> Iterator[Block]:
        done = 0
        with self._open() as file:
            for window in self._windows():
                members = self._read(file[self._names[0]], window, (*self._sizes, self._member))
                observation = self._read(file[self._names[1]], window, tuple(self._sizes)).ravel()
                origin = done + np.arange(observation.size)
                done += observation.size
                index = np.unravel_index(origin, tuple(self._sizes.values()))
                place = dict(zip(self._sizes, index, strict=True))
                keys = {key: self._labels(c, place) for key, c in self._keys.items()}
                yield Block(origin + 1, observation, members.reshape(observation.size, -1), keys)

    @contextmanager
    def _open(self) -> Iterator[netCDF4.Dataset]:
        try:
            with netCDF4.Dataset(self.path.resolve()) as file:
                self._refuse_if_cut_short(file)
                yield file
        except (OSError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise AmptError(f"{self.path}: cannot be read: {reason}.") from error

    def _refuse_if_cut_short(self, file: netCDF4.Dataset) -> None:
        """The library reads zeros past the end of a file in a classic format."""
        if file.data_model.startswith("NETCDF3"):
            needed = sum(v.size * v.dtype.itemsize for v in file.variables.values())
            if self.path.stat().st_size < needed:
                raise AmptError(f"{self.path}: the file is cut short. Copy or write it again.")

    def _find_forecast(self, file: netCDF4.Dataset, name: str | None) -> tuple[Variable, str]:
        member_dimensions = [
            dimension
            for dimension in file.dimensions
            if re.fullmatch(_MEMBER, plain_name(dimension))
            or getattr(file.variables.get(dimension), "standard_name", "") == "realization"
        ]
        ensembles = {
            key: (variable, dimension)
            for key, variable in file.variables.items()
            for dimension in member_dimensions
            if dimension in variable.dimensions and variable.ndim > 1 and _is_numeric(variable)
        }
        if not ensembles:
            raise AmptError(
                f"{self.path}: no variable has a dimension called member, realization or number. "
                f"The dimensions are: {', '.join(file.dimensions)}."
            )
        if name is None and len(ensembles) == 1:
            return next(iter(ensembles.values()))
        if name not in ensembles:
            fault = "ambiguous: several variables have" if name is None else f"no {name!r} with"
            raise AmptError(
                f"{self.path}: {fault} a member dimension. "
                f"Choose with --variable from: {', '.join(ensembles)}."
            )
        return ensembles[name]

    def _find_observation(
        self, file: netCDF4.Dataset, name: str | None, forecast: Variable
    ) -> Variable:
        long = {dimension for dimension, size in self._sizes.items() if size > 1}
        fitting = [
            key
            for key, variable in file.variables.items()
            if long <= set(variable.dimensions) <= set(self._sizes) and _is_numeric(variable)
        ]
        own = re.escape(plain_name(forecast.name))
        usual = f"({own})?({COLUMNS.patterns['observation']})({own})?"
        names = [name] if name else [k for k in fitting if re.fullmatch(usual, plain_name(k))]
        if len(names) != 1 or names[0] not in fitting:
            raise AmptError(
                f"{self.path}: the observations must be a variable with the dimensions "
                f"({', '.join(self._sizes)}), called 'observation' or named with --observation. "
                f"Variables with those dimensions: {', '.join(fitting) or 'none'}."
            )
        observed = file[names[0]]
        units = [str(getattr(variable, "units", "")) for variable in (forecast, observed)]
        if all(units) and units[0] != units[1]:
            self.notes.append(
                f"{self.path}: the forecasts are in {units[0]!r}, and the observations in "
                f"{units[1]!r}. Nothing was converted."
            )
        return observed

    def _find_keys(self, file: netCDF4.Dataset) -> dict[str, _Coordinate]:
        start, lead, time, level = (
            self._find(file, pattern)
            for pattern in (
                COLUMNS.patterns["start"],
                COLUMNS.patterns["lead_hours"],
                "(valid)?time",
                _LEVEL,
            )
        )
        keys = {}
        if start is not None or time is not None:
            dated = time if start is None else start
            keys["start"] = self._coordinate(dated, self._dates(dated))
        if lead is not None:
            keys["lead_hours"] = self._coordinate(lead, self._hours(lead))
        elif start is not None and time is not None:
            keys["lead_hours"] = self._hours_between(start, time)
        # A height along the stations' dimension is their elevation, not a level.
        if level is not None and level.dimensions == (level.name,):
            keys["level"] = self._coordinate(level, _tidy(level[...]))
        spanned = {dimension for key in keys.values() for dimension in key.dimensions}
        station = self._find(file, COLUMNS.patterns["station"] + "|timeseriesid")
        rest = tuple(d for d, size in self._sizes.items() if d not in spanned and size > 1)
        if station is not None and set(rest) <= set(station.dimensions):
            keys["station"] = self._coordinate(station, _texts(station))
        elif rest:
            axes = [_texts(file[d]) if d in file.variables else range(self._sizes[d]) for d in rest]
            names = [" ".join(map(str, point)) for point in product(*axes)]
            keys["station"] = _Coordinate(rest, pd.Categorical(names))
        return keys

    def _find(self, file: netCDF4.Dataset, pattern: str) -> Variable | None:
        """A variable along the cases' dimensions, by its CF role or else by its name."""
        for attribute in ("cf_role", "standard_name", "name"):
            for variable in file.variables.values():
                dimensions = variable.dimensions[: -1 if variable.dtype == "S1" else None]
                if (
                    re.fullmatch(pattern, plain_name(str(getattr(variable, attribute, ""))))
                    and set(dimensions) <= set(self._sizes)
                    and variable.name not in self._names
                ):
                    return variable
        return None

    def _coordinate(self, variable: Variable, labels: NDArray[Any]) -> _Coordinate:
        dimensions = tuple(d for d in variable.dimensions if d in self._sizes)
        return _Coordinate(dimensions, pd.Categorical(np.ravel(labels)))

    def _dates(self, variable: Variable) -> NDArray[Any]:
        units = str(getattr(variable, "units", ""))
        if " since " not in units or not _is_numeric(variable):
            return _texts(variable)
        codes, values = pd.factorize(_filled(variable[...]).ravel())
        try:
            dates = netCDF4.num2date(values, units, getattr(variable, "calendar", "standard"))
        except (ValueError, OverflowError) as error:
            raise AmptError(f"{self.path}: {variable.name!r} in {units!r}: {error}.") from None
        return np.asarray(
            np.take([date.isoformat() for date in np.asarray(dates).flat] + [""], codes)
        )

    def _hours(self, variable: Variable) -> NDArray[np.float64]:
        units = str(getattr(variable, "units", "hours")).split(" since ")[0].strip().lower()
        for pattern, hours in _HOURS_IN.items():
            if re.fullmatch(pattern, units) and _is_numeric(variable):
                return _tidy(_filled(variable[...]) * hours)
        raise AmptError(
            f"{self.path}: {variable.name!r} in {units!r} is not a lead time. "
            "Use numbers of seconds, minutes, hours or days."
        )

    def _hours_between(self, start: Variable, time: Variable) -> _Coordinate:
        dimensions = tuple(d for d in self._sizes if d in start.dimensions + time.dimensions)
        try:
            begin, end = (
                _arrange(self._dates(v).astype("M8[s]").reshape(v.shape), v.dimensions, dimensions)
                for v in (start, time)
            )
        except ValueError:
            raise AmptError(
                f"{self.path}: no lead time follows from {start.name!r} and {time.name!r}. "
                "Give both units like 'hours since 2014-02-01', or add 'lead_hours'."
            ) from None
        hours = _tidy((end - begin) / np.timedelta64(1, "h"))
        return _Coordinate(dimensions, pd.Categorical(hours.ravel()))

    def _labels(self, coordinate: _Coordinate, place: dict[str, NDArray[Any]]) -> pd.Categorical:
        flat = np.zeros_like(next(iter(place.values())))
        for dimension in coordinate.dimensions:
            flat = flat * self._sizes[dimension] + place[dimension]
        return coordinate.labels.take(flat).remove_unused_categories()

    def _windows(self) -> Iterator[dict[str, slice]]:
        """Consecutive pieces of the cases, each of about VALUES_IN_A_BLOCK values."""
        room = max(1, VALUES_IN_A_BLOCK // len(self.member_names))
        sizes = list(self._sizes.values())
        steps = [max(1, room // math.prod(sizes[axis + 1 :])) for axis in range(len(sizes))]
        pieces = [
            [slice(first, first + step) for first in range(0, size, step)]
            for size, step in zip(sizes, steps, strict=True)
        ]
        return (dict(zip(self._sizes, piece, strict=True)) for piece in product(*pieces))

    def _read(
        self, variable: Variable, window: dict[str, slice], order: tuple[str, ...]
    ) -> NDArray[np.float64]:
        values = _filled(variable[tuple(window.get(d, slice(None)) for d in variable.dimensions)])
        mask_missing_codes(values, self._spelling.missing)
        if np.isinf(values).any():
            raise AmptError(f"{self.path}: {variable.name!r} holds an infinite value.")
        return _arrange(values, variable.dimensions, order)


def _is_numeric(variable: Variable) -> bool:
    return getattr(variable.datatype, "kind", "O") in "fiu"


def _filled(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.array(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan))


def _tidy(values: NDArray[Any]) -> NDArray[np.float64]:
    """Seven digits, so that coordinates match between real32, real64 and text."""
    codes, distinct = pd.factorize(_filled(values).ravel())
    return np.asarray(np.take([float(f"{value:.7g}") for value in distinct] + [np.nan], codes))


def _texts(variable: Variable) -> NDArray[Any]:
    variable.set_auto_chartostring(False)
    values = variable[...]
    if variable.dtype == "S1":
        rows = np.ma.filled(values, b"").reshape(-1, values.shape[-1])
        return np.array([b"".join(row).decode(errors="backslashreplace") for row in rows])
    return np.ravel(np.ma.filled(np.ma.asarray(values).astype(str), ""))


def _arrange(values: NDArray[Any], have: tuple[str, ...], want: tuple[str, ...]) -> NDArray[Any]:
    """Order the axes as `want`, with length 1 for those that `have` lacks."""
    names = have + tuple(d for d in want if d not in have)
    expanded = values.reshape(values.shape + (1,) * (len(names) - len(have)))
    return expanded.transpose([names.index(d) for d in want])
