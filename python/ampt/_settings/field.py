"""The settings of one field or extra pattern (`&ampt_field`), and the rules for their names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ampt._base import AmptError
from ampt._settings import kinds
from ampt._settings.kinds import assign, kinds_of, located, normalise, quoted, setting, suggestion

KNOWN_FIELDS = ("t", "theta", "u", "v", "qv", "p", "t_so", "w_so")
SOIL_FIELDS = ("t_so", "w_so")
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
EXTRA_PATTERN_SETTINGS = (*PATTERN_SETTINGS, "distribution", "stddev", "clip", "keep", *TAPER)
_SCALING_SETTINGS = ("window", "scaling_interval", "scaling_min", "scaling_max")
_SCALED_SETTINGS = (*AMPLITUDE_SETTINGS, *PATTERN_SETTINGS, *_SCALING_SETTINGS, *BOUNDS, "conserve")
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

_OTHER_ARRAYS = ("p_ref", "theta_ref", "qv_sat", "land", "wilting_point", "field_capacity")
_RESERVED = (*_OTHER_ARRAYS, "sppt", "time", "dt")
_SUFFIXES = ("tend", "pattern", "scaling", "perturbation")


@dataclass(frozen=True)
class FieldSettings:
    """Everything about one field or extra pattern, with its defaults filled in. SI units."""

    name: str
    kappa: float | tuple[float, ...] = setting(kinds.Profile(kinds.AMPLITUDE))
    length_scale: float = setting(kinds.POSITIVE)
    vertical_scale: float = setting(kinds.NOT_NEGATIVE)  # 0: a 2-D pattern
    time_scale: float = setting(kinds.POSITIVE)
    window: float = setting(kinds.NOT_NEGATIVE)  # half-width; 0: the whole domain
    scaling_interval: float = setting(kinds.POSITIVE)
    initial_amplitude: float = setting(kinds.AMPLITUDE)
    initial_decay: float = setting(kinds.POSITIVE)
    processes: tuple[str, ...] = setting(kinds.NAMES)  # empty: the net tendency
    scaling_min: float | None = setting(kinds.OrNone(kinds.AMPLITUDE), None)
    scaling_max: float | None = setting(kinds.OrNone(kinds.NOT_NEGATIVE), None)
    lower_bound: float | None = setting(kinds.OrNone(kinds.Number(signed=True)), _BY_NAME)
    upper_bound: float | None = setting(kinds.OrNone(kinds.Number(signed=True)), None)
    conserve: str = setting(kinds.Choice("none", "level", "column"), "none")
    # The next four shape an extra pattern's factor.
    distribution: str = setting(kinds.Choice("lognormal", "normal", "uniform"), "lognormal")
    stddev: float = setting(kinds.NOT_NEGATIVE, 0.3)
    clip: float | None = setting(kinds.OrNone(kinds.POSITIVE), None)
    keep: str = setting(kinds.Choice("mean", "median"), "mean")
    # These two stay None unless set, so that they follow a change in what they default to.
    shortest_wavelength: float | None = setting(kinds.OrNone(kinds.POSITIVE), None)
    interval: float | None = setting(kinds.OrNone(kinds.POSITIVE), None)
    floor: float | tuple[float, ...] = setting(kinds.Profile(kinds.AMPLITUDE), 0.0, shown=False)
    profile_heights: tuple[float, ...] = setting(kinds.HEIGHTS, (), shown=False)
    # None: that of &ampt for a field in the air, and otherwise no taper.
    taper_heights: tuple[float, ...] | None = setting(kinds.Inherited(kinds.HEIGHTS.item), None)
    taper_values: tuple[float, ...] | None = setting(kinds.Inherited(kinds.AMPLITUDE), None)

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
            check_cut(self.shortest_wavelength, self.length_scale)
            if self.conserve == "column" and not self.vertical_scale:
                raise AmptError(
                    "conserve = 'column' would leave nothing of a 2-D pattern, which is the same "
                    "all down a column. Use 'level', or in the air a vertical_scale above 0."
                )
            if self.stddev > _MOST_STDDEV:
                raise AmptError(
                    f"stddev = {self.stddev:g} is over {_MOST_STDDEV:g}. It is a share of the "
                    f"parameter: for {self.stddev:g} %, write {self.stddev / 100:g}."
                )
            if self.name in SOIL_FIELDS and self.vertical_scale:
                raise AmptError(
                    f"vertical_scale = {self.vertical_scale:g}, but the soil's patterns are 2-D. "
                    "Leave it out."
                )

    @property
    def has_fixed_amplitude(self) -> bool:
        """No tendency is needed: the bounds leave the scaling one value, or the floor is all.

        With κ = 0 and no floor, a run is good for nothing but its scaling, and so keeps that.
        """
        is_all_floor = self.has_floor and not any(kinds.listed(self.kappa))
        return is_all_floor or self.scaling_max == (self.scaling_min or 0)

    @property
    def has_floor(self) -> bool:
        return any(kinds.listed(self.floor))

    def _check_profiles(self) -> None:
        heights = self.profile_heights
        kinds.require_in_order("profile_heights", heights)
        for key in ("kappa", "floor"):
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
    return (*_SCALED_SETTINGS, "processes")


def checked_changes(
    name: str, changes: Mapping[str, Any], applicable: tuple[str, ...]
) -> dict[str, Any]:
    """The normal form of what one `&ampt_field` group sets."""
    with located(f"&ampt_field '{name}'"):
        if not isinstance(changes, Mapping):
            raise AmptError(f"expected a mapping such as {{'kappa': 0.5}}, not {changes!r}.")
        known = kinds_of(FieldSettings)
        for key in changes:
            if key not in ("name", *known):
                raise AmptError(f"there is no setting '{key}'.{suggestion(key, applicable)}")
            if key not in applicable:
                what = "an extra pattern" if applicable == EXTRA_PATTERN_SETTINGS else f"'{name}'"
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
    values: dict[str, Any] = {**_NO_INITIAL_SOIL, **_DEFAULTS.get(name, _AIR), **changes}
    values.setdefault("time_scale", time_scale or values["length_scale"] / velocity)
    values.setdefault("scaling_interval", values["time_scale"])
    values.setdefault("window", values["length_scale"] if name in _WINDOWED_FIELDS else 0.0)
    for process in values.setdefault("processes", processes):
        if process not in processes:
            raise AmptError(
                f"&ampt_field '{name}': processes lists '{process}', which is not among the "
                f"processes of &ampt ({quoted(processes) or 'none'})."
                + suggestion(process, processes)
            )
    return FieldSettings(name=name, **values)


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
    return pattern.stddev * max(pattern.taper_values or [1.0])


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
