"""The kinds of value that a setting takes. Each checks a value and returns its one normal form."""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, field, fields
from itertools import pairwise
from numbers import Integral, Real
from typing import Any

from ampt._base import AmptError
from ampt._base.checks import SMALLEST


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any refusal from the block."""
    try:
        yield
    except AmptError as error:
        raise AmptError(f"{place}: {error}") from None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """' Did you mean …?' with the choice nearest to `word`, or '' if none is near."""
    from difflib import get_close_matches

    nearest = get_close_matches(word, list(choices), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""


def quoted(words: Iterable[str]) -> str:
    return ", ".join(f"'{word}'" for word in words)


class Kind:
    """A kind of setting. `element` is the type of its values in a namelist."""

    element: type
    is_list = False
    may_be_blank = False

    def check(self, setting: str, value: Any) -> Any:
        raise NotImplementedError


class Number(Kind):
    element = float

    def __init__(self, *, least: float = 0.0, most: float = math.inf, signed: bool = False) -> None:
        self.least, self.most, self.signed = least, most, signed

    def check(self, setting: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real):
            raise AmptError(f"{setting} = {value!r} is not a number.")
        number = float(value) + 0.0  # the sum turns -0.0 into 0.0
        if not math.isfinite(number):
            raise AmptError(f"{setting} = {number} is not a finite number.")
        if self.least and number <= 0:
            raise AmptError(f"{setting} = {number:g} must be greater than 0.")
        if number < 0 and not self.signed:
            raise AmptError(f"{setting} = {number:g} must not be negative.")
        if not self.least <= abs(number) <= self.most:
            side = f"at most {self.most:g}" if number > self.most else f"at least {self.least:g}"
            raise AmptError(f"{setting} = {number:g} would overflow. It must be {side}.")
        return number


class OrNone(Kind):
    """A value that may be absent: None in Python, and '' in a namelist."""

    may_be_blank = True

    def __init__(self, kind: Kind) -> None:
        self.kind, self.element = kind, kind.element

    def check(self, setting: str, value: Any) -> Any:
        return None if value is None or _is_blank(value) else self.kind.check(setting, value)


class Seed(Kind):
    element = int

    def check(self, setting: str, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral):
            raise AmptError(f"{setting} = {value!r} is not a whole number.")
        if not -(2**63) <= int(value) < 2**64:
            raise AmptError(f"{setting} = {value} does not fit in 64 bits.")
        return int(value)


class Count(Kind):
    element = int

    def __init__(self, *, most: int) -> None:
        self.most = most

    def check(self, setting: str, value: Any) -> int:
        if (
            isinstance(value, bool)
            or not isinstance(value, Integral)
            or not 0 <= int(value) <= self.most
        ):
            raise AmptError(f"{setting} = {value!r} must be a whole number from 0 to {self.most}.")
        return int(value)


class Switch(Kind):
    element = bool

    def check(self, setting: str, value: Any) -> bool:
        if value not in (True, False):
            raise AmptError(f"{setting} = {value!r} is neither true nor false.")
        return bool(value)


class Choice(Kind):
    element = str

    def __init__(self, *choices: str) -> None:
        self.choices = choices

    def check(self, setting: str, value: Any) -> str:
        word = str(value).strip().lower()
        if not isinstance(value, str) or word not in self.choices:
            raise AmptError(
                f"{setting} = {value!r} is not one of {quoted(self.choices)}."
                + suggestion(word, self.choices)
            )
        return word


class Name(Kind):
    element = str

    def check(self, setting: str, value: Any) -> str:
        name = str(value).strip().lower()
        if isinstance(value, str) and re.fullmatch(r"[a-z][a-z0-9_]{0,62}", name):
            return name
        parts = re.split(r"[\s,;]+", name)
        hint = f" Quote each name on its own: {quoted(parts)}." if len(parts) > 1 else ""
        raise AmptError(
            f"{setting} = {value!r} is not a name: a letter, then up to 62 letters, digits "
            f"and underscores.{hint}"
        )


class Text(Kind):
    element = str

    def check(self, setting: str, value: Any) -> str:
        return str(value)


class FilePath(Kind):
    element = str

    def check(self, setting: str, value: Any) -> str | None:
        if value is None:
            return None
        path = os.fspath(value) if isinstance(value, os.PathLike) else value
        if not isinstance(path, str) or re.search(r"[\x00-\x1f]", path):
            raise AmptError(f"{setting} = {value!r} is not a file name.")
        return path.strip() or None


class ListOf(Kind):
    is_list = may_be_blank = True

    def __init__(self, item: Kind) -> None:
        self.item = item
        self.element = item.element

    def check(self, setting: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, (set, frozenset)):
            raise AmptError(f"{setting} is a set, whose order differs between ranks. Use a list.")
        # Fortran pads a list of names with blank ones.
        given = [v for v in ([value] if _is_single(value) else value) if not _is_blank(v)]
        items = tuple(self.item.check(setting, item) for item in given)
        if self.element is str and len(set(items)) < len(items):
            twice = next(item for item in items if items.count(item) > 1)
            raise AmptError(f"{setting} lists '{twice}' twice.")
        return items


class Profile(ListOf):
    """One number for all heights, which stays a number, or a list with one for each."""

    may_be_blank = False

    def check(self, setting: str, value: Any) -> Any:
        if _is_single(value):
            return self.item.check(setting, value)
        if not (values := super().check(setting, value)):
            raise AmptError(f"{setting} needs at least one value.")
        return values if values[1:] else values[0]


class ByScale(Kind):
    """A number. An extra pattern that sums several scales may have a list, with one for each."""

    is_list = True

    def __init__(self, single: Kind) -> None:
        self.single, self.element, self.may_be_blank = single, float, single.may_be_blank

    def check(self, setting: str, value: Any) -> Any:
        if _is_single(value):
            return self.single.check(setting, value)
        if (values := ListOf(self.single).check(setting, value)) and None not in values:
            return values if values[1:] else values[0]
        if values or not self.may_be_blank:
            raise AmptError(f"{setting} needs one value, or one for each scale.")
        return None


def without_lists_of_scales(kinds: Mapping[str, Kind]) -> dict[str, Kind]:
    return {key: kind.single if isinstance(kind, ByScale) else kind for key, kind in kinds.items()}


class Inherited(ListOf):
    """A list that is None while it follows another group's. '' is the empty list, as ever."""

    def check(self, setting: str, value: Any) -> Any:
        return None if value is None else super().check(setting, value)


def listed(profile: Any) -> tuple[Any, ...]:
    return profile if isinstance(profile, tuple) else (profile,)


def _is_single(value: object) -> bool:
    is_list = isinstance(value, Iterable) and getattr(value, "ndim", 1) > 0
    return isinstance(value, str) or not is_list


def _is_blank(value: object) -> bool:
    return isinstance(value, str) and not value.strip()


POSITIVE = Number(least=SMALLEST)
NOT_NEGATIVE = Number()
MOST_AMPLITUDE = 1e30  # perturbations are real32, which ends at 3e38
AMPLITUDE = Number(most=MOST_AMPLITUDE)
NAMES = ListOf(Name())
HEIGHTS = ListOf(Number(signed=True))


class Open:
    """Marks a default that defaults = 'grid' may replace. The same value, if given, stays."""


class OpenNumber(Open, float): ...


class OpenList(Open, tuple[float, ...]): ...


def setting(kind: Kind, default: Any = MISSING, *, shown: bool = True) -> Any:
    """Declares a dataclass's attribute as a setting, which namelists then read and write. One
    that is not `shown` is written only where it differs from its default."""
    return field(default=default, metadata={"kind": kind, "shown": shown})


def shown_values(group: Any) -> dict[str, Any]:
    """The settings of a dataclass that a namelist of it holds, in their order."""
    return {
        own.name: value
        for own in fields(group)
        if "kind" in own.metadata
        if (value := getattr(group, own.name)) != own.default or own.metadata["shown"]
    }


def kinds_of(group: Any) -> dict[str, Kind]:
    """The settings of a dataclass, in their order."""
    return {own.name: own.metadata["kind"] for own in fields(group) if "kind" in own.metadata}


def assign(frozen: object, **values: object) -> None:
    """Set attributes of a frozen dataclass while it is being built."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


def normalise(frozen: object) -> None:
    """Check the settings of a dataclass that is being built, and store their normal forms."""
    for key, kind in kinds_of(frozen).items():
        if not isinstance(value := getattr(frozen, key), Open):
            assign(frozen, **{key: kind.check(key, value)})


def upward_taper(
    heights: tuple[float, ...], values: tuple[float, ...]
) -> dict[str, tuple[float, ...]]:
    """The two taper settings with their heights rising, whichever way they were listed."""
    if len(heights) != len(values):
        raise AmptError(
            f"taper_heights has {len(heights)} values and taper_values has {len(values)}. "
            "Give one factor for each height."
        )
    if heights and heights[0] > heights[-1]:
        heights, values = heights[::-1], values[::-1]
    require_in_order("taper_heights", heights)
    return {"taper_heights": heights, "taper_values": values}


def require_in_order(setting: str, heights: tuple[float, ...]) -> None:
    if not any(all(a < b for a, b in pairwise(way)) for way in (heights, heights[::-1])):
        raise AmptError(f"{setting} must rise or fall strictly from first to last.")
