"""Gives a role its column: by the user's word, or else by the column's name and first rows."""

import re
from collections.abc import Callable, Iterable

from ampt._tools.tables import Layout, fitting, only_one
from ampt._tools.verify._source import COLUMNS
from ampt._tools.verify.stations._names import NAMES
from ampt._tools.verify.stations._options import Options, called

Fits = Callable[[int], bool]  # whether the column at a position can play a role


class Choice:
    """`at` has each role's position. A wide table has `members`, and a long one a 'member'."""

    def __init__(self, layout: Layout, options: Options) -> None:
        self.layout, self.options, self.header = layout, options, layout.header
        self.at: dict[str, int] = {}
        self.members: list[int] = []
        self.guessed: set[str] = set()  # the roles that no name settled
        self.one_variable = False  # a column of values is named after its variable
        self._reserved = {p for _, name in options.columns for p in called(self.header, name)}

    def take(self, role: str, fits: Fits | None = None, names: str | None = None) -> bool:
        """Whether a column was found. `names` replaces the role's usual ones."""
        found = self.options.named(self.header, role)
        if found is None:
            found = (self._certain(role) if names is None else []) or self._likely(
                NAMES[role] if names is None else names, fits
            )
        if found:
            self.at[role] = only_one(self.header, found, role, self.layout.where)
        return bool(found)

    def is_given(self, role: str) -> bool:
        return self.options.named(self.header, role) is not None

    def free(self, positions: Iterable[int]) -> list[int]:
        taken = {*self.at.values(), *self.members, *self._reserved}
        return [p for p in positions if p not in taken]

    def cells(self, position: int) -> list[str]:
        """The distinct cells of the first rows, without words and codes for a missing value."""
        return [v for v in self.layout.values(position) if not re.fullmatch(r"-99+(\.0*)?", v)]

    def variables(self) -> list[str]:
        """The one that the user chose, or else those of the first rows."""
        if self.options.variable:
            return [self.options.variable]
        return self.cells(self.at["variable"]) if "variable" in self.at else []

    def is_called(self, position: int, pattern: str) -> bool:
        return bool(fitting([self.header[position]], pattern))

    def _certain(self, role: str) -> list[int]:
        key = "lead_hours" if role == "lead" else role
        if key not in COLUMNS.patterns:
            return []
        # Whether a bare 'date' is the start depends on the other times.
        free = set(self.free(range(len(self.header)))) - set(fitting(self.header, "date"))
        return COLUMNS.candidates([n if p in free else "" for p, n in enumerate(self.header)], key)

    def _likely(self, names: str, fits: Fits | None) -> list[int]:
        named = (p for pattern in names.split() for p in self.free(fitting(self.header, pattern)))
        return next(([p] for p in named if self.cells(p) and (not fits or fits(p))), [])


def bare_number(cell: str) -> str:
    """The 850 of '850' or '850 hPa'; '' if the cell is a word."""
    number = r"[-+−]?[\d.,]+(?:\s\d{3}[\d.,]*)*(?:[ed][-+]?\d+)?"
    match = re.fullmatch(rf"({number}) ?(hpa|pa|mb|mbar|m)?", cell.strip().lower())
    return match[1] if match else ""


def rough_number(cell: str) -> float:
    """For a look at the first rows, before the decimal mark is known. NaN if it is none."""
    try:
        return float(bare_number(cell).replace(",", "."))
    except ValueError:
        return float("nan")
