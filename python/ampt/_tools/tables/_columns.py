"""Which column of a header plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ampt._errors import AmptError


def plain_name(name: str) -> str:
    """'Lead Hours', 'lead_hours' and 'LeadHours [h]' are one name."""
    without_unit = re.sub(r"\(.*\)|\[.*\]", "", unicodedata.normalize("NFKC", name))
    return re.sub(r"[\W_]", "", without_unit.casefold())


@dataclass(frozen=True)
class Columns:
    """The columns that a tool reads. Each role has a pattern for its other plain names.

    A pattern with a group makes a family: member_(\\d+) gives the roles member_0, member_1, ...
    """

    patterns: Mapping[str, str]
    required: tuple[str, ...]
    text: tuple[str, ...]
    example: str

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
            best = exact if exact and role in self.patterns else fitting
            if len(best) > 1:
                first, second = (f"{p + 1} ({header[p]!r})" for p in best[:2])
                raise AmptError(
                    f"{where}: ambiguous header: columns {first} and {second} could both be "
                    f"{role!r}. Rename or remove one."
                )
            positions[role] = best[0]
        return positions
