"""The options that say what to read of the forecasts, and what to score them against."""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.ensemble.options import at_least
from ampt._tools.ensemble.quantities import QUANTITIES, Quantity, renamed
from ampt._tools.ensemble.reference import Reference, Truths
from ampt._tools.ensemble.weights import point_weights
from ampt._tools.gridded.kinds import add_dimension_argument
from ampt._tools.gridded.values import Array


def add_scoring_arguments(parser: argparse.ArgumentParser, *, needs_reference: bool) -> None:
    output = parser.add_argument_group("the model's output")
    output.add_argument(
        "--variable",
        action="append",
        default=[],
        metavar="QUANTITY=NAME",
        help=f"your model's name for one of {', '.join(QUANTITIES)}, or for a quantity of your "
        "own. A+B is a sum, and U,V a speed. May be repeated",
    )
    output.add_argument(
        "--files",
        action="append",
        default=[],
        metavar="PATTERN",
        help="which files in {directory} to read, such as 'wrfout_d01_*'. May be repeated "
        "(default: {output}, or else all that the model wrote)",
    )
    add_dimension_argument(output)
    scores = parser.add_argument_group("scores")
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


@dataclass(frozen=True)
class Case:
    """One start date: its control, and what its members are scored with."""

    control: Forecast
    weights: dict[str, Array]
    truths: Truths
    notes: list[str]


class Scoring:
    """Checks the options and opens the reference, before any forecast is run."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.patterns: Sequence[str] = args.files
        self.roles = dict(args.dimension)
        self.boundary: int = args.boundary
        self.quantities = _chosen(renamed(QUANTITIES, args.variable, "--variable"), args.quantity)
        own = renamed({}, args.reference_variable, "--reference-variable")
        if own and not args.reference:
            raise AmptError("--reference-variable needs --reference.")
        _refuse_unknown("--reference-variable", list(own), self.quantities)
        self.reference = (
            Reference(args.reference, self.quantities, own, self.roles) if args.reference else None
        )

    def case(self, control: Forecast) -> Case:
        try:
            weights, notes = point_weights(control, self.boundary)
        except AmptError as error:
            raise AmptError(f"{str(error).rstrip('.')}.") from None
        truths, gaps = self.reference.truths(control) if self.reference else ({}, [])
        return Case(control, weights, truths, [*control.notes, *notes, *gaps])

    def describe(self) -> list[str]:
        lines = []
        if self.reference:
            names = [str(path) for path in self.reference.paths]
            more = f", and {len(names) - 3} more files" if len(names) > 3 else ""
            lines.append(f"Reference: {', '.join(names[:3])}{more}.")
        if self.boundary:
            lines.append(f"Left out: a boundary zone, {self.boundary} points wide.")
        return lines


def _chosen(quantities: dict[str, Quantity], names: list[str] | None) -> dict[str, Quantity]:
    if names is None:
        return quantities
    _refuse_unknown("--quantity", names, quantities)
    return {name: quantities[name].as_required() for name in names}


def _refuse_unknown(option: str, names: list[str], quantities: dict[str, Quantity]) -> None:
    for name in names:
        if name not in quantities:
            raise AmptError(f"{option}: '{name}' is not one of {', '.join(quantities)}.")
