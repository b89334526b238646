"""What the user can tell us where a file alone is ambiguous."""

import argparse
import io
from dataclasses import dataclass


@dataclass(frozen=True)
class Spelling:
    """None means: find out from the file, and refuse it if that cannot be done."""

    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None
    missing: tuple[float, ...] = ()
    hash: str | None = None  # what a row like "#12,..." is: "comment" or "name"

    @classmethod
    def from_arguments(cls, args: argparse.Namespace) -> "Spelling":
        decimal = {"point": ".", "comma": ","}.get(args.decimal)
        dates = getattr(args, "dates", None)
        return cls(args.encoding, decimal, dates, tuple(args.missing), args.hash)


def add_spelling_arguments(parser: argparse.ArgumentParser, *, dates: bool) -> None:
    group = parser.add_argument_group("where a file is ambiguous")
    group.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    if dates:
        group.add_argument(
            "--dates",
            choices=("day-first", "month-first", "year-first"),
            help="how to read 01/02/14",
        )
    group.add_argument(
        "--hash", choices=("comment", "name"), help="what the # is in a row that begins like #12"
    )
    group.add_argument(
        "--encoding", type=_encoding, help="code page of a file that is not Unicode, e.g. cp1252"
    )
    group.add_argument(
        "--missing",
        type=float,
        action="append",
        default=[],
        metavar="NUMBER",
        help="one more code for a missing value, e.g. --missing=-1e30; may be repeated",
    )


def _encoding(name: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{name!r} is not a known text encoding") from None
    return name
