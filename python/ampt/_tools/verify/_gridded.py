"""Gridded forecasts: a variable with a member dimension, and the observations that go with it."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.gridded.dimensions import role_of
from ampt._tools.gridded.files import open_file
from ampt._tools.gridded.kinds import gridded_files
from ampt._tools.gridded.surface import find_area
from ampt._tools.gridded.values import (
    Array,
    attribute,
    dimensions,
    is_numeric,
    numbers,
    summands,
    variables,
)
from ampt._tools.tables import Spelling, mask_missing_codes, plain_name
from ampt._tools.verify._analyses import Analyses, Lookup
from ampt._tools.verify._coordinates import Coordinate, Coordinates
from ampt._tools.verify._mixed_units import unit_notes
from ampt._tools.verify._source import COLUMNS, Block

VALUES_IN_A_BLOCK = 1_000_000


@dataclass(frozen=True)
class _Choices:
    """What the user said. `analyses` is a gridded file or folder that holds the observations."""

    missing: tuple[float, ...]
    variable: str | None
    observation: str | None
    roles: Mapping[str, str]
    analyses: Path | None


class GriddedEnsemble:
    """A file, or a folder with one for each time. Each point beside the member's is a case."""

    origin_name = "case"

    def __init__(
        self,
        path: Path,
        spelling: Spelling,
        variable: str | None,
        observation: str | None,
        roles: Mapping[str, str],
        analyses: Path | None,
    ) -> None:
        self.path = path
        choices = _Choices(spelling.missing, variable, observation, roles, analyses)
        paths = gridded_files(path)
        first = _Cube(paths[0], choices, None)
        self._cubes = [first, *(_Cube(other, choices, first) for other in paths[1:])]
        self.member_names = [f"{first.member} {n}" for n in range(first.members)]
        self.notes = first.notes

    def blocks(self) -> Iterator[Block]:
        done = 0
        for cube in self._cubes:
            for block in cube.blocks():
                yield replace(block, origin=block.origin + done)
            done += math.prod(cube.sizes.values())


class _Cube:
    """The cases of one file. Those after the `first` must be like it."""

    def __init__(self, path: Path, choices: _Choices, first: "_Cube | None") -> None:
        self._choices = choices
        self._file, datasets = open_file(path)
        with self._file.reading():
            data, names, self.member = _find_forecast(datasets, choices)
            self._forecasts = {name: data.variables[name] for name in names}
            forecast = data.variables[names[0]]
            self.members: int = forecast.sizes[self.member]
            self.sizes = {d: forecast.sizes[d] for d in dimensions(forecast) if d != self.member}
            observed = None if choices.analyses else self._find_observation(data, names[0])
            taken = [*names, observed or ""]
            coordinates = Coordinates(data, names[0], self.member, taken, choices.roles)
            self._keys = coordinates.keys
            area = find_area(data, forecast, coordinates.places)
            self._area = None if area is None else xr.Variable(tuple(coordinates.places), area)
        self.notes = [f"{path}: {note}" for note in coordinates.notes]
        self._observed: tuple[str, xr.Variable] | Lookup
        self._analyses: Analyses | None = first._analyses if first else None
        if observed:
            self._observed = (observed, data.variables[observed])
            units = attribute(data.variables[observed], "units")
        else:
            name = choices.observation or "+".join(names)
            self._analyses = self._analyses or Analyses(
                choices.analyses or path, name, choices.roles
            )
            with self._file.reading():
                self._observed = Lookup(self._analyses, data, coordinates)
            self.notes += self._analyses.notes
            units = self._analyses.units
        self.notes += unit_notes(path, [attribute(forecast, "units")], [units])
        self._traits = (names, self.members, list(self._keys), self._area is None)
        if first and self._traits != first._traits:
            raise AmptError(
                f"{path} has other variables, members or coordinates than {first._file.path}."
            )

    def blocks(self) -> Iterator[Block]:
        done = 0
        for window in self._windows():
            with self._file.reading():
                members = sum(
                    self._read(name, variable, window, self.member)
                    for name, variable in self._forecasts.items()
                )
                members = np.reshape(members, (-1, self.members))
                origin = done + np.arange(len(members))
                done += len(members)
                index = np.unravel_index(origin, tuple(self.sizes.values()))
                place = dict(zip(self.sizes, index, strict=True))
                keys = {key: self._labels(c, place) for key, c in self._keys.items()}
                if isinstance(self._observed, Lookup):
                    observation = self._observed.at(keys, place)
                    mask_missing_codes(observation, self._choices.missing)
                else:
                    observation = self._read(*self._observed, window).ravel()
            weight = None
            if self._area is not None:
                weight = self._area.values[tuple(place[d] for d in dimensions(self._area))]
                observation[~(weight > 0)] = np.nan
            yield Block(origin + 1, observation, members, keys, weight)

    def _find_observation(self, data: xr.Dataset, forecast: str) -> str | None:
        """None for one that a GRIB file holds apart from the forecasts."""
        name = self._choices.observation
        if name and "GRIB_edition" in data.attrs:
            return None
        long = {dimension for dimension, size in self.sizes.items() if size > 1}
        fitting = [
            key
            for key, variable in variables(data).items()
            if long <= set(variable.dims) <= set(self.sizes) and is_numeric(variable)
        ]
        own = re.escape(plain_name(forecast))
        usual = f"({own})?({COLUMNS.patterns['observation']})({own})?"
        measured = [key for key in fitting if key not in data.dims]  # obs(obs) is an index
        names = [name] if name else [k for k in measured if re.fullmatch(usual, plain_name(k))]
        if len(names) != 1 or names[0] not in fitting:
            raise AmptError(
                f"the observations must be a variable with the dimensions "
                f"({', '.join(self.sizes)}), called 'observation' or named with --observation, "
                "or be in the file of --observations. "
                f"Variables with those dimensions: {', '.join(fitting) or 'none'}."
            )
        return names[0]

    def _labels(self, coordinate: Coordinate, place: dict[str, NDArray[Any]]) -> pd.Categorical:
        flat = np.zeros_like(next(iter(place.values())))
        for dimension in coordinate.dimensions:
            flat = flat * self.sizes[dimension] + place[dimension]
        return coordinate.labels.take(flat).remove_unused_categories()

    def _windows(self) -> Iterator[dict[str, slice]]:
        """Consecutive pieces of the cases, each of about VALUES_IN_A_BLOCK values."""
        room = max(1, VALUES_IN_A_BLOCK // self.members)
        sizes = list(self.sizes.values())
        steps = [max(1, room // math.prod(sizes[axis + 1 :])) for axis in range(len(sizes))]
        pieces = [
            [slice(first, first + step) for first in range(0, size, step)]
            for size, step in zip(sizes, steps, strict=True)
        ]
        return (dict(zip(self.sizes, piece, strict=True)) for piece in product(*pieces))

    def _read(
        self, name: str, variable: xr.Variable, window: dict[str, slice], *last: str
    ) -> Array:
        part = variable.isel(window, missing_dims="ignore")
        values = numbers(part)
        mask_missing_codes(values, self._choices.missing)
        if np.isinf(values).any():
            raise AmptError(f"{name!r} holds an infinite value.")
        order = (*self.sizes, *last)
        whole = xr.DataArray(values, dims=part.dims).expand_dims(list(set(order) - set(part.dims)))
        return np.array(whole.transpose(*order))


def _find_forecast(
    datasets: list[xr.Dataset], choices: _Choices
) -> tuple[xr.Dataset, list[str], str]:
    """The dataset, the variables whose sum is the forecast, and the members' dimension."""
    ensembles = {
        name: (data, member)
        for data in datasets
        for member in map(str, data.dims)
        if role_of(data, member, choices.roles) == "member"
        for name, variable in variables(data).items()
        if member in variable.dims and variable.ndim > 1 and is_numeric(variable)
    }
    if not ensembles:
        known = dict.fromkeys(str(dimension) for data in datasets for dimension in data.dims)
        raise AmptError(
            "no variable has a dimension called member, realization or number. "
            f"The dimensions are: {', '.join(known)}. Name it with --dimension NAME=member."
        )
    names = summands(choices.variable, ensembles) if choices.variable else list(ensembles)
    if absent := [name for name in names if name not in ensembles]:
        fault = f"no {absent[0]!r} with"
    elif len(names) > 1 and not choices.variable:
        fault = "ambiguous: several variables have"
    else:
        data, member = ensembles[names[0]]
        if any(name not in data or data[name].dims != data[names[0]].dims for name in names):
            raise AmptError(f"the terms of {choices.variable} are not on one grid.")
        if not data.variables[names[0]].size:
            raise AmptError(f"{names[0]!r} is empty.")
        return data, names, member
    raise AmptError(
        f"{fault} a member dimension. Choose with --variable from: {', '.join(ensembles)}."
    )
