"""Which column of a header plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ampt._base.errors import AmptError

OBSERVATION = "observations?|obs|observed"  # plain names, in a table or in NetCDF

_LONGEST_NAME = 200  # a file of another kind may be one endless cell
_UNIT = re.compile(r"\((.*)\)|\[(.*)\]|,(?!\s*\d+\s*$)([^,;()\[\]]+)$")  # not 'member, 1'


def stated_unit(name: str) -> str:
    """The K of 'obs (K)', 'obs [K]' or 'obs, K'; '' if there is none."""
    units = ["".join(groups) for groups in _UNIT.findall(unicodedata.normalize("NFKC", name))]
    return units[-1].strip() if units else ""


@lru_cache(maxsize=20_000)
def plain_name(name: str) -> str:
    """'Lead Hours', 'lead_hours', 'LeadHours [h]' and 'Lead hours, h' are one name."""
    without_unit = _UNIT.sub("", unicodedata.normalize("NFKC", name[:_LONGEST_NAME]))
    return re.sub(r"[\W_]", "", without_unit.casefold())


def station_identity(name: str) -> str:
    """A spreadsheet saves station 01001 as 1001, and pandas as 1001.0."""
    number = re.fullmatch(r"0*(\d+)(\.0)?", name.strip())
    return number[1] if number else unicodedata.normalize("NFC", name.strip()).upper()


def fitting(header: Sequence[str], pattern: str) -> list[int]:
    """The positions of the columns whose plain names fit a pattern."""
    return [p for p, name in enumerate(header) if re.fullmatch(pattern, plain_name(name))]


@dataclass(frozen=True)
class Columns:
    """Each role has a pattern for its plain names.

    A role's own name wins, and the names in `last_resort` count only if no other column fits.
    """

    patterns: Mapping[str, str]
    last_resort: tuple[str, ...] = ()

    def candidates(self, header: Sequence[str], role: str) -> list[int]:
        """The columns that fit a role best."""
        found = fitting(header, self.patterns[role])
        own = [p for p in found if plain_name(header[p]) == plain_name(role)]
        return own or [p for p in found if plain_name(header[p]) not in self.last_resort] or found


def only_one(header: Sequence[str], positions: Sequence[int], role: str, where: str) -> int:
    """Refuses a header in which several columns fit one role equally well."""
    if len(positions) > 1:
        first, second = (f"{p + 1} ({header[p]!r})" for p in positions[:2])
        raise AmptError(
            f"{where}: ambiguous header: columns {first} and {second} could both be "
            f"{role!r}. Rename or remove one."
        )
    return positions[0]
