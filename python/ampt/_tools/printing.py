"""Results on standard output, as a table or as JSON, and notes on standard error."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from numbers import Integral, Real


def format_cell(value: object) -> str:
    """A value as a table shows it. None and NaN are "undefined"."""
    if isinstance(value, Integral):
        return str(value)
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "undefined"
    if isinstance(value, Real):
        number = float(value)
        return f"{number:.0f}" if 1e3 <= abs(number) < 1e9 else f"{number:#.4g}"
    return str(value)


def numeric_columns(header: Sequence[str], rows: Sequence[Sequence[object]]) -> list[bool]:
    """Which columns hold a number, and so are aligned to the right."""
    return [any(not isinstance(row[column], str) for row in rows) for column in range(len(header))]


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    lines = [[printable(format_cell(value)) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    aligners = [str.rjust if numeric else str.ljust for numeric in numeric_columns(header, rows)]
    for line in lines:
        cells = zip(aligners, line, widths, strict=True)
        print("  ".join(align(cell, width) for align, cell, width in cells).rstrip())


def print_json(results: object) -> None:
    print(json.dumps(_for_json(results), indent=1, allow_nan=False))


def print_notes(notes: Iterable[str]) -> None:
    sys.stdout.flush()
    for note in notes:
        print(printable(note), file=sys.stderr)


def printable(text: str) -> str:
    """Control characters in a user's names must not reach the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _for_json(value: object) -> object:
    """NaN becomes null, and the digits that depend on the order of summation are dropped."""
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_for_json(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    return value
