"""Checks of the plain values that a host passes, and of two descriptions of a run."""

import math
import numbers
import os
from collections.abc import Mapping
from typing import Any

from ampt._base.errors import AmptError

# No model's spacing or step comes near these, in SI units. Beyond them, quotients would overflow.
_LARGEST, SMALLEST = 1e12, 1e-100
_MOST_SHOWN = 5  # differences


def whole_number(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise AmptError(f"{name} = {value!r} must be a whole number, {least} or more.")
    return int(value)


def finite_number(name: str, value: Any) -> float:
    is_real = type(value) is float or (type(value) is not bool and isinstance(value, numbers.Real))
    if not is_real:
        raise AmptError(f"{name} = {value} must be a finite number, not {type(value).__name__}.")
    if not math.isfinite(value):
        raise AmptError(f"{name} = {value} must be a finite number.")
    return float(value)


def positive_number(name: str, value: Any) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise AmptError(f"{name} = {number:g} must be positive.")
    if not SMALLEST <= number <= _LARGEST:
        raise AmptError(f"{name} = {number:g} is far out of range. Is it set, and in SI units?")
    return number


def file_path(name: str, value: Any) -> str:
    path = os.fsdecode(value) if isinstance(value, str | bytes | os.PathLike) else ""
    if not path.strip() or "\0" in path:
        raise AmptError(f"{name} = {value!r} is not the path of a file.")
    return path


def node_memory() -> int:
    """In bytes."""
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


class Roughly(float):
    """A number that is the same as another to four digits, as after rounding to real32."""

    def __ne__(self, other: object) -> bool:
        return not (isinstance(other, float) and math.isclose(self, other, rel_tol=1e-4))


def differences(
    ours: Mapping[str, Any], theirs: Mapping[str, Any], *, here: str, there: str
) -> str:
    """For example "member is 2 here, but 1 in the file". Empty if nothing differs."""
    found = [
        _difference(key, ours[key], theirs[key], here, there)
        for key in ours
        if key in theirs and ours[key] != theirs[key]
    ]
    return "; ".join(found[:_MOST_SHOWN]) + ("; and more" if len(found) > _MOST_SHOWN else "")


def _difference(key: str, ours: Any, theirs: Any, here: str, there: str) -> str:
    if isinstance(ours, list) and isinstance(theirs, list):
        if len(ours) != len(theirs):
            return f"{key} has {len(ours)} values {here}, but {len(theirs)} {there}"
        at = next(i for i in range(len(ours)) if ours[i] != theirs[i])
        key, ours, theirs = f"value {at + 1} of {key}", ours[at], theirs[at]
    return f"{key} is {_shown(ours)} {here}, but {_shown(theirs)} {there}"


def _shown(value: Any) -> str:
    return "absent" if value is None or value == "" else str(value).removesuffix(".0")
