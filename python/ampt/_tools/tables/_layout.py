"""Where a table's header is, what separates its cells, and how its first rows look."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise, tee
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.tables._columns import plain_name
from ampt._tools.tables._comments import begins_with_hash
from ampt._tools.tables._met import OrankLines, is_met, orank_header
from ampt._tools.tables._numbers import is_missing_word
from ampt._tools.tables._stacked import stacked_headers
from ampt._tools.tables._text import SEPARATORS, batch, numbered_lines, split_cells

Lacking = Callable[[Sequence[str]], list[str]]  # what a header still needs

DIGIT_OUTSIDE_A_UNIT = re.compile(r"(?<![A-Za-z^*])(?<![A-Za-z^*]-)\d")  # not m2, s-1, m^2
_LINES_SEARCHED_FOR_HEADER = 200
_CHARACTERS_SEARCHED_FOR_HEADER = 100_000
_MOST_COLUMNS = 10_000
_ROWS_IN_THE_SAMPLE = 1000
_DATE_AND_TIME = re.compile(r"(?<!\S)(\d{4}-\d\d-\d\d|\d+ days?) (\d\d:\d\d\S*)")


class Layout:
    """Looks only at the file's start, so that a file of another kind is refused at once."""

    def __init__(self, path: Path, encoding: str | None, lacking: Lacking, advice: str) -> None:
        """`advice` ends the message if no line has all that a header needs."""
        self.path, self._encoding = path, encoding
        self._line, self.separator, self.header = self._find_header(
            lambda header: lacking(orank_header(list(header), ())), advice
        )
        self._orank: OrankLines | None = None
        self._times_hold_blanks = False
        if self.separator == " " and is_met(self.header):
            self.header = orank_header(self.header, (line for _, line in self.lines()))
            self._orank = OrankLines(self.header) if "N_ENS" in self.header else None
        self.sample = self._first_rows()
        # R and pandas leave a blank unquoted inside a time, even where blanks separate the cells.
        two_columns = {"date", "time"} <= set(map(plain_name, self.header))
        if self.separator == " " and not two_columns and self._has_long_rows():
            self._times_hold_blanks = True
            self.sample = self._first_rows()
        if self._has_row_names():
            self.header.insert(0, "")
        self.sample = [row for row in self.sample if len(row) >= len(self.header)]

    @property
    def where(self) -> str:
        return f"{self.path}: line {self._line}"

    def values(self, position: int) -> list[str]:
        """The distinct cells of a column in the first rows, without the missing ones."""
        cells = dict.fromkeys(row[position] for row in self.sample)
        return [cell for cell in cells if not is_missing_word(cell)]

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered lines below the header, but for empty ones and the header again."""
        blank = f'{self.separator} \t\n"\xa0'
        lines = numbered_lines(self.path, self._encoding)
        header = next(line for number, line in lines if number == self._line)
        headers = (header, "\ufeff" + header)  # they recur where files were joined
        return (item for item in lines if item[1].strip(blank) and item[1] not in headers)

    def cells(self, row: str) -> list[str] | None:
        """None if the row holds no case. Raises ValueError if it is damaged."""
        if self._orank:
            return self._orank(row.split())
        if self._times_hold_blanks:
            pieces = row.split('"')
            pieces[::2] = (_DATE_AND_TIME.sub(r'"\1 \2"', piece) for piece in pieces[::2])
            row = '"'.join(pieces)
        cells = split_cells(row, self.separator)
        return None if cells == self.header else cells

    def _first_rows(self) -> list[list[str]]:
        lines = (
            (number, line)
            for number, line in self.lines()
            if (" ORANK " in line if self._orank else DIGIT_OUTSIDE_A_UNIT.search(line))
            and not begins_with_hash(line, self.separator)
        )
        rows = []
        for _, line in batch(lines, _ROWS_IN_THE_SAMPLE, 1_000_000):
            with suppress(ValueError):  # the reader will name the line
                rows.append(self.cells(line))
        return [row for row in rows if row]

    def _has_long_rows(self) -> bool:
        return any(any(row[len(self.header) :]) for row in self.sample)

    def _has_row_names(self) -> bool:
        """R's write.table names each row, and gives that column no place in the header."""
        if not self._has_long_rows() or {*map(len, self.sample)} != {len(self.header) + 1}:
            return False
        names = [row[0] for row in self.sample]
        quoted = next(self.lines())[1].startswith('"')
        counted = names[0] in ("0", "1") and all(map(str.isdecimal, names))
        return (quoted or counted) and len(set(names)) == len(names)

    def _find_header(self, lacking: Lacking, advice: str) -> tuple[int, str, list[str]]:
        head = batch(
            numbered_lines(self.path, self._encoding),
            _LINES_SEARCHED_FOR_HEADER,
            _CHARACTERS_SEARCHED_FOR_HEADER,
        )
        lines = [line for _, line in head]
        if not any(line.strip() for line in lines):
            raise AmptError(f"{self.path}: the file is empty.")
        if stacked := next((s for s in stacked_headers(lines) if not lacking(s[2])), None):
            return stacked
        # Blanks come last among the separators, because a title may name the columns in prose.
        readings, again = tee(
            (number, separator, split_cells(line, separator)[:_MOST_COLUMNS])
            for separators in (SEPARATORS, " ")
            for number, line in enumerate(lines, 1)
            for separator in separators
            if line.strip()
        )
        found = next((reading for reading in readings if not lacking(reading[2])), None)
        if found and lines[found[0] - 1].lstrip().startswith(('{"', '[{"')):
            raise AmptError(f"{self.path}: this looks like JSON, not a table. Save it as CSV.")
        if not found and re.search("[\0-\x08\x0e-\x19]", "".join(lines)):
            raise AmptError(f"{self.path}: this is a binary file, not a table of text.")
        if not found:
            number, _, header = min(again, key=lambda reading: len(lacking(reading[2])))
            raise AmptError(
                f"{self.path}: {_other_kind(''.join(lines))}no header with a column for "
                f"{' and '.join(map(repr, lacking(header)))}. "
                f"Line {number} reads {lines[number - 1].strip()[:100]!r}; {advice}"
            )
        number, separator, header = _current_header(lines, found, lacking)
        if separator == " " and header[0] == "#":
            del header[0]  # numpy.savetxt writes the header as a comment
        return number, separator, header


def _other_kind(start: str) -> str:
    if kind := {"{": "JSON", "[": "JSON", "<": "XML or HTML"}.get(start.lstrip()[0]):
        return f"this looks like {kind}, not a table: "
    return ""


def _current_header(
    lines: list[str], found: tuple[int, str, list[str]], lacking: Lacking
) -> tuple[int, str, list[str]]:
    """A header that is a comment gives way to another one before the first row."""
    for number, (previous, line) in enumerate(pairwise(lines[found[0] - 1 :]), found[0] + 1):
        if previous.strip() and not begins_with_hash(previous, found[1]):
            break
        for separator in dict.fromkeys((found[1], *SEPARATORS)):
            header = split_cells(line, separator)
            if not lacking(header):
                found = (number, separator, header)
                break
    return found
