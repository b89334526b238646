"""The settings of one field or extra pattern (`&ampt_field`), and where each applies."""
# ruff: noqa: RUF009 (`setting` makes a dataclass's field, and no shared default)

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ampt._base import AmptError
from ampt._settings import kinds
from ampt._settings.kinds import assign, kinds_of, located, normalise, quoted, setting, suggestion

KNOWN_FIELDS = ("t", "theta", "u", "v", "qv", "p", "t_so", "w_so")
SOIL_FIELDS = ("t_so", "w_so")
SATURATION_FIELDS = ("t", "theta", "qv")  # a change to any of them can saturate the air
SOIL_SLOWDOWN = 12  # the soil's time scale over that of temperature
SHORTEST_WAVE, _LONGEST_CUT = 0.25, 100  # in length scales: of any pattern, and of the setting

BOUNDS = ("lower_bound", "upper_bound")
PATTERN_SETTINGS = (
    "length_scale",
    "vertical_scale",
    "time_scale",
    "shortest_wavelength",
    "interval",
)
TAPER = ("taper_heights", "taper_values")
AMPLITUDE_SETTINGS = ("kappa", "floor", "profile_heights", *TAPER)
SHARED_SETTINGS = (*PATTERN_SETTINGS, "shape")  # with those that follow it by same_as
_MOVING_PATTERN = (*SHARED_SETTINGS, "same_as", "correlation")
_FACTOR_SETTINGS = ("distribution", "stddev", "clip", "keep", *TAPER, *BOUNDS)
EXTRA_PATTERN_SETTINGS = (*_MOVING_PATTERN, *_FACTOR_SETTINGS, "position")
INITIAL_SETTINGS = (
    "initial_amplitude",
    "profile_heights",
    *PATTERN_SETTINGS[:2],
    "shortest_wavelength",
    "shape",
)
_SCALING_SETTINGS = ("window", "scaling_interval", "scaling_min", "scaling_max")
_SCALED_SETTINGS = (*AMPLITUDE_SETTINGS, *_MOVING_PATTERN, *_SCALING_SETTINGS, *BOUNDS, "conserve")
SHAPE = kinds.Choice("matern", "gaussian")
WATER_SPECIES = ("qc", "qi", "qr", "qs", "qg", "qh", "qt")
_MOST_STDDEV = 5.0  # of a factor's logarithm; its median is then 4e-6 of its mean
_BY_NAME: Any = object()  # a lower bound of 0 for water species, and none for other fields

_AIR = {"kappa": 0.75, "length_scale": 50e3, "vertical_scale": 3e3}
_SOIL = _AIR | {"vertical_scale": 0.0}
_NO_INITIAL_SOIL = {"initial_amplitude": 0.0, "initial_decay": 1.0}
_DEFAULTS = {
    "qv": {"kappa": 0.5, "length_scale": 35e3, "vertical_scale": 2e3},
    "t_so": _SOIL | {"initial_amplitude": 1.0, "initial_decay": 1.75},
    "w_so": _SOIL | {"length_scale": 35e3, "initial_amplitude": 0.01, "initial_decay": 2.0},
}
_WINDOWED_FIELDS = ("qv", "w_so")


class Scale(NamedTuple):
    """One of the patterns that are summed."""

    length_scale: float
    vertical_scale: float
    time_scale: float
    shortest_wavelength: float | None
    interval: float | None


@dataclass(frozen=True)
class FieldSettings:
    """Everything about one field or extra pattern, with its defaults filled in. SI units."""

    name: str
    kappa: float | tuple[float, ...] = setting(kinds.Profile(kinds.AMPLITUDE))
    # A setting ByScale is a number, or a tuple for an extra pattern that sums several scales.
    length_scale: Any = setting(kinds.ByScale(kinds.POSITIVE))
    vertical_scale: Any = setting(kinds.ByScale(kinds.NOT_NEGATIVE))  # 0: a 2-D pattern
    time_scale: Any = setting(kinds.ByScale(kinds.POSITIVE))
    window: float = setting(kinds.NOT_NEGATIVE)  # half-width; 0: the whole domain
    scaling_interval: float = setting(kinds.POSITIVE)
    initial_amplitude: float | tuple[float, ...] = setting(kinds.Profile(kinds.AMPLITUDE))
    initial_decay: float = setting(kinds.POSITIVE)
    processes: tuple[str, ...] = setting(kinds.NAMES)  # empty: the net tendency
    scaling_min: float | None = setting(kinds.OrNone(kinds.AMPLITUDE), None)
    scaling_max: float | None = setting(kinds.OrNone(kinds.NOT_NEGATIVE), None)
    lower_bound: float | None = setting(kinds.OrNone(kinds.Number(signed=True)), _BY_NAME)
    upper_bound: float | None = setting(kinds.OrNone(kinds.Number(signed=True)), None)
    conserve: str = setting(kinds.Choice("none", "level", "column"), "none")
    # The next four shape an extra pattern's factor.
    distribution: str = setting(kinds.Choice("lognormal", "normal", "uniform"), "lognormal")
    stddev: Any = setting(kinds.ByScale(kinds.NOT_NEGATIVE), 0.3)
    clip: float | None = setting(kinds.OrNone(kinds.POSITIVE), None)
    keep: str = setting(kinds.Choice("mean", "median"), "mean")
    # These two stay None unless set, so that they follow a change in what they default to.
    shortest_wavelength: Any = setting(kinds.ByScale(kinds.OrNone(kinds.POSITIVE)), None)
    interval: Any = setting(kinds.ByScale(kinds.OrNone(kinds.POSITIVE)), None)
    floor: float | tuple[float, ...] = setting(kinds.Profile(kinds.AMPLITUDE), 0.0, shown=False)
    profile_heights: tuple[float, ...] = setting(kinds.HEIGHTS, (), shown=False)
    # None: that of &ampt for a field in the air, and otherwise no taper.
    taper_heights: tuple[float, ...] | None = setting(kinds.Inherited(kinds.HEIGHTS.item), None)
    taper_values: tuple[float, ...] | None = setting(kinds.Inherited(kinds.AMPLITUDE), None)
    shape: str = setting(SHAPE, "matern", shown=False)
    same_as: str | None = setting(kinds.OrNone(kinds.Name()), None, shown=False)
    correlation: float = setting(kinds.Number(signed=True), 1.0, shown=False)
    position: str = setting(kinds.Choice("levels", "surface", "interfaces"), "levels", shown=False)

    def __post_init__(self) -> None:
        if self.lower_bound is _BY_NAME:
            assign(self, lower_bound=0.0 if self.name in WATER_SPECIES else None)
        with located(f"&ampt_field '{self.name}'"):
            normalise(self)
            self._check_profiles()
            for low, high in (("scaling_min", "scaling_max"), BOUNDS):
                least, most = getattr(self, low), getattr(self, high)
                if least is not None and most is not None and least > most:
                    raise AmptError(f"{low} = {least:g} is above {high} = {most:g}.")
            self._check_scales()
            self._check_position()
            if abs(self.correlation) > 1:
                raise AmptError(f"correlation = {self.correlation:g} must lie between -1 and 1.")
            if (stddev := self.total_stddev) > _MOST_STDDEV:
                raise AmptError(
                    f"stddev = {stddev:g} is over {_MOST_STDDEV:g}. It is a share of the "
                    f"parameter: for {stddev:g} %, write {stddev / 100:g}."
                )

    @property
    def scales(self) -> list[Scale]:
        """Only an extra pattern can have more than one."""
        lists = [kinds.listed(getattr(self, key)) for key in Scale._fields]
        count = max(map(len, lists))
        return [Scale(*(own[n % len(own)] for own in lists)) for n in range(count)]

    @property
    def total_stddev(self) -> float:
        """Of the sum of an extra pattern's scales."""
        return math.hypot(*kinds.listed(self.stddev))

    @property
    def bounds(self) -> tuple[float, float]:
        """Infinite where open."""
        lower, upper = self.lower_bound, self.upper_bound
        return -math.inf if lower is None else lower, math.inf if upper is None else upper

    @property
    def has_initial(self) -> bool:
        """In the soil it also takes initial_soil."""
        return any(kinds.listed(self.initial_amplitude))

    @property
    def has_fixed_amplitude(self) -> bool:
        """No tendency is needed: the bounds leave the scaling one value, or the floor is all.

        With κ = 0 and nothing else, a run is good for nothing but its scaling, and so keeps that.
        """
        adds_more = self.has_floor or (self.has_initial and self.name not in SOIL_FIELDS)
        is_all_floor = adds_more and not any(kinds.listed(self.kappa))
        return is_all_floor or self.scaling_max == (self.scaling_min or 0)

    @property
    def has_floor(self) -> bool:
        return any(kinds.listed(self.floor))

    def _check_scales(self) -> None:
        count = len(kinds.listed(self.stddev))
        if self.same_as and count > 1:
            raise AmptError(
                f"stddev has {count} values, but with same_as it is that of the whole sum. Give "
                "one, and write decimals with a point."
            )
        if not self.same_as:
            lists = {key: kinds.listed(getattr(self, key)) for key in PATTERN_SETTINGS}
            check_sum(count, lists, [own[:3] for own in self.scales])
        for own in self.scales:
            check_cut(own.shortest_wavelength, own.length_scale)

    def _check_position(self) -> None:
        is_soil, position = self.name in SOIL_FIELDS, self.position
        height = max(kinds.listed(self.vertical_scale))
        if height and (is_soil or position == "surface") and not self.same_as:
            whose = "the soil's patterns are" if is_soil else "a pattern on the surface is"
            raise AmptError(f"vertical_scale = {height:g}, but {whose} 2-D. Leave it out.")
        if self.conserve == "column" and position != "levels":
            raise AmptError(
                f"conserve = 'column' needs position = 'levels', where layer_mass is, and not "
                f"'{position}'. Use 'level'."
            )
        if self.conserve == "column" and (is_soil or not self.vertical_scale):
            raise AmptError(
                "conserve = 'column' would leave nothing of a 2-D pattern, which is the same "
                "all down a column. Use 'level', or in the air a vertical_scale above 0."
            )
        if position == "surface" and self.name in SATURATION_FIELDS:
            raise AmptError(
                f"position = 'surface', but '{self.name}' is the name of a field in the air. Give "
                f"the surface field another, such as '{self.name}_surface'."
            )
        for key in ("profile_heights", "taper_heights") if position == "surface" else ():
            if getattr(self, key):
                raise AmptError(f"{key} has no effect with position = 'surface'. Leave it out.")

    def _check_profiles(self) -> None:
        heights = self.profile_heights
        kinds.require_in_order("profile_heights", heights)
        for key in ("kappa", "floor", "initial_amplitude"):
            if (count := len(kinds.listed(getattr(self, key)))) not in (1, len(heights)):
                raise AmptError(
                    f"{key} has {count} values and profile_heights has {len(heights)}. Give one "
                    "value, or one for each height. Write decimals with a point."
                )
        if self.taper_heights is not None or self.taper_values is not None:
            assign(self, **kinds.upward_taper(self.taper_heights or (), self.taper_values or ()))


def settings_of_ampt_field(name: str) -> tuple[str, ...]:
    """The settings of `&ampt_field` that have an effect on a field that AMPT perturbs."""
    if name in SOIL_FIELDS:
        return (*_SCALED_SETTINGS, "initial_amplitude", "initial_decay")
    return (*_SCALED_SETTINGS, "processes", "initial_amplitude", "position")


def settings_without_ampt(*, has_initial: bool) -> tuple[str, ...]:
    """Those of a field that gets only SPPT, an initial perturbation, or both."""
    initial = INITIAL_SETTINGS if has_initial else INITIAL_SETTINGS[:1]
    return (*BOUNDS, "position", *initial)


def checked_changes(
    name: str, changes: Mapping[str, Any], applicable: tuple[str, ...]
) -> dict[str, Any]:
    """The normal form of what one `&ampt_field` group sets."""
    with located(f"&ampt_field '{name}'"):
        if not isinstance(changes, Mapping):
            raise AmptError(f"expected a mapping such as {{'kappa': 0.5}}, not {changes!r}.")
        known, is_extra = kinds_of(FieldSettings), applicable == EXTRA_PATTERN_SETTINGS
        known = known if is_extra else kinds.without_lists_of_scales(known)
        for key in changes:
            if key not in ("name", *known):
                raise AmptError(f"there is no setting '{key}'.{suggestion(key, applicable)}")
            if key not in applicable:
                what = "an extra pattern" if is_extra else f"'{name}'"
                raise AmptError(
                    f"{key} has no effect on {what}, whose settings are {', '.join(applicable)}."
                )
        checked = {key: known[key].check(key, value) for key, value in changes.items()}
        # A namelist cannot say None for these: '' means no taper.
        return {k: value for k, value in checked.items() if value is not None or k not in TAPER}


def resolve(
    name: str,
    changes: Mapping[str, Any],
    velocity: float,
    processes: tuple[str, ...],
    time_scale: float | None = None,
) -> FieldSettings:
    """Fill in the paper's defaults around `changes`. The time scale is L/U unless one is given."""
    flat = {"vertical_scale": 0.0} if changes.get("position") == "surface" else {}
    values: dict[str, Any] = {**_NO_INITIAL_SOIL, **_DEFAULTS.get(name, _AIR), **flat, **changes}
    by_length = tuple(length / velocity for length in kinds.listed(values["length_scale"]))
    values.setdefault("time_scale", time_scale or by_length)
    values.setdefault("scaling_interval", kinds.listed(values["time_scale"])[0])
    values.setdefault("window", values["length_scale"] if name in _WINDOWED_FIELDS else 0.0)
    for process in values.setdefault("processes", processes):
        if process not in processes:
            raise AmptError(
                f"&ampt_field '{name}': processes lists '{process}', which is not among the "
                f"processes of &ampt ({quoted(processes) or 'none'})."
                + suggestion(process, processes)
            )
    return FieldSettings(name=name, **values)


def check_sum(count: int, lists: Mapping[str, Sequence[Any]], scales: Sequence[Any]) -> None:
    """Of a pattern with `count` values of stddev. `scales` tell its terms apart."""
    for key, values in lists.items():
        if len(values) not in (1, count):
            raise AmptError(
                f"stddev has {count} values and {key} has {len(values)}. "
                "Give one of each for every pattern, and write decimals with a point."
            )
    # Two terms with the same scales are one term, and most likely 0,5 meant as 0.5.
    if len(set(scales)) < count:
        raise AmptError(
            f"stddev has {count} values, but their patterns have the same length_scale and "
            "time_scale. Give each pattern its own scales, and write decimals with a point."
        )


def check_cut(shortest_wavelength: float | None, length_scale: float) -> None:
    if shortest_wavelength and shortest_wavelength > _LONGEST_CUT * length_scale:
        raise AmptError(
            f"shortest_wavelength = {shortest_wavelength:g} is over {_LONGEST_CUT} times "
            f"length_scale = {length_scale:g}. Both are in metres."
        )


def check_tapered_stddev(pattern: FieldSettings) -> None:
    if (stddev := greatest_stddev(pattern)) > _MOST_STDDEV:
        raise AmptError(
            f"&ampt_field '{pattern.name}': taper_values takes stddev to {stddev:g}, which is "
            f"over {_MOST_STDDEV:g}. They are factors, such as 1, 0."
        )


def greatest_stddev(pattern: FieldSettings) -> float:
    return pattern.total_stddev * max(pattern.taper_values or [1.0])
