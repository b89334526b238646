"""From a file's bytes to numbered lines, and from a line to its cells."""

import codecs
import csv
import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

from ampt._base.errors import AmptError

SEPARATORS = (",", ";", "\t", "|")

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark begins alike
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_GZIP = b"\x1f\x8b"
_MOST_LINES_IN_A_CELL = 50
_LONGEST_LINE = 130_000  # the csv module takes no longer cell


def first_bytes(path: Path) -> bytes:
    """Enough of the file to tell its kind."""
    with _named_failures(path):
        if path.exists() and not path.is_file():
            raise AmptError(f"{path}: not a regular file. Save the table and give its path.")
        with path.open("rb") as stream:
            return stream.read(512)


def numbered_lines(path: Path, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Bytes that the encoding lacks come out as \\xe9, so that names stay distinct."""
    opener = gzip.open if first_bytes(path).startswith(_GZIP) else open
    with _named_failures(path):
        with opener(path, "rb") as raw:
            encoding = _detect_encoding(path, raw.read(512), encoding)
        with opener(path, "rt", encoding=encoding, errors="backslashreplace") as stream:
            for number, line in enumerate(iter(partial(stream.readline, _LONGEST_LINE), ""), 1):
                if len(line) == _LONGEST_LINE:
                    raise AmptError(
                        f"{path}: this is not a table of text: line {number} has over "
                        f"{_LONGEST_LINE} characters, and begins {line[:40]!r}."
                    )
                yield number, line


def batch(lines: Iterator[tuple[int, str]], count: int, characters: int) -> list[tuple[int, str]]:
    """The next `count` lines, or fewer once they hold so many characters."""
    taken = []
    for item in islice(lines, count):
        taken.append(item)
        characters -= len(item[1])
        if characters <= 0:
            break
    return taken


def split_cells(line: str, separator: str, *, strict: bool = False) -> list[str]:
    """A space as separator stands for any run of blanks."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=strict), [])
    return [cell.strip() for cell in cells]


def join_cells(cells: list[str], separator: str) -> str:
    return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells) + "\n"


def close_quote(line: str, rest: Iterator[tuple[int, str]], separator: str) -> str | None:
    """The whole of a row whose quoted cell goes on in later lines; None if it never ends."""
    for _ in range(_MOST_LINES_IN_A_CELL):
        try:
            split_cells(line, separator, strict=True)
        except csv.Error:
            line += next(rest, (0, ""))[1]
            if len(line) > _LONGEST_LINE:
                break
        else:
            return line
    return None


def _detect_encoding(path: Path, start: bytes, stated: str | None) -> str:
    if start.startswith(_WORKBOOKS):
        raise AmptError(f"{path}: this is a workbook or an archive. Save the sheet as CSV.")
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) * 10 < len(start) or not start:  # in UTF-16, every digit has a zero byte
        return stated or "utf-8"
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if min(even, odd) * 10 > max(even, odd):
        raise AmptError(f"{path}: this is a binary file, not a table of text.")
    return "utf-16-be" if even > odd else "utf-16-le"


@contextmanager
def _named_failures(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, zlib.error, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise AmptError(f"{path}: cannot be read: {reason}.") from error
