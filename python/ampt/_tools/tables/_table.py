"""A table of any length, read in blocks of rows."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, tee
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.tables._columns import Columns, stated_unit
from ampt._tools.tables._comments import begins_with_hash, is_comment
from ampt._tools.tables._numbers import (
    MISSING_WORDS,
    find_decimal_mark,
    is_missing_word,
    mask_missing_codes,
    parse_number,
)
from ampt._tools.tables._spelling import Spelling
from ampt._tools.tables._text import SEPARATORS, close_quote, join_cells, open_text, split_cells

CELLS_IN_A_BLOCK = 1_000_000
_LINES_SEARCHED_FOR_HEADER = 200
_ROWS_SEARCHED_FOR_DECIMAL_MARK = 20_000
_UNDECODED_BYTE = re.compile(r"\\x[89a-f][0-9a-f]")
_DIGIT_OUTSIDE_A_UNIT = re.compile(r"(?<![A-Za-z^*])(?<![A-Za-z^*]-)\d")  # not m2, s-1, m^2


@dataclass(frozen=True)
class Rows:
    """A block of rows, by role. A missing number is NaN, and an empty text is ''."""

    lines: NDArray[np.int64]
    numbers: dict[str, NDArray[np.float64]]
    texts: dict[str, pd.Categorical]


class Table:
    """Finds the header, the separator and the decimal mark when it is built."""

    def __init__(self, path: Path, columns: Columns, spelling: Spelling) -> None:
        self.path = path
        self.notes: list[str] = []
        self._spelling = spelling
        self._header_line, self._separator, self.header = self._find_header(columns)
        self.positions = columns.assign(self.header, f"{path}: line {self._header_line}")
        self._numeric = [p for role, p in self.positions.items() if role not in columns.text]
        self._unit_row = [""] * len(self.header)
        self._comments = (0, 0)  # how many lines, and the first
        next(self._rows(), None)  # passes the row of units
        self._decimal = spelling.decimal or self._find_decimal_mark()
        self._undecoded = False
        used = self.positions.values()
        if unused := [name for p, name in enumerate(self.header) if name and p not in used]:
            self.notes.append(f"{path}: columns not used: {', '.join(unused)}.")

    def units(self, role: str) -> list[str]:
        """What the header and a row of units state for a column."""
        position = self.positions[role]
        units = (stated_unit(self.header[position]), self._unit_row[position].strip("()[] "))
        return [unit for unit in units if not is_missing_word(unit.strip("-=:"))]  # or a rule

    def blocks(self) -> Iterator[Rows]:
        rows = self._rows()
        size = max(1, CELLS_IN_A_BLOCK // len(self.header))
        block = list(islice(rows, size))
        if not block:
            raise AmptError(f"{self.path}: there are no rows below the header.")
        while block:
            yield self._parse(block)
            block = list(islice(rows, size))
        count, first = self._comments
        note = f"{self.path}: comments below the header were skipped: {count}, from line {first}."
        if count and note not in self.notes:
            self.notes.append(note)

    def _find_header(self, columns: Columns) -> tuple[int, str, list[str]]:
        with open_text(self.path, self._spelling.encoding) as stream:
            lines = list(islice(stream, _LINES_SEARCHED_FOR_HEADER))
        if not any(line.strip() for line in lines):
            raise AmptError(f"{self.path}: the file is empty.")
        # Blanks come last among the separators, because a title may name the columns in prose.
        readings, again = tee(
            (number, separator, split_cells(line, separator))
            for separators in (SEPARATORS, " ")
            for number, line in enumerate(lines, 1)
            for separator in separators
            if line.strip()
        )
        complete = (reading for reading in readings if not columns.lacking(reading[2]))
        number, separator, header = next(complete, None) or min(
            again, key=lambda reading: len(columns.lacking(reading[2]))
        )
        if lacking := columns.lacking(header):
            raise AmptError(
                f"{self.path}: no header with a column for {' and '.join(map(repr, lacking))}. "
                f"Line {number} reads {lines[number - 1].strip()[:100]!r}; "
                f"expected something like {columns.example!r}."
            )
        number, separator, header = _current_header(lines, (number, separator, header), columns)
        if separator == " " and header[0] == "#":
            del header[0]  # numpy.savetxt writes the header as a comment
        return number, separator, header

    def _find_decimal_mark(self) -> str:
        comma = '"' if self._separator == "," else ","  # a decimal comma among commas is quoted
        marked = (row for _, row in self._rows() if "." in row or comma in row)
        rows = islice(marked, _ROWS_SEARCHED_FOR_DECIMAL_MARK)
        split = (split_cells(row, self._separator) for row in rows)
        try:
            cells = (cells[p] for cells in split for p in self._numeric)
            return find_decimal_mark(cells, self._separator)
        except ValueError as error:
            raise AmptError(f"{self.path}: {error}") from None

    def _rows(self) -> Iterator[tuple[int, str]]:
        """The rows that hold data, each with its line's number and one cell for each column."""
        separator, width = self._separator, len(self.header)
        blank = f'{separator} \t\n"\xa0'
        with open_text(self.path, self._spelling.encoding) as stream:
            lines = enumerate(stream, 1)
            header = next(islice(lines, self._header_line - 1, None))[1]
            headers = (header, "\ufeff" + header)  # they recur where files were joined
            units_may_follow, comments = True, 0
            for number, line in lines:
                if not line.strip(blank) or line in headers:
                    continue
                if line.startswith("```") or ("#" in line and self._is_comment(number, line)):
                    comments += 1
                    self._comments = (comments, self._comments[1] or number)
                    continue
                if line.count(separator) != width - 1 or line.count('"') % 2 or separator == " ":
                    line = self._regular(number, line, lines)
                if units_may_follow and self._holds_units(line):
                    self._unit_row = split_cells(line, separator)
                else:
                    yield number, line
                units_may_follow = False

    def _is_comment(self, number: int, line: str) -> bool:
        try:
            return is_comment(line, self._separator, self._numeric, self._spelling.hash)
        except ValueError as error:
            raise AmptError(f"{self.path}: line {number} is ambiguous: {error}") from None

    def _regular(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> str:
        """The row with the header's number of cells."""
        where = f"{self.path}: line {number}"
        row = close_quote(line, rest, self._separator) if line.count('"') % 2 else line
        if row is None:
            raise AmptError(f"{where}: a quotation mark is never closed.")
        cells, width = split_cells(row, self._separator), len(self.header)
        last = max(position for position, name in enumerate(self.header) if name)
        # A short row that lacks its last number is left out as missing. Any other may be shifted.
        if any(cells[width:]) or (len(cells) <= last and last not in self._numeric):
            advice = "Give every row one cell for each column."
            if self._separator == "," and len(cells) > width:
                advice = "If commas are also decimal marks, save the table with semicolons."
            raise AmptError(
                f"{where} is ambiguous: it has {len(cells)} cells, "
                f"and the header {last + 1}. {advice}"
            )
        return join_cells((cells + [""] * width)[:width], self._separator)

    def _holds_units(self, row: str) -> bool:
        cells = split_cells(row, self._separator)
        units = [
            cells[p] for p in self._numeric if not is_missing_word(cells[p]) or cells[p] == "-"
        ]
        return bool(units) and not _DIGIT_OUTSIDE_A_UNIT.search(row)

    def _parse(self, block: list[tuple[int, str]]) -> Rows:
        lines = np.array([number for number, _ in block])
        text = "".join([row for _, row in block])
        if "\0" in text:
            number = next(number for number, row in block if "\0" in row)
            raise AmptError(f"{self.path}: line {number} holds zero bytes. The file is damaged.")
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=self._separator,
                decimal=self._decimal,
                names=range(len(self.header)),
                usecols=list(self.positions.values()),
                dtype={p: object for p in self.positions.values() if p not in self._numeric},
                na_values=dict.fromkeys(self._numeric, MISSING_WORDS),
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError as error:
            raise AmptError(f"{self.path}: lines {lines[0]} to {lines[-1]}: {error}") from None
        rows = Rows(lines, {}, {})
        for role, position in self.positions.items():
            if position in self._numeric:
                rows.numbers[role] = self._numbers(frame, position, lines)
            else:
                rows.texts[role] = pd.Categorical(frame[position])
                self._note_undecoded(rows.texts[role])
        return rows

    def _numbers(
        self, frame: pd.DataFrame, position: int, lines: NDArray[np.int64]
    ) -> NDArray[np.float64]:
        def refusal(faulty: NDArray[np.bool_], reason: object) -> AmptError:
            column = self.header[position]
            return AmptError(f"{self.path}: line {lines[faulty][0]}, column {column!r}: {reason}")

        if frame[position].dtype.kind in "fiu":
            values = frame[position].to_numpy(np.float64, copy=True)
        else:  # some cell is spelt in a way that pandas does not know
            codes, cells = pd.factorize(frame[position])
            parsed = np.full(len(cells) + 1, np.nan)
            stated = self._spelling.decimal is not None
            for code, cell in enumerate(cells):
                try:
                    parsed[code] = parse_number(str(cell), self._decimal, stated=stated)
                except ValueError as error:
                    raise refusal(codes == code, error) from None
            values = parsed[codes]
        mask_missing_codes(values, self._spelling.missing)
        if np.isinf(values).any():
            raise refusal(np.isinf(values), "the value is infinite. Write NA if it is missing.")
        return np.asarray(values)

    def _note_undecoded(self, column: pd.Categorical) -> None:
        name = next(filter(_UNDECODED_BYTE.search, column.categories), None)
        if name and not self._undecoded:
            self._undecoded = True
            self.notes.append(
                f"{self.path}: '{name}' is not UTF-8. To read such names, give the file's "
                "code page, e.g. --encoding cp1252."
            )


def _current_header(
    lines: list[str], found: tuple[int, str, list[str]], columns: Columns
) -> tuple[int, str, list[str]]:
    """A header that is a comment gives way to another one before the first row."""
    for number, (previous, line) in enumerate(pairwise(lines[found[0] - 1 :]), found[0] + 1):
        if previous.strip() and not begins_with_hash(previous, found[1]):
            break
        for separator in dict.fromkeys((found[1], *SEPARATORS)):
            header = split_cells(line, separator)
            if not columns.lacking(header):
                found = (number, separator, header)
                break
    return found
