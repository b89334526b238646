"""The names of a step's arrays."""

from collections.abc import Collection, Iterable, Mapping
from difflib import SequenceMatcher, get_close_matches
from typing import Any

from ampt._base import AmptError

_OPTIONAL = ("p_ref", "theta_ref", "qv_sat")
_OTHER_SPELLINGS = {"qsat": "qv_sat"}


def by_lower_case_name(fields: Mapping[str, Any]) -> dict[str, Any]:
    """None stands for an array that is not passed."""
    given: dict[str, Any] = {}
    for name, value in fields.items():
        if value is not None:
            if name.lower() in given:
                raise AmptError(f"'{name.lower()}' is passed twice.")
            given[name.lower()] = value
    return given


def require(needed: Mapping[str, str], given: Collection[str]) -> None:
    """`needed` holds the reason for each name."""
    missing = [name for name in needed if name not in given]
    if not missing:
        return
    message = f"'{missing[0]}' is missing. It is needed for {needed[missing[0]]}."
    unused = [name for name in given if name not in needed]
    for similar in get_close_matches(missing[0], unused, n=1, cutoff=0.75):
        message += f" Was '{similar}' meant to be it?"
    if "t" in missing and "theta" in unused:
        message += (
            " To perturb 'theta' instead of 't', list it in fields. Drop 'p' from fields if the "
            "host diagnoses its pressure: keep it only where pressure is a prognostic variable."
        )
    if missing[1:]:
        message += f" Also missing: {', '.join(repr(name) for name in missing[1:])}."
    raise AmptError(message)


def refuse_near_misses(unused: Iterable[str], perturbed: Iterable[str]) -> None:
    """A misspelt optional name would be ignored, and silently change the result."""
    optional = [*_OPTIONAL, *(f"{field}_{end}" for field in perturbed for end in ("rate", "mask"))]
    for name in unused:
        for meant in optional if name not in optional else ():
            if _is_near_miss(name, meant):
                raise AmptError(
                    f"'{name}' is not a name that ampt knows. Did you mean '{meant}'? "
                    "If not, leave it out."
                )


def _is_near_miss(name: str, meant: str) -> bool:
    """A slip in the suffix counts. One in the field does not: 't_ref' and 'qi_sat' are real."""
    field, _, suffix = meant.rpartition("_")
    letters = "".join(filter(str.isalnum, name))
    spellings = [(field + suffix).replace("_", ""), (suffix + field).replace("_", "")]
    if letters in spellings or _OTHER_SPELLINGS.get(letters) == meant:
        return True
    ending = name.removeprefix(f"{field}_")
    if ending == name or "_" in ending:
        return False
    shared = sum(
        block.size for block in SequenceMatcher(None, ending, suffix).get_matching_blocks()
    )
    return ending.startswith(suffix) or shared >= max(len(ending), len(suffix)) - 1
