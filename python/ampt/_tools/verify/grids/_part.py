"""What one file holds of an ensemble: which variables, and for which cases."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded.dimensions import role_of
from ampt._tools.gridded.files import File
from ampt._tools.gridded.values import dimensions, is_numeric, summands, variables
from ampt._tools.tables import plain_name
from ampt._tools.verify._source import COLUMNS
from ampt._tools.verify.grids._coordinates import Coordinates


@dataclass(frozen=True)
class Choices:
    """What the user said. `analyses` is a gridded file or folder that holds the observations."""

    missing: tuple[float, ...]
    variable: str | None
    observation: str | None
    roles: Mapping[str, str]
    analyses: Path | None


class Part:
    """The forecast is the sum of `terms`. If `member` is '', the file is a single member."""

    def __init__(
        self, file: File, data: xr.Dataset, names: list[str], member: str, choices: Choices
    ) -> None:
        if any(name not in data or data[name].dims != data[names[0]].dims for name in names):
            raise AmptError(f"the terms of {choices.variable} are not on one grid.")
        self.file, self.data, self.member = file, data, member
        self.terms = names
        self.forecast = forecast = data.variables[names[0]]
        if not forecast.size:
            raise AmptError(f"{names[0]!r} is empty.")
        self.members: int = forecast.sizes.get(member, 1)
        self.sizes = {d: forecast.sizes[d] for d in dimensions(forecast) if d != member}
        self.observation = None if choices.analyses else self._find_observation(choices.observation)
        taken = [*names, self.observation or ""]
        self.coordinates = Coordinates(
            data, names[0], member, taken, choices.roles, is_model_output=not self.observation
        )

    def _find_observation(self, name: str | None) -> str | None:
        """None for one that a GRIB file holds apart from the forecasts."""
        if name and "GRIB_edition" in self.data.attrs:
            return None
        long = {dimension for dimension, size in self.sizes.items() if size > 1}
        fitting = [
            key
            for key, variable in variables(self.data).items()
            if long <= set(variable.dims) <= set(self.sizes) and is_numeric(variable)
        ]
        own = re.escape(plain_name(self.terms[0]))
        usual = f"({own})?({COLUMNS.patterns['observation']})({own})?"
        measured = [key for key in fitting if key not in self.data.dims]  # obs(obs) is an index
        names = [name] if name else [k for k in measured if re.fullmatch(usual, plain_name(k))]
        if len(names) != 1 or names[0] not in fitting:
            raise AmptError(
                f"the observations must be a variable with the dimensions "
                f"({', '.join(self.sizes)}), called 'observation' or named with --observation, "
                "or be in the file of --observations. "
                f"Variables with those dimensions: {', '.join(fitting) or 'none'}."
            )
        return names[0]


def whole_ensemble(file: File, datasets: list[xr.Dataset], choices: Choices) -> Part:
    """The variable that has a member dimension."""
    ensembles = _with_members(datasets, choices)
    if not ensembles:
        known = dict.fromkeys(str(dimension) for data in datasets for dimension in data.dims)
        raise AmptError(
            "no variable has a dimension called member, realization or number. "
            f"The dimensions are: {', '.join(known)}. Name it with --dimension NAME=member. "
            "If each member has files of its own, pass their folder, and --variable."
        )
    names = summands(choices.variable, ensembles) if choices.variable else list(ensembles)
    if absent := [name for name in names if name not in ensembles]:
        fault = f"no {absent[0]!r} with"
    elif len(names) > 1 and not choices.variable:
        fault = "ambiguous: several variables have"
    else:
        data, member = ensembles[names[0]]
        return Part(file, data, names, member, choices)
    raise AmptError(
        f"{fault} a member dimension. Choose with --variable from: {', '.join(ensembles)}."
    )


def among_others(file: File, datasets: list[xr.Dataset], choices: Choices) -> Part | None:
    """In a folder, a file may be a single member, or lack the variable, as a grid file does."""
    if not choices.variable:
        return whole_ensemble(file, datasets, choices)
    for data in datasets:
        names = summands(choices.variable, variables(data))
        if names[0] in _with_members([data], choices):
            return whole_ensemble(file, datasets, choices)
        if names[0] in data and is_numeric(data.variables[names[0]]):
            return Part(file, data, names, "", choices)
    return None


def _with_members(
    datasets: list[xr.Dataset], choices: Choices
) -> dict[str, tuple[xr.Dataset, str]]:
    return {
        name: (data, member)
        for data in datasets
        for member in map(str, data.dims)
        if role_of(data, member, choices.roles) == "member"
        for name, variable in variables(data).items()
        if member in variable.dims and variable.ndim > 1 and is_numeric(variable)
    }
