"""Which column of a header plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ampt._errors import AmptError

_UNIT = re.compile(r"\((.*)\)|\[(.*)\]|,(?!\s*\d+\s*$)([^,;()\[\]]+)$")  # not 'member, 1'


def stated_unit(name: str) -> str:
    """The K of 'obs (K)', 'obs [K]' or 'obs, K'; '' if there is none."""
    units = ["".join(groups) for groups in _UNIT.findall(unicodedata.normalize("NFKC", name))]
    return units[-1].strip() if units else ""


def plain_name(name: str) -> str:
    """'Lead Hours', 'lead_hours', 'LeadHours [h]' and 'Lead hours, h' are one name."""
    without_unit = _UNIT.sub("", unicodedata.normalize("NFKC", name))
    return re.sub(r"[\W_]", "", without_unit.casefold())


@dataclass(frozen=True)
class Columns:
    """The columns that a tool reads. Each role has a pattern for its other plain names.

    A pattern with a group makes a family: member_(\\d+) gives the roles member_0, member_1, ...
    The plain names in `last_resort` take a role only if no other column fits it.
    """

    patterns: Mapping[str, str]
    required: tuple[str, ...]
    text: tuple[str, ...]
    example: str
    last_resort: tuple[str, ...] = ()

    def candidates(self, header: Sequence[str]) -> dict[str, list[int]]:
        """For each role, the positions of the columns whose names fit it."""
        found: dict[str, list[int]] = {}
        for position, name in enumerate(map(plain_name, header)):
            for role, pattern in self.patterns.items():
                if match := re.fullmatch(pattern, name):
                    key = f"{role}_{int(match[1])}" if match.groups() else role
                    found.setdefault(key, []).append(position)
        return found

    def lacking(self, header: Sequence[str]) -> list[str]:
        roles = self.candidates(header)
        return [need for need in self.required if not any(r.startswith(need) for r in roles)]

    def assign(self, header: Sequence[str], where: str) -> dict[str, int]:
        """One column for each role. Outside families, a role's own name wins over others."""
        positions = {}
        for role, fitting in self.candidates(header).items():
            exact = [p for p in fitting if plain_name(header[p]) == plain_name(role)]
            apt = [p for p in fitting if plain_name(header[p]) not in self.last_resort]
            best = exact if exact and role in self.patterns else apt or fitting
            if len(best) > 1:
                first, second = (f"{p + 1} ({header[p]!r})" for p in best[:2])
                raise AmptError(
                    f"{where}: ambiguous header: columns {first} and {second} could both be "
                    f"{role!r}. Rename or remove one."
                )
            positions[role] = best[0]
        return positions
