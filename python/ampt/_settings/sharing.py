"""The rules of `same_as`: whose pattern a field follows, and what it takes over with that."""

from collections.abc import Collection, Mapping
from typing import Any

from ampt._base import AmptError
from ampt._settings.field import SHARED_SETTINGS, FieldSettings
from ampt._settings.kinds import located, quoted, suggestion

Overrides = Mapping[str, Mapping[str, Any]]


def chain(overrides: Overrides, name: str) -> list[str]:
    """From `name` through those that it follows, to the one that follows none."""
    names = [name]
    while leader := overrides.get(names[-1], {}).get("same_as"):
        if leader in names:
            circle = " to ".join(f"'{own}'" for own in (*names[names.index(leader) :], leader))
            raise AmptError(
                f"&ampt_field '{leader}': same_as runs in a circle, from {circle}. Leave it out "
                "for the one whose pattern the others are to follow."
            )
        names.append(leader)
    return names


def first_leader(overrides: Overrides, name: str) -> str:
    """The one that has the scales: itself, unless it follows another."""
    return chain(overrides, name)[-1]


def check_leaders(overrides: Overrides, with_pattern: Collection[str]) -> None:
    for name, own in overrides.items():
        if (leader := own.get("same_as")) and leader not in with_pattern:
            raise AmptError(
                f"&ampt_field '{name}': same_as = '{leader}' has no pattern of its own. These "
                f"have: {quoted(with_pattern) or 'none'}.{suggestion(leader, with_pattern)}"
            )
        chain(overrides, name)


def with_leaders_scales(
    name: str, changes: Mapping[str, Any], leader: FieldSettings, *, is_extra: bool
) -> dict[str, Any]:
    taken = {key: getattr(leader, key) for key in SHARED_SETTINGS}
    with located(f"&ampt_field '{name}'"):
        if key := next((k for k in taken if changes.get(k, taken[k]) != taken[k]), None):
            raise AmptError(
                f"same_as = '{leader.name}' gives it the {key} of '{leader.name}'. Leave it out "
                "here, or set it there."
            )
        if leader.scales[1:] and not is_extra:
            raise AmptError(
                f"same_as = '{leader.name}' is a sum of scales, which only an extra pattern can "
                "follow."
            )
    return {**changes, **taken}


def check_processes(own: FieldSettings, leader: FieldSettings) -> None:
    """Each term follows the leader's for the same process, or else its only one."""
    if leader.processes[1:] and not (own.processes and set(own.processes) <= set(leader.processes)):
        raise AmptError(
            f"&ampt_field '{own.name}': same_as = '{leader.name}' has a pattern for each of the "
            f"processes {quoted(leader.processes)}, and '{own.name}' needs one to follow. Narrow "
            f"the processes of '{leader.name}', or let it follow '{own.name}'."
        )
