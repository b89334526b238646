"""The rules for the names in fields and patterns: no two arrays may get the same."""

from collections.abc import Iterator, Sequence

from ampt._base import AmptError
from ampt._settings.field import KNOWN_FIELDS

_OTHER_ARRAYS = ("p_ref", "theta_ref", "qv_sat", "land", "wilting_point", "field_capacity")
_RESERVED = (*_OTHER_ARRAYS, "sppt", "time", "dt")
_SUFFIXES = ("tend", "pattern", "scaling", "perturbation")


def check_one_temperature(fields: Sequence[str]) -> None:
    if "t" in fields and "theta" in fields:
        raise AmptError("fields lists both 't' and 'theta'. Keep the one that the host carries.")


def check_mass_is_free(fields: Sequence[str]) -> None:
    if "layer_mass" in fields:
        raise AmptError("fields lists 'layer_mass', a name that conserve = 'column' needs.")


def check_distinct(
    fields: Sequence[str], patterns: Sequence[str], processes: Sequence[str]
) -> None:
    """Refuse names under which two different arrays would be passed to `step` or read by `get`."""
    for name in patterns:
        if name in fields or name in KNOWN_FIELDS:
            raise AmptError(f"patterns lists '{name}', which is the name of a field.")
    for key, names in (("fields", fields), ("patterns", patterns)):
        for name in names:
            if name in _RESERVED:
                raise AmptError(f"{key} lists '{name}', a name that ampt keeps for itself.")
    owners: dict[str, str] = {}
    for owner in dict.fromkeys((*KNOWN_FIELDS, "sppt", *fields, *patterns)):
        for name in _derived_names(owner, processes):
            if owners.setdefault(name, owner) != owner:
                raise AmptError(
                    f"the name '{name}' would belong to both '{owners[name]}' and '{owner}'. "
                    "In fields and patterns, list plain names such as 't', without a suffix."
                )


def _derived_names(owner: str, processes: Sequence[str]) -> Iterator[str]:
    yield owner
    yield f"{owner}_rate"
    for suffix in _SUFFIXES:
        yield f"{owner}_{suffix}"
        yield from (f"{owner}_{suffix}_{process}" for process in processes)
