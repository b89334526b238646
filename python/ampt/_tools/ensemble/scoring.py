"""The options that say what to read of the forecasts, and what to score them against."""

import argparse
from dataclasses import replace
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble.case import Case
from ampt._tools.ensemble.domain import Domain
from ampt._tools.ensemble.forecast import Forecast, find_quantities
from ampt._tools.ensemble.options import at_least
from ampt._tools.gridded.kinds import gridded_files
from ampt._tools.gridded.options import Choices, add_grid_arguments
from ampt._tools.pairing.quantities import QUANTITIES, Quantity, renamed
from ampt._tools.pairing.reading import Reader
from ampt._tools.pairing.truth import Truth


def add_scoring_arguments(parser: argparse.ArgumentParser, *, needs_reference: bool) -> None:
    scores = parser.add_argument_group("scores")
    scores.add_argument(
        "--variable",
        action="append",
        default=[],
        metavar="QUANTITY=NAME",
        help=f"your model's name for one of {', '.join(QUANTITIES)}, or for a quantity of your "
        "own. A+B is a sum, and U,V a speed. May be repeated",
    )
    scores.add_argument(
        "--reference",
        type=Path,
        nargs="+",
        action="extend",
        required=needs_reference,
        metavar="FILE",
        help="analyses or reference runs on the model's grid, or folders of them",
    )
    scores.add_argument(
        "--reference-variable",
        action="append",
        default=[],
        metavar="QUANTITY=NAME",
        help="as --variable, where the reference has other names than the model",
    )
    scores.add_argument(
        "--quantity",
        action="append",
        metavar="QUANTITY",
        help="score only this quantity. May be repeated (default: all that the output has)",
    )
    scores.add_argument(
        "--boundary",
        type=at_least(0),
        default=0,
        metavar="N",
        help="leave N rows of points at the domain's edge out of all scores (default: 0)",
    )
    add_grid_arguments(parser)


class Scoring:
    """Checks the options and opens the reference, before any forecast is run."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.choices = Choices.from_arguments(args)
        self.reader = Reader(self.choices, [])
        self._domain = Domain(self.reader, args.boundary)
        self.quantities = _chosen(renamed(QUANTITIES, args.variable, "--variable"), args.quantity)
        own = renamed({}, args.reference_variable, "--reference-variable")
        if own and not args.reference:
            raise AmptError("--reference-variable needs --reference.")
        _refuse_unknown("--reference-variable", list(own), self.quantities)
        files = (file for path in args.reference or () for file in gridded_files(path))
        self.files = {file.resolve(): file for file in files}  # of the reference
        self._reference: dict[str, Truth] = {}
        if args.reference:
            self._open_reference(own)

    @property
    def notes(self) -> list[str]:
        self.reader.notes[:] = dict.fromkeys(self.reader.notes)
        return list(self.reader.notes)

    def case(self, control: Forecast) -> Case:
        self.reader.notes += control.notes
        if self._reference and not set(control.outputs) & set(self._reference):
            raise self._lacks_all()
        return Case(control, self._domain, self._reference)

    def _open_reference(self, own: dict[str, Quantity]) -> None:
        optional = {name: replace(q, required=False) for name, q in self.quantities.items()}
        try:
            found, catalogue = find_quantities([*self.files.values()], optional | own, self.choices)
        except AmptError as error:
            raise AmptError(f"--reference: {str(error).rstrip('.')}.") from None
        self._names = ", ".join(catalogue.names) or "no NetCDF or GRIB file"
        if not found:
            raise self._lacks_all()
        for name, variables in found.items():
            self._reference[name] = Truth("--reference", variables, self.choices, self.reader.notes)

    def _lacks_all(self) -> AmptError:
        return AmptError(
            f"--reference has none of the variables that are scored, only {self._names}. Name "
            "them with --variable, or with --reference-variable if the model's names differ."
        )

    def describe(self) -> list[str]:
        lines = []
        if names := [str(path) for path in self.files.values()]:
            more = f", and {len(names) - 3} more files" if len(names) > 3 else ""
            lines.append(f"Reference: {', '.join(names[:3])}{more}.")
        if boundary := self._domain.boundary:
            lines.append(f"Left out: a boundary zone, {boundary} points wide.")
        return lines + self.notes


def _chosen(quantities: dict[str, Quantity], names: list[str] | None) -> dict[str, Quantity]:
    if names is None:
        return quantities
    _refuse_unknown("--quantity", names, quantities)
    return {name: quantities[name].as_required() for name in names}


def _refuse_unknown(option: str, names: list[str], quantities: dict[str, Quantity]) -> None:
    for name in names:
        if name not in quantities:
            raise AmptError(f"{option}: '{name}' is not one of {', '.join(quantities)}.")
