"""From the command line to the fields that are to be calibrated. No error is read yet."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ampt._base.errors import AmptError
from ampt._parallel import Team
from ampt._plan.amplitude import heights_at
from ampt._settings import Config
from ampt._settings.field import SOIL_FIELDS
from ampt._settings.kinds import quoted, suggestion
from ampt._tools.calibrate._errors import Errors, Files
from ampt._tools.calibrate._grid import ModelGrid
from ampt._tools.calibrate._heights import heights_of, read_heights
from ampt._tools.calibrate._measuring import Field
from ampt._tools.calibrate._scalings import FromRecords, FromTendencies, Records, Scalings
from ampt._tools.ensemble.domain import Domain
from ampt._tools.gridded.options import Choices
from ampt._tools.pairing.quantities import Quantity
from ampt._tools.pairing.reading import Reader


class Inputs:
    def __init__(self, args: argparse.Namespace, config: Config, team: Team) -> None:
        self._args, self._config, self._team, self.notes = args, config, team, list[str]()
        if config.scheme not in ("ampt", "hybrid"):
            raise AmptError(
                f"{config.source}: scheme = '{config.scheme}', but only AMPT is calibrated. Use "
                "'ampt'. For SPPT's amplitude there is ampt tune."
            )
        if bool(args.forecasts) != bool(args.reference):
            raise AmptError("--forecasts and --reference go together, in place of --errors.")
        if args.reference_variable and not args.reference:
            raise AmptError("--reference-variable needs --reference.")
        self._choices = choices = Choices(
            dict(args.dimension),
            tuple(args.files),
            equal_weights=True,
            by_position=args.by_position,
        )
        self._reader = Reader(choices, self.notes)
        self._domain, self._heights = Domain(self._reader, args.boundary), read_heights(args.levels)
        self._grids: dict[object, ModelGrid] = {}

        perturbed = [name for name in config.fields if name != "p"]
        variables = _assigned(
            "--variable", args.variable, perturbed, "the fields that AMPT perturbs"
        )
        self.names = [name for name in perturbed if name in variables]
        for name in self.names:
            _require_own_matern(config, name)
        paths = [Path(word) for word in args.tendency if _is_record(word)]
        self._records = Records(team, list(dict.fromkeys(paths))) if paths else None
        named = [word for word in args.tendency if not _is_record(word)]
        tendencies = _assigned("--tendency", named, self.names, "those of --variable")
        wanted = variables | {f"{name}_tend": own for name, own in tendencies.items()}
        option = "--forecasts" if args.forecasts else "--errors"
        self._given = Files.open(option, args.forecasts or args.errors, wanted, choices, self.notes)
        self._reference = None
        if args.reference:
            own = _assigned(
                "--reference-variable", args.reference_variable, self.names, "those of --variable"
            )
            self._reference = Files.open(
                "--reference", args.reference, variables | own, choices, self.notes
            )

    def field(self, name: str) -> Field:
        args, settings, records = self._args, self._config.field(name), self._records
        errors = Errors(
            name, self._given, self._reference, args.interval, self._choices, self._reader
        )
        stated = self._heights
        count = len(errors.levels) - (settings.position == "interfaces")  # of the grid's levels
        if records and not stated and len(records.forecast["levels"]) == count:
            has_own = all(level and level.kind == "height" for level in errors.levels)
            stated = [] if has_own else records.forecast["levels"]
        if stated and len(stated) == count:
            stated = heights_at(settings.position, np.array(stated)).tolist()
        if settings.position == "surface" and count > 1:
            raise AmptError(
                f"'{name}' has position = 'surface', but its errors have {count} levels."
            )
        heights = heights_of(name, errors.levels, stated, in_soil=name in SOIL_FIELDS)
        grid = self._grid(errors, heights)
        weights = grid.areas * self._domain.weights(errors.points)
        self.notes.append(f"'{name}' lies on {grid}.")
        if not weights.any():
            raise AmptError(f"--boundary {args.boundary} leaves none of the {errors.points}.")
        scalings = Scalings()
        if errors.has_tendency:
            given = self._config.overrides.get(name, {}).get("window")
            scalings = FromTendencies(errors, grid, given)
        elif records and name in records.terms:
            scalings = FromRecords(records, errors, grid, settings, self.notes)
        elif records:
            self.notes.append(
                f"warning: {records.path} holds {quoted(records.terms)}, but not '{name}', so only "
                "its floor is found. Record it with processes = '', and with kappa above 0."
            )
        else:
            self.notes.append(f"No --tendency is given for '{name}', so only its floor is found.")
        return Field(settings, errors, grid, heights, weights / weights.max(), scalings)

    def _grid(self, errors: Errors, heights: np.ndarray) -> ModelGrid:
        key, records = (errors.points.key, heights.tobytes()), self._records
        if key not in self._grids:
            spacing = self._args.spacing and (self._args.spacing,) * 2
            if records and records.is_regular:
                spacing = records.forecast["dx"], records.forecast["dy"]
            as_columns = bool(records and not records.is_regular)
            self._grids[key] = ModelGrid(self._team, errors.points, heights, spacing, as_columns)
        return self._grids[key]


def _require_own_matern(config: Config, name: str) -> None:
    own, group = config.field(name), f"{config.source}: &ampt_field '{name}'"
    if own.same_as:
        raise AmptError(
            f"{group}: with same_as it has no scales of its own to be fitted. Calibrate without "
            "same_as, and then put that in place of its scales."
        )
    if own.shape != "matern":
        raise AmptError(
            f"{group}: shape = '{own.shape}', but only the scales of 'matern' can be fitted. "
            "Leave shape out."
        )


def _is_record(word: str) -> bool:
    return "=" not in word or Path(word).is_file()


def _assigned(
    option: str, assignments: Sequence[str], names: Sequence[str], which: str
) -> dict[str, Quantity]:
    """`t` alone stands for t=t."""
    found: dict[str, Quantity] = {}
    for assignment in assignments:
        given, equals, value = (part.strip() for part in assignment.partition("="))
        name, quantity = given.lower(), Quantity.parse(value if equals else given, option)
        if name not in names:
            raise AmptError(
                f"{option} {assignment}: '{given}' is not among {which} "
                f"({quoted(names) or 'none'}).{suggestion(name, names)}"
            )
        if len(quantity.variables) > 1:
            raise AmptError(f"{option} {assignment}: give u and v each on its own, not a speed.")
        if found.setdefault(name, quantity) != quantity:
            raise AmptError(f"{option} is given twice for '{name}'.")
    return found
