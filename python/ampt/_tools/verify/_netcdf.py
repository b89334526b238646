"""Forecasts in NetCDF: one variable with a member dimension, and the observations beside it."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.tables import Spelling, mask_missing_codes, plain_name
from ampt._tools.verify._classic import is_cut_short
from ampt._tools.verify._coordinates import Coordinate, Coordinates
from ampt._tools.verify._source import COLUMNS, Block
from ampt._tools.verify._units import unit_notes
from ampt._tools.verify._variables import Variable, arrange, attribute, is_numeric, unpacked

VALUES_IN_A_BLOCK = 1_000_000
_MEMBER = "(ensemble)?members?|realizations?|realisations?|ensemble|ens|number"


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
            coordinates = Coordinates(path, file, sizes, self._names)
            self._keys = coordinates.keys
            self.notes += coordinates.notes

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
                if is_cut_short(self.path, file):
                    raise AmptError(f"{self.path}: the file is cut short. Copy or write it again.")
                yield file
        except (OSError, RuntimeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise AmptError(f"{self.path}: cannot be read: {reason}.") from error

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
            if dimension in variable.dimensions and variable.ndim > 1 and is_numeric(variable)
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
            if long <= set(variable.dimensions) <= set(self._sizes) and is_numeric(variable)
        ]
        own = re.escape(plain_name(forecast.name))
        usual = f"({own})?({COLUMNS.patterns['observation']})({own})?"
        data = [key for key in fitting if key not in file.dimensions]  # obs(obs) is an index
        names = [name] if name else [k for k in data if re.fullmatch(usual, plain_name(k))]
        if len(names) != 1 or names[0] not in fitting:
            raise AmptError(
                f"{self.path}: the observations must be a variable with the dimensions "
                f"({', '.join(self._sizes)}), called 'observation' or named with --observation. "
                f"Variables with those dimensions: {', '.join(fitting) or 'none'}."
            )
        observed = file[names[0]]
        units = ([attribute(variable, "units")] for variable in (forecast, observed))
        self.notes += unit_notes(self.path, *units)
        return observed

    def _labels(self, coordinate: Coordinate, place: dict[str, NDArray[Any]]) -> pd.Categorical:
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
        values = unpacked(variable, tuple(window.get(d, slice(None)) for d in variable.dimensions))
        mask_missing_codes(values, self._spelling.missing)
        if np.isinf(values).any():
            raise AmptError(f"{self.path}: {variable.name!r} holds an infinite value.")
        return arrange(values, variable.dimensions, order)
