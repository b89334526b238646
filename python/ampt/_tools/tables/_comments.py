"""Tells comments from rows, where a name or a spreadsheet's error may also begin with #."""

import re
from collections.abc import Sequence

from ampt._tools.tables._numbers import is_missing_word
from ampt._tools.tables._text import split_cells

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d\s.,'’]*([eEdD][-+]?\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])", re.IGNORECASE)


def begins_with_hash(line: str, separator: str) -> bool:
    indent = " \ufeff" if separator == "\t" else " \t\ufeff"
    return line.lstrip(indent).startswith(("#", '"#'))


def is_comment(line: str, separator: str, numeric: Sequence[int], stated: str | None) -> bool:
    """`numeric`: the columns of numbers. Raises ValueError if the line may as well be a row."""
    if not begins_with_hash(line, separator):
        return False
    cells = split_cells(line.lstrip(" \t\ufeff"), separator)
    if _SPREADSHEET_ERROR.fullmatch(cells[0]):
        return False
    values = [cells[p] for p in numeric if p < len(cells) and not is_missing_word(cells[p])]
    if not values or not all(map(_NUMBER.fullmatch, values)):
        # Prose, unless it is so like a row that the reader should name the cell at fault.
        fills_the_columns = len(cells) > max(numeric) and any(map(_NUMBER.fullmatch, values))
        if not fills_the_columns or separator == " " or 0 in numeric:
            return True
    if stated:
        return stated == "comment"
    if re.match(r"#+(\s|$)", cells[0]):
        return True
    raise ValueError(
        f"it may be a comment, or a row for {cells[0]!r}. "
        "Pass --hash comment to skip such lines, or --hash name to read them."
    )
