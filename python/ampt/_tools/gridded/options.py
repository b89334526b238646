"""The options on reading and pairing gridded files, which all commands share.

It imports no library, so that a command can answer a wrong option at once.
"""

import argparse
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

ROLES = ("member", "start", "lead", "time", "level", "y", "x", "place")


@dataclass(frozen=True)
class Choices:
    """What the user said. Accumulations are in seconds."""

    roles: Mapping[str, str] = field(default_factory=dict)
    files: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    accumulation: float | None = None
    observed_accumulation: float | None = None
    equal_weights: bool = False
    by_position: bool = False
    missing: tuple[float, ...] = ()
    date_order: str | None = None

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> "Choices":
        return cls(
            dict(args.dimension),
            tuple(args.files),
            tuple(level.strip() for text in args.level for level in text.split(",")),
            args.accumulation or args.observed_accumulation,
            args.observed_accumulation,
            args.equal_weights,
            args.by_position,
        )


def add_reading_arguments(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = parser.add_argument_group("NetCDF and GRIB")
    for name, kind, metavar, text in (
        ("--files", str, "PATTERN", "which files of a folder to read, such as 'wrfout_d01_*'"),
        ("--dimension", _role, "NAME=ROLE", f"what a dimension is: {', '.join(ROLES)}"),
    ):
        group.add_argument(
            name, type=kind, action="append", default=[], metavar=metavar, help=f"{text}; repeats"
        )
    group.add_argument(
        "--by-position",
        action="store_true",
        help="pair points and levels in their order, whatever their coordinates",
    )
    return group


def add_grid_arguments(parser: argparse.ArgumentParser) -> None:
    """Those for reading, and for what is scored."""
    group = add_reading_arguments(parser)
    group.add_argument(
        "--level",
        "--levels",
        action="append",
        default=[],
        metavar="LEVEL,...",
        help="score only these, such as 850hPa,500hPa; repeats",
    )
    for name, text in (
        ("--accumulation", "score rain as sums over so many hours"),
        ("--observed-accumulation", "the hours of each observed sum, where no file states them"),
    ):
        group.add_argument(name, type=_seconds, metavar="HOURS", help=text)
    group.add_argument(
        "--equal-weights", action="store_true", help="do not weight the points by their area"
    )


def _role(text: str) -> tuple[str, str]:
    name, _, role = (part.strip() for part in text.rpartition("="))
    if not name or role.lower() not in ROLES:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not NAME=ROLE, with one of the roles {', '.join(ROLES)}"
        )
    return name, role.lower()


def _seconds(hours: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?h?", hours.strip())
    if not match or not 1 <= 3600 * float(match[1]) < math.inf:
        raise argparse.ArgumentTypeError(f"'{hours}' is not a number of hours above 0")
    return round(3600 * float(match[1]))
