"""The settings of SPPT (`&ampt_sppt`)."""

from dataclasses import dataclass
from typing import NamedTuple

from ampt._base import AmptError
from ampt._settings import kinds
from ampt._settings.field import SOIL_FIELDS, check_cut, check_one_temperature
from ampt._settings.kinds import OpenList, assign, located, normalise, setting, upward_taper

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
        for key in ("length_scale", "time_scale", *_OPTIONAL):
            scales = getattr(self, key)
            if len(scales) == 1:
                assign(self, **{key: type(scales)(scales * terms)})
            elif len(scales) != terms and (scales or key not in _OPTIONAL):
                raise AmptError(
                    f"stddev has {terms} values and {key} has {len(scales)}. "
                    "Give one of each for every pattern, and write decimals with a point."
                )
        # Two terms with the same scales are one term, and most likely 0,5 meant as 0.5.
        if len(set(zip(self.length_scale, self.time_scale, strict=True))) < terms:
            raise AmptError(
                f"stddev has {terms} values, but their patterns have the same length_scale and "
                "time_scale. Give each pattern its own scales, and write decimals with a point."
            )


class SpptScales(NamedTuple):
    """Of one of the patterns that are summed."""

    length_scale: float
    time_scale: float
    shortest_wavelength: float | None
    interval: float | None


def scales_of(sppt: SpptSettings) -> list[SpptScales]:
    lists = (getattr(sppt, key) or [None] * len(sppt.stddev) for key in SpptScales._fields)
    return [SpptScales(*own) for own in zip(*lists, strict=True)]
