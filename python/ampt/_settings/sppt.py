"""The settings of SPPT (`&ampt_sppt`)."""

import math
from dataclasses import dataclass

from ampt._base import AmptError
from ampt._settings import kinds
from ampt._settings.field import (
    SHAPE,
    SOIL_FIELDS,
    Scale,
    check_cut,
    check_sum,
)
from ampt._settings.kinds import OpenList, assign, located, normalise, setting, upward_taper
from ampt._settings.names import check_one_temperature

_OPTIONAL = ("shortest_wavelength", "interval")


@dataclass(frozen=True)
class SpptSettings:
    """SPPT's fields and its pattern, which is a sum with one term for each `stddev`. SI units."""

    fields: tuple[str, ...] = setting(kinds.NAMES, ("t", "u", "v", "qv"))
    stddev: tuple[float, ...] = setting(kinds.ListOf(kinds.AMPLITUDE), (1.0,))
    length_scale: tuple[float, ...] = setting(kinds.ListOf(kinds.POSITIVE), OpenList([500e3]))
    time_scale: tuple[float, ...] = setting(kinds.ListOf(kinds.POSITIVE), OpenList([21600.0]))
    clip: float = setting(kinds.POSITIVE, 0.8)
    taper_heights: tuple[float, ...] = setting(kinds.HEIGHTS, (16e3, 20e3))
    taper_values: tuple[float, ...] = setting(kinds.ListOf(kinds.AMPLITUDE), (1.0, 0.0))
    shortest_wavelength: tuple[float, ...] = setting(kinds.ListOf(kinds.POSITIVE), OpenList())
    interval: tuple[float, ...] = setting(kinds.ListOf(kinds.POSITIVE), OpenList())
    shape: str = setting(SHAPE, "matern", shown=False)
    limit: str = setting(kinds.Choice("clip", "logit", "none"), "clip", shown=False)

    def __post_init__(self) -> None:
        with located("&ampt_sppt"):
            normalise(self)
            assign(self, **upward_taper(self.taper_heights, self.taper_values))
            self._match_scales()
            for own in scales_of(self):
                check_cut(own.shortest_wavelength, own.length_scale)
            check_one_temperature(self.fields)
            for name in self.fields:
                if name == "p" or name in SOIL_FIELDS:
                    raise AmptError(f"fields lists '{name}', which only AMPT can perturb.")

    def _match_scales(self) -> None:
        terms = len(self.stddev)
        if not terms:
            raise AmptError("stddev needs at least one value.")
        lists = {key: getattr(self, key) for key in ("length_scale", "time_scale", *_OPTIONAL)}
        for key, scales in lists.items():
            if len(scales) == 1:
                assign(self, **{key: type(scales)(scales * terms)})
        given = {key: scales for key, scales in lists.items() if scales or key not in _OPTIONAL}
        check_sum(terms, given, list(zip(self.length_scale, self.time_scale, strict=False)))


def reach_of(sppt: SpptSettings) -> float:
    """The greatest modulus of its pattern."""
    return {"clip": sppt.clip, "logit": 1.0, "none": math.inf}[sppt.limit]


def scales_of(sppt: SpptSettings) -> list[Scale]:
    lengths, times, count = sppt.length_scale, sppt.time_scale, len(sppt.stddev)
    cuts, intervals = (getattr(sppt, key) or [None] * count for key in _OPTIONAL)
    return list(map(Scale, lengths, [0.0] * count, times, cuts, intervals))
