"""A level with its unit, and when two are the same."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from ampt._base.errors import AmptError

PASCALS = {"pa": 1.0} | dict.fromkeys(("hpa", "mb", "mbar", "millibar", "millibars"), 100.0)
_METRES = {"cm": 0.01, "km": 1e3} | dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
# Centres differ in whether they file 2 m temperature, or total cloud, under 'surface'.
_LIKE_THE_SURFACE = "meanSea|atmosphere|nominalTop|.*CloudLayer"
_HIGHEST_MAST = 10.0
_SCREEN = (1.2, 2.0)  # the heights at which a thermometer may stand


@dataclass(frozen=True)
class Level:
    """`kind` is 'pressure', 'height', 'depth', 'model', GRIB's own word, or '' if unknown."""

    kind: str
    size: float  # in Pa or m, where the unit is known
    value: float = field(compare=False)  # as the file has it
    units: str = field(compare=False)
    name: str = field(compare=False)
    is_axis: bool = field(default=False, compare=False)  # it lies along a dimension
    counted: int = field(default=0, compare=False)  # the length of a dimension without a coordinate
    bottom: float | None = None  # of a layer in GRIB, in its `units`

    @classmethod
    def of(
        cls, value: float, units: str, name: str, kind: str = "", *, is_axis: bool = False
    ) -> "Level":
        unit = units.lower()
        if unit in PASCALS:
            kind = "pressure"
        elif unit in _METRES:
            kind = "depth" if "depth" in (kind + name).lower() else "height"
        size = float(f"{value * (PASCALS | _METRES).get(unit, 1.0):.6g}")
        return cls(kind, size, value, units, name, is_axis)

    def __str__(self) -> str:
        if self.kind == "pressure":
            return f"{self.value:g} {self.units}"
        bottom = "" if self.bottom is None else f" to {self.bottom:g}"
        return f"{self.name} {self.value:g}{bottom} {self.units}".strip()

    def fits(self, other: "Level") -> bool:
        if self.counted and other.counted and self.counted != other.counted:
            return False
        if {self.name, other.name} == {"heightAboveGround", "heightAboveSea"}:
            return False
        if self.bottom is not None and other.bottom is not None:
            ours, theirs = (Level.of(x.bottom or 0.0, x.units, x.name) for x in (self, other))
            if not _is_close(ours.size, theirs.size):
                return False
        is_same = self.kind == other.kind and _is_close(self.size, other.size)
        return is_same or self._may_mean(other) or other._may_mean(self)

    def _may_mean(self, other: "Level") -> bool:
        """The ways in which centres spell one level differently."""
        height = other.size if other.kind == "height" else math.inf
        match self.kind:
            case "":
                return other.is_called(self.value)
            case "surface":
                return bool(re.fullmatch(_LIKE_THE_SURFACE, other.kind)) or height <= _HIGHEST_MAST
            case "meanSea":
                return height == 0
            case "height":
                return _SCREEN[0] <= min(self.size, height) <= max(self.size, height) <= _SCREEN[1]
            case "depth":  # cfgrib writes the centimetres of GRIB 1 as metres
                return (self.name, self.value) == (other.name, other.value) and "Below" in self.name
        return False

    def is_called(self, number: float) -> bool:
        """A bare number is in the file's unit, or in hPa."""
        in_hpa = self.kind == "pressure" and _is_close(self.size, 100 * number)
        return in_hpa or _is_close(self.value, number)

    def is_chosen_by(self, text: str) -> bool:
        """Like 850 or 850hPa."""
        if not (match := re.fullmatch(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) *(\w*)", text)):
            return False
        wanted = Level.of(float(match[1]), match[2], "", self.kind if match[2] else "")
        return match[2].lower() in ("", *PASCALS, *_METRES) and self.fits(wanted)


def metres_in(units: str) -> float:
    """0 if it is no unit of length."""
    unit = units.lower()
    return _METRES.get(unit.removeprefix("kilo"), 0.0) * (1e3 if unit.startswith("kilo") else 1)


def counterpart(
    level: Level | None, ours: Collection[Level | None], theirs: Collection[Level | None]
) -> list[Level | None]:
    """Those of `theirs` that may be `level`: one, if it is there. No level fits only a lone one."""
    if level is None or list(theirs) == [None]:
        return list(theirs) if len(ours) == len(theirs) == 1 else []
    fitting = [other for other in theirs if other and level.fits(other)]
    return [other for other in fitting if other == level] or list(fitting)


def chosen_levels(
    lists: Sequence[Sequence[Level | None]], wishes: Sequence[str]
) -> list[list[Level | None]]:
    """Of each quantity's levels, those wished for. A quantity with one level keeps it."""
    asked = [levels for levels in lists if wishes and len(levels) > 1]
    for wish in wishes:
        if not any(level and level.is_chosen_by(wish) for levels in lists for level in levels):
            held = "; ".join(dict.fromkeys(map(describe_levels, lists)))
            raise AmptError(f"--level {wish}: the forecasts have {held}.")
    return [
        [x for x in levels if levels not in asked or (x and any(map(x.is_chosen_by, wishes)))]
        for levels in lists
    ]


def describe_levels(levels: Sequence[Level | None]) -> str:
    texts = [str(level) if level else "no level" for level in levels]
    if levels[0] and levels[0].counted:
        return f"{levels[0].counted} levels without a coordinate"
    return ", ".join(texts if len(texts) < 9 else [*texts[:6], "…", texts[-1]])


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-5, abs_tol=1e-8)
