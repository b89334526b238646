"""The ORANK lines of MET's Ensemble-Stat, in which the number of members sets the columns."""

import re
from collections.abc import Iterable

_BEFORE_MEMBERS = "TOTAL INDEX OBS_SID OBS_LAT OBS_LON OBS_LVL OBS_ELV OBS PIT RANK N_ENS_VLD N_ENS"


def is_met(header: list[str]) -> bool:
    return header[:1] == ["VERSION"] and "LINE_TYPE" in header


def orank_header(header: list[str], lines: Iterable[str]) -> list[str]:
    """A .stat file mixes kinds of line, so its header stops at LINE_TYPE. This completes it."""
    if not is_met(header) or header[-1] != "LINE_TYPE":
        return header
    longer = header + _BEFORE_MEMBERS.split()
    rows = (line.split() for line in lines if " ORANK " in line)
    size = next((_members(row, len(longer)) for row in rows), 1)
    return longer + [f"ENS_{n + 1}" for n in range(size)]


class OrankLines:
    """Brings each ORANK line to the header's columns."""

    def __init__(self, header: list[str]) -> None:
        self._kind, self._first = header.index("LINE_TYPE"), header.index("N_ENS") + 1
        self._room = sum(bool(re.fullmatch(r"ENS_\d+", name)) for name in header)
        self._width = len(header)

    def __call__(self, cells: list[str]) -> list[str] | None:
        """None for a line of another kind."""
        if cells[self._kind : self._kind + 1] != ["ORANK"]:
            return None
        size = _members(cells, self._first)
        if not 0 < size <= self._room:
            raise ValueError(f"it is cut short, or has more than the {self._room} members above.")
        end = self._first + size
        return (cells[:end] + ["NA"] * (self._room - size) + cells[end:])[: self._width]


def _members(cells: list[str], first: int) -> int:
    """N_ENS, which stands before the first member; 0 if the line does not hold that many."""
    count = "".join(cells[first - 1 : first])
    return int(count) if count.isdecimal() and first + int(count) <= len(cells) else 0
