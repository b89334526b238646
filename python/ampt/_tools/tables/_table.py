"""A table of any length, read in blocks of rows."""

import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.tables._columns import stated_unit
from ampt._tools.tables._comments import is_comment
from ampt._tools.tables._layout import DIGIT_OUTSIDE_A_UNIT, Layout
from ampt._tools.tables._numbers import (
    MISSING_WORDS,
    find_decimal_mark,
    is_missing_word,
    mask_missing_codes,
    parse_number,
)
from ampt._tools.tables._spelling import Spelling
from ampt._tools.tables._text import batch, close_quote, join_cells, split_cells

CELLS_IN_A_BLOCK = 1_000_000
_CHARACTERS_IN_A_BLOCK = 20_000_000
_ROWS_SEARCHED_FOR_DECIMAL_MARK = 20_000
_INFINITE = "the value is infinite. Write NA if it is missing."
_UNDECODED_BYTE = re.compile(r"\\x[89a-f][0-9a-f]")


@dataclass(frozen=True)
class Rows:
    """A block of rows, by the column's position. A missing number is NaN, and an empty text ''."""

    lines: NDArray[np.int64]
    numbers: dict[int, NDArray[np.float64]]
    texts: dict[int, pd.Categorical]

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Rows":
        numbers = {p: values[chosen] for p, values in self.numbers.items()}
        texts = {p: cells[chosen].remove_unused_categories() for p, cells in self.texts.items()}
        return Rows(self.lines[chosen], numbers, texts)


class Table:
    """`numeric`: the columns that tell the decimal mark, and a row from a comment or from units."""

    def __init__(self, layout: Layout, numeric: Collection[int], spelling: Spelling) -> None:
        self.path, self.header, self._separator = layout.path, layout.header, layout.separator
        self.notes: list[str] = []
        self._layout, self._numeric, self._spelling = layout, list(numeric), spelling
        self._unit_row = [""] * len(self.header)
        self._comments = (0, 0)  # how many lines, and the first
        if not next(self._rows(), None):  # this passes the row of units
            kind = "ORANK lines" if "LINE_TYPE" in self.header else "rows"
            raise AmptError(f"{self.path}: there are no {kind} below the header.")
        self._decimal = spelling.decimal or self._find_decimal_mark()
        self._undecoded = False

    def note_unused(self, used: Collection[int]) -> None:
        if unused := [name for p, name in enumerate(self.header) if name and p not in used]:
            self.notes.append(f"{self.path}: columns not used: {', '.join(unused)}.")

    def units(self, position: int) -> list[str]:
        """What the header and a row of units state for a column."""
        units = (stated_unit(self.header[position]), self._unit_row[position].strip("()[] "))
        return [unit for unit in units if not is_missing_word(unit.strip("-=:"))]  # or a rule

    def number(self, cell: str, lowest: float = np.inf) -> float:
        """NaN if it is missing; no code lies above `lowest`. Raises ValueError for no number."""
        stated = self._spelling.decimal is not None
        value = np.array([parse_number(cell, self._decimal, stated=stated)])
        if not value[0] >= lowest:
            mask_missing_codes(value, self._spelling.missing)
        if np.isinf(value[0]):
            raise ValueError(_INFINITE)
        return float(value[0])

    def refusal(self, line: int, position: int, reason: object) -> AmptError:
        return AmptError(f"{self.path}: line {line}, column {self.header[position]!r}: {reason}")

    def blocks(self, numbers: Collection[int], texts: Collection[int]) -> Iterator[Rows]:
        """Reads those columns. One that is among both comes as text."""
        rows = self._rows()
        size = max(1, CELLS_IN_A_BLOCK // len(self.header))
        while block := batch(rows, size, _CHARACTERS_IN_A_BLOCK):
            yield self._parse(block, set(numbers) - set(texts), set(texts))
        count, first = self._comments
        note = f"{self.path}: comments below the header were skipped: {count}, from line {first}."
        if count and note not in self.notes:
            self.notes.append(note)

    def cells_of(self, lines: Collection[int]) -> list[list[str]]:
        rows = (split_cells(row, self._separator) for n, row in self._rows() if n in lines)
        return list(islice(rows, len(lines)))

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
        lines = self._layout.lines()
        units_may_follow, comments = True, 0
        for number, line in lines:
            if line.startswith("```") or ("#" in line and self._is_comment(number, line)):
                comments += 1
                self._comments = (comments, self._comments[1] or number)
                continue
            if line.count(separator) != width - 1 or line.count('"') % 2 or separator == " ":
                line = self._regular(number, line, lines)
            if not line:
                continue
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
        """The row with the header's number of cells; '' if it holds no case."""
        where = f"{self.path}: line {number}"
        row = close_quote(line, rest, self._separator) if line.count('"') % 2 else line
        if row is None:
            raise AmptError(f"{where}: a quotation mark is never closed.")
        try:
            cells, width = self._layout.cells(row), len(self.header)
        except ValueError as error:
            raise AmptError(f"{where}: {error}") from None
        if cells is None:
            return ""
        last = max(position for position, name in enumerate(self.header) if name)
        # A short row that lacks its last number is left out as missing. Any other may be shifted.
        if any(cells[width:]) or (len(cells) <= last and last not in self._numeric):
            advice = "Give every row one cell for each column, and a name to every column."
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
        return bool(units) and not DIGIT_OUTSIDE_A_UNIT.search(row)

    def _parse(self, block: list[tuple[int, str]], numbers: set[int], texts: set[int]) -> Rows:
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
                usecols=[*numbers, *texts],
                dtype=dict.fromkeys(texts, object),
                na_values=dict.fromkeys(numbers, MISSING_WORDS),
                keep_default_na=False,
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError as error:
            raise AmptError(f"{self.path}: lines {lines[0]} to {lines[-1]}: {error}") from None
        rows = Rows(lines, {p: self._numbers(frame, p, lines) for p in sorted(numbers)}, {})
        for position in sorted(texts):
            rows.texts[position] = pd.Categorical(frame[position])
            self._note_undecoded(rows.texts[position])
        return rows

    def _numbers(
        self, frame: pd.DataFrame, position: int, lines: NDArray[np.int64]
    ) -> NDArray[np.float64]:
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
                    raise self.refusal(lines[codes == code][0], position, error) from None
            values = parsed[codes]
        mask_missing_codes(values, self._spelling.missing)
        if np.isinf(values).any():
            raise self.refusal(lines[np.isinf(values)][0], position, _INFINITE)
        return np.asarray(values)

    def _note_undecoded(self, column: pd.Categorical) -> None:
        name = next(filter(_UNDECODED_BYTE.search, column.categories), None)
        if name and not self._undecoded:
            self._undecoded = True
            self.notes.append(
                f"{self.path}: '{name}' is not UTF-8. To read such names, give the file's "
                "code page, e.g. --encoding cp1252."
            )
