"""Numbers with either decimal mark, and the ways of writing that there is none."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

MISSING_WORDS = ("", "NA", "N/A", "NaN", "-NaN", "NaT", "NULL", "None", "-", "--", "<NA>")
MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -9999.0)

_MISSING = {word.casefold() for word in (*MISSING_WORDS, "#N/A", "#DIV/0!", "#VALUE!", "#NUM!")}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_ONE_GROUP = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction, or thousands?
_BLANK_BETWEEN_THOUSANDS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_OTHER_MARK = {".": ",", ",": "."}


def is_missing_word(cell: str) -> bool:
    return cell.strip().casefold() in _MISSING


def mask_missing_codes(values: NDArray[np.float64], extra: Sequence[float]) -> None:
    """Turn codes such as -9999 into NaN, in place, also after a passage through real32."""
    with np.errstate(over="ignore"):
        codes = np.array([*MISSING_CODES, *extra], dtype=np.float32)
        values[np.isin(values.astype(np.float32), codes)] = np.nan


def find_decimal_mark(cells: Iterable[str], separator: str) -> str:
    """The mark of the first cell that settles it. Raises ValueError if only 1,234 occurs."""
    doubtful = None
    for cell in cells:
        marks = re.findall(r"[.,]", cell)
        if _ONE_GROUP.fullmatch(cell):
            doubtful = cell if "," in cell else doubtful
        elif marks and re.fullmatch(r"[-+−]?[\d\s.,]+([eEdD][-+]?\d+)?", cell):
            return str(marks[-1]) if marks.count(marks[-1]) == 1 else _OTHER_MARK[marks[-1]]
    if doubtful and separator != ";":
        raise ValueError(
            f"ambiguous numbers: the comma in {doubtful!r} may be a decimal mark or separate "
            "thousands. Pass --decimal comma or --decimal point."
        )
    return "," if doubtful else "."


def parse_number(cell: str, decimal: str, *, stated: bool) -> float:
    """NaN for a missing value. `stated`: the user gave the mark, so the other one groups digits."""
    if is_missing_word(cell):
        return math.nan
    text = unicodedata.normalize("NFKC", cell).strip().lower().replace("−", "-").replace("d", "e")
    text = _BLANK_BETWEEN_THOUSANDS.sub("", text)
    other = _OTHER_MARK[decimal]
    grouped = re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{decimal}\d*)?", text)
    if grouped and (stated or not _ONE_GROUP.fullmatch(text)):
        text = text.replace(other, "")
    if other in text and _NUMBER.fullmatch(text.replace(other, ".")):
        raise ValueError(
            f"{cell!r} is ambiguous, because the table's decimal mark is {decimal!r}. "
            "Use one mark throughout, or name it with --decimal."
        )
    text = text.replace(decimal, ".")
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{cell!r} is not a number. Write NA for a missing value.")
    return float(text)
