"""CSV files in which a name stays text, even when a spreadsheet opens them."""

import argparse
import csv
import io
import math
import re
import sys
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.saving import save_text

STANDARD_OUTPUT = Path("-")

# Where a spreadsheet may see a formula: at a cell's start, and after a separator of another
# locale, at which it would split the cell. A plain negative number is none.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def add_format_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    parser.add_argument(
        "--csv",
        type=Path,
        nargs="?",
        const=STANDARD_OUTPUT,
        metavar="FILE",
        help="write the results as CSV; without FILE, print that instead of tables",
    )


def check_outputs(args: argparse.Namespace, inputs: Sequence[Path]) -> None:
    """Refuses a --csv or --report that would destroy an input, or the other output."""
    if args.json and args.csv == STANDARD_OUTPUT:
        raise AmptError("--json and --csv would both print. Give --csv a file.")
    taken = list(inputs)
    for option in ("csv", "report"):
        if path := getattr(args, option, None):
            for other in taken:
                exist = path.exists() and other.exists()
                if path.samefile(other) if exist else path.resolve() == other.resolve():
                    raise AmptError(f"--{option} {path} would overwrite {other}.")
            taken.append(path)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write `csv_text` to a file. A failure leaves an earlier file of that name as it was."""
    if path == STANDARD_OUTPUT:
        if isinstance(sys.stdout, io.TextIOWrapper):  # the same bytes as in a file, in any locale
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
        sys.stdout.write(csv_text(header, rows).replace("\r\n", "\n"))
    else:
        save_text(path, csv_text(header, rows), "the table")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep all digits, None and NaN are empty, and =1+1 is written as '=1+1."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in (header, *rows))
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else repr(float(value))
    text = "" if value is None else str(value)
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)
