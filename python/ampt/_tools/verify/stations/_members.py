"""Which names are those of members."""

import re
from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase

from ampt._tools.tables import plain_name
from ampt._tools.verify.stations._options import called

_MEMBER = re.compile(r"(?:(?:ensemble)?member|mem|ens|m)(\d+)")
_HARP = re.compile(r"(.*)mbr(\d+)(.*)")  # the model, the number, and a suffix such as the lag
_NUMBERED = re.compile(r"(.*?)[ _.]?(\d+)(?:\.0)?")
_USUAL_STEMS = ("", "e", "x", "v", "fc", "fcst", "forecast", "number", "realization", "run")
# verif's thresholds and quantiles, MET's bins, and the row numbers that pandas and R save
_OTHER_STEMS = re.compile(r"p|q|prob|quantile|rank|bin|obs.*|unnamed|level|index")


def member_columns(header: Sequence[str]) -> dict[str, list[int]]:
    """For each member, the columns whose names say that they hold it."""
    found = defaultdict(list)
    names = list(map(plain_name, header))
    for position, name in enumerate(names):
        if match := _HARP.fullmatch(name):
            model, number, suffix = match.groups()
            # EPS_mbr000_qc beside EPS_mbr000 tells about that member, and is no other.
            if not suffix or "lag" in suffix or name.removesuffix(suffix) not in names:
                found[f"{model}_mbr{int(number)}{suffix}"].append(position)
        elif match := _MEMBER.fullmatch(name):
            found[f"member_{int(match[1])}"].append(position)
    return found


def numbered_columns(header: Sequence[str], variable: str | None = None) -> list[int]:
    """The one family such as e0, e1, ... or t2m_1, t2m_2, ...; [] if there is none, or several."""
    families: dict[str, dict[int, int]] = defaultdict(dict)
    for position, name in enumerate(header):
        match = _NUMBERED.fullmatch(name[:200])
        if match and not name.startswith((".", "-")):  # readr calls a nameless column ...1
            families[plain_name(match[1])][position] = int(match[2])
    usual, other = [], []
    for stem, family in families.items():
        numbers = sorted(family.values())
        low, in_a_row = numbers[0] <= 1, numbers[-1] - numbers[0] < len(numbers)
        if len(family) < 2 or len(set(numbers)) < len(numbers) or _OTHER_STEMS.fullmatch(stem):
            continue
        if stem in _USUAL_STEMS and (low or in_a_row or stem not in ("", "v")):  # not v500, v850
            usual.append(list(family))
        elif low and in_a_row:
            other.append(list(family))
    named = [
        family
        for family in usual + other
        if variable and stem_of(header[family[0]]) == plain_name(variable)
    ]
    best = named or usual or other
    return best[0] if len(best) == 1 else []


def stem_of(name: str) -> str:
    """The t2m of t2m_mbr000, t2m_3 or t2mfc.3."""
    numbered = r"[\W_]*(fc|fcst|forecast)?[\W_]*(mbr|member|mem|ens)?[\W_]*\d+$"
    return plain_name(re.sub(numbered, "", name[:200], flags=re.IGNORECASE))


def observed_namesake(header: Sequence[str], members: Sequence[int]) -> list[int]:
    """The column rain beside rainfc.1. A t2m beside t2m_1 is more likely the control."""
    if not members or not re.search(r"(fc|fcst|forecast)\d+$", plain_name(header[members[0]])):
        return []
    return called(header, stem) if (stem := stem_of(header[members[0]])) else []


def is_member_name(name: str) -> bool:
    return bool(member_columns([name]) or re.fullmatch(r"[eXV]\d\d?", name))


def model_of(name: str) -> str:
    """The EPS of harp's EPS_mbr000."""
    return re.split(r"_?mbr\d", name)[0] if "mbr" in name else ""


def matching(names: Sequence[str], pattern: str) -> list[int]:
    """The positions of the names that one entry of --members stands for."""
    if "*" not in pattern and "?" not in pattern:
        return called(names, pattern)
    return [p for p, name in enumerate(names) if fnmatchcase(name, pattern)]
