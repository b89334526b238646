"""The settings of `&ampt`, and the checks of all groups against each other."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ampt._base import AmptError
from ampt._settings import field as by_field
from ampt._settings import kinds, sharing
from ampt._settings.field import BOUNDS, SATURATION_FIELDS, SOIL_FIELDS, FieldSettings
from ampt._settings.kinds import assign, kinds_of, located, quoted, setting, suggestion
from ampt._settings.namelist import Groups
from ampt._settings.names import check_distinct, check_mass_is_free, check_one_temperature
from ampt._settings.sppt import SpptSettings

_MOST_STRIDE = 1e9
_FOLLOW_THE_GRID = (*by_field.PATTERN_SETTINGS, "window", "scaling_interval")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What `ampt.Config` holds. That class adds the namelist and the warnings."""

    scheme: str = setting(kinds.Choice("ampt", "sppt", "hybrid", "none"), "ampt")
    fields: tuple[str, ...] = setting(kinds.NAMES, ("t", "u", "v", "p"))
    seed: int = setting(kinds.Seed(), 0)
    velocity: float = setting(kinds.POSITIVE, 15.0)
    pattern_interval: float = setting(kinds.POSITIVE, kinds.OpenNumber(1200))
    pattern_clock: str = setting(kinds.Choice("forecast", "calendar"), "forecast")
    paired_members: bool = setting(kinds.Switch(), False)
    divergent_share: float = setting(kinds.NOT_NEGATIVE, 0.5)
    time_interpolation: str = setting(kinds.Choice("hold", "linear"), "hold")
    vertical_mapping: str = setting(kinds.Choice("height", "level"), "height")
    begin_time: float = setting(kinds.NOT_NEGATIVE, 0.0)
    taper_heights: tuple[float, ...] = setting(kinds.HEIGHTS, kinds.OpenList())
    taper_values: tuple[float, ...] = setting(kinds.ListOf(kinds.AMPLITUDE), kinds.OpenList())
    saturation_limiter: bool = setting(kinds.Switch(), False)
    initial_soil: bool = setting(kinds.Switch(), False)
    scaling_mode: str = setting(kinds.Choice("live", "record", "replay"), "live")
    scaling_path: str | None = setting(kinds.FilePath(), None)
    scaling_spin_up: bool = setting(kinds.Switch(), True)
    processes: tuple[str, ...] = setting(kinds.NAMES, ())
    patterns: tuple[str, ...] = setting(kinds.NAMES, ())
    agree_every_step: bool = setting(kinds.Switch(), True)
    quiet: bool = setting(kinds.Switch(), False)
    threads: int = setting(kinds.Count(most=1024), 1)
    defaults: str = setting(kinds.Choice("paper", "grid"), "paper", shown=False)
    mean_error_path: str | None = setting(kinds.FilePath(), None, shown=False)
    mean_error_share: float = setting(kinds.NOT_NEGATIVE, 0.5, shown=False)
    end_time: float | None = setting(kinds.OrNone(kinds.NOT_NEGATIVE), None, shown=False)
    fft: str = setting(kinds.Choice("pyfftw", "numpy"), "pyfftw", shown=False)
    sppt: SpptSettings = dataclasses.field(default_factory=SpptSettings)
    overrides: Mapping[str, Mapping[str, Any]] = dataclasses.field(
        default_factory=dict, compare=False, repr=False
    )
    source: str = dataclasses.field(default="settings", compare=False, repr=False)
    _resolved: tuple[FieldSettings, ...] = dataclasses.field(init=False)
    _open: tuple[str, ...] = dataclasses.field(init=False, repr=False)  # it counts for equality

    def __post_init__(self) -> None:
        with located(self.source):
            with located("&ampt"):
                kinds.normalise(self)
                assign(self, **kinds.upward_taper(self.taper_heights, self.taper_values))
                self._check_fields()
                self._check_scaling_mode()
                if (share := self.mean_error_share) > 1:
                    raise AmptError(f"mean_error_share = {share:g} must lie between 0 and 1.")
                if self.end_time is not None and self.end_time <= self.begin_time:
                    raise AmptError(
                        f"end_time = {self.end_time:g} must be after begin_time = "
                        f"{self.begin_time:g}. To perturb nothing, set scheme = 'none'."
                    )
            assign(self, sppt=self._matched_sppt())
            self._check_overrides()
            assign(self, _resolved=tuple(map(self._resolve, self._tunable_names())))
            for own in (own for own in self._resolved if own.same_as):
                sharing.check_processes(own, self.field(str(own.same_as)))
            general, fields, sppt = open_settings(self)
            groups = {"&ampt": general, **fields, "&ampt_sppt": sppt}
            assign(self, _open=tuple(f"{n} {key}" for n, own in groups.items() for key in own))
            with located("&ampt"):
                self._check_winds()
                self._check_initial_winds()
            self._check_air()
            self._check_intervals()
            for name in self.patterns:
                by_field.check_tapered_stddev(self.field(name))
            if any(settings.conserve == "column" for settings in self._resolved):
                check_mass_is_free((*self.fields, *self.sppt.fields, *self._initial()))

    def field(self, name: str) -> FieldSettings:
        """The resolved settings of a perturbed field or an extra pattern."""
        for settings in self._resolved:
            if settings.name == name.lower():
                return settings
        raise AmptError(
            f"{self.source}: '{name}' has no settings. "
            f"These have: {quoted(self._tunable_names()) or 'none'}. Add it to fields or patterns."
        )

    def _check_fields(self) -> None:
        check_one_temperature(self.fields)
        if "p" in self.fields and not {"t", "theta"} & set(self.fields):
            raise AmptError(
                "fields lists 'p' without 't' or 'theta'. "
                "The pressure perturbation follows from that of temperature."
            )

    def _check_winds(self) -> None:
        share, winds = self.divergent_share, {"u", "v"} & set(self.fields)
        if share > 1:
            raise AmptError(f"divergent_share = {share:g} must lie between 0 and 1.")
        if share == 0.5 or not winds or self.scheme not in ("ampt", "hybrid"):
            return
        if len(winds) == 1:
            raise AmptError(f"divergent_share = {share:g} needs both 'u' and 'v' in fields.")
        if self.field("u").same_as or self.field("v").same_as:
            raise AmptError(
                f"divergent_share = {share:g} makes 'u' and 'v' one wind, which same_as would "
                "undo. Let the other pattern follow the wind."
            )
        keys = (*by_field.AMPLITUDE_SETTINGS, *by_field.SHARED_SETTINGS, "processes", "position")
        self._require_one_wind(keys)

    def _check_initial_winds(self) -> None:
        winds = {name for name in ("u", "v") if name in initial_fields(self)}
        if self.divergent_share == 0.5 or not any(self.field(name).has_initial for name in winds):
            return
        if len(winds) == 1:
            raise AmptError(
                f"divergent_share = {self.divergent_share:g} needs an initial_amplitude for both "
                "'u' and 'v'."
            )
        self._require_one_wind((*by_field.INITIAL_SETTINGS, "position"))

    def _require_one_wind(self, keys: tuple[str, ...]) -> None:
        share = self.divergent_share
        for key in keys:
            if getattr(self.field("u"), key) != getattr(self.field("v"), key):
                raise AmptError(
                    f"divergent_share = {share:g} makes 'u' and 'v' one wind, but they differ in "
                    f"{key}. Set it in one group, &ampt_field name = 'u', 'v'."
                )

    def _check_air(self) -> None:
        """Saturation and the pressure integral take temperature and humidity point by point."""
        written = {*self.fields * (self.scheme in ("ampt", "hybrid"))}
        written |= {*self.sppt.fields * (self.scheme in ("sppt", "hybrid"))}
        written |= {name for name in initial_fields(self) if self.field(name).has_initial}
        air = [name for name in SATURATION_FIELDS if name in written]
        if air[:2] == ["t", "theta"]:
            raise AmptError(
                "both 't' and 'theta' would be perturbed. Give initial_amplitude for the one that "
                "the host carries."
            )
        if len({self.field(name).position for name in air}) > 1:
            raise AmptError(f"'{air[0]}' and 'qv' differ in position. Give both the same.")

    def _check_intervals(self) -> None:
        if "pattern_interval" in open_settings(self).general:
            return
        given = [(f"&ampt_field '{f.name}'", s.interval) for f in self._resolved for s in f.scales]
        for group, interval in (*given, *(("&ampt_sppt", own) for own in self.sppt.interval)):
            stride = (interval or self.pattern_interval) / self.pattern_interval
            if not (stride < _MOST_STRIDE and math.isclose(stride, round(stride), rel_tol=1e-6)):
                raise AmptError(
                    f"{group}: interval = {interval:.10g} must be a whole multiple of "
                    f"pattern_interval = {self.pattern_interval:.10g}, up to {_MOST_STRIDE:.0e} "
                    "times. Both are in seconds."
                )

    def _check_scaling_mode(self) -> None:
        if self.scaling_mode == "live":
            return
        if self.scaling_path is None:
            raise AmptError(f"scaling_mode = '{self.scaling_mode}' needs a scaling_path.")
        if self.scheme not in ("ampt", "hybrid"):
            raise AmptError(
                f"scaling_mode = '{self.scaling_mode}' needs scheme = 'ampt' or 'hybrid', "
                f"not '{self.scheme}'."
            )

    def _matched_sppt(self) -> SpptSettings:
        """SPPT's settings, with the same temperature variable as AMPT's."""
        if not isinstance(self.sppt, SpptSettings):
            raise AmptError(f"sppt = {self.sppt!r} is not an SpptSettings.")
        if self.sppt.fields == SpptSettings.fields and "theta" in self.fields:
            return dataclasses.replace(self.sppt, fields=("theta", *SpptSettings.fields[1:]))
        if "t" in self.sppt.fields and "theta" in self.fields:
            raise AmptError(mixed_temperatures("t", "theta"))
        if "theta" in self.sppt.fields and "t" in self.fields and self.scheme == "hybrid":
            raise AmptError(mixed_temperatures("theta", "t"))
        return self.sppt

    def _tunable_names(self) -> tuple[str, ...]:
        soil = SOIL_FIELDS if self.initial_soil else ()
        sppt = () if self.scheme == "ampt" else self.sppt.fields
        return tuple(dict.fromkeys((*self.fields, *soil, *self.patterns, *sppt, *self._initial())))

    def _initial(self) -> list[str]:
        """The fields outside the soil whose group has an initial_amplitude, which suffices."""
        return [
            name
            for name, own in self.overrides.items()
            if isinstance(own, Mapping) and "initial_amplitude" in own
            if name not in ("p", *SOIL_FIELDS, *self.patterns)
        ]

    def _applicable(self, name: str) -> tuple[str, ...]:
        """The settings of `&ampt_field` that have an effect on this field or extra pattern."""
        if name in self.patterns:
            return by_field.EXTRA_PATTERN_SETTINGS
        if name == "p":
            return BOUNDS
        if name in self.fields or name in SOIL_FIELDS:
            return by_field.settings_of_ampt_field(name)
        return by_field.settings_without_ampt(has_initial=name in self._initial())

    def _check_overrides(self) -> None:
        """Gives them their normal form."""
        if not isinstance(self.overrides, Mapping):
            raise AmptError("overrides must map each field's name to its settings.")
        with located("&ampt_field"):
            groups = [
                (kinds.Name().check("name", name), changes)
                for key, changes in self.overrides.items()
                for name in (key if isinstance(key, tuple) else (key,))
            ]
        assign(self, overrides=dict(groups))
        every_field = (*self.fields, *self.sppt.fields, *self._initial())
        check_distinct(every_field, self.patterns, self.processes)
        names, checked = self._tunable_names(), {}
        for name, changes in groups:
            place = f"&ampt_field '{name}'"
            if name == "p" and not any(bound in (changes or ()) for bound in BOUNDS):
                raise AmptError(
                    f"{place}: pressure follows temperature, and has no settings but its bounds."
                )
            if name not in names:
                raise AmptError(
                    f"{place}: '{name}' is in neither fields nor patterns of &ampt "
                    f"({quoted(names) or 'none'}). Add it there, or remove this group."
                    + suggestion(name, names)
                )
            if name in checked:
                raise AmptError(f"{place}: given twice.")
            checked[name] = by_field.checked_changes(name, changes, self._applicable(name))
        assign(self, overrides=checked)
        sharing.check_leaders(checked, [n for n in (*self.fields, *self.patterns) if n != "p"])

    def _resolve(self, name: str) -> FieldSettings:
        changes, is_extra = self.overrides.get(name, {}), name in self.patterns
        if leader := changes.get("same_as"):
            leading = self._resolve(leader)
            changes = sharing.with_leaders_scales(name, changes, leading, is_extra=is_extra)
        if name in SOIL_FIELDS:
            slow = by_field.SOIL_SLOWDOWN * self._airs_time_scale()
            return by_field.resolve(name, changes, self.velocity, (), slow)
        if is_extra:  # whatever its name, its factor has no bound unless one is given
            return by_field.resolve(name, {"lower_bound": None, **changes}, self.velocity, ())
        return by_field.resolve(name, changes, self.velocity, self.processes)

    def _airs_time_scale(self) -> float:
        """The paper's, unless AMPT's temperature has one that does not come from the soil."""
        name = "theta" if "theta" in self.fields else "t"
        if name not in self.fields or set(sharing.chain(self.overrides, name)) & set(SOIL_FIELDS):
            return float(by_field.resolve(name, {}, self.velocity, ()).time_scale)
        return float(self._resolve(name).time_scale)


def initial_fields(config: Settings) -> list[str]:
    """Those whose initial_amplitude counts, though it may be 0."""
    return [*config._initial(), *SOIL_FIELDS * config.initial_soil] * (config.scheme != "none")


def open_settings(config: Settings) -> Groups:
    """Those that wait for the grid, with the values that they have meanwhile."""
    if config.defaults != "grid":
        return Groups({}, {own.name: {} for own in config._resolved}, {})
    general, sppt = (
        {k: value for k in kinds_of(own) if isinstance(value := getattr(own, k), kinds.Open)}
        for own in (config, config.sppt)
    )
    if not general.keys() >= set(by_field.TAPER):  # the two are given together
        general = {key: value for key, value in general.items() if key not in by_field.TAPER}
    fields = {
        own.name: {
            key: getattr(own, key)
            for key in _FOLLOW_THE_GRID
            if key in config._applicable(own.name) and key not in config.overrides.get(own.name, {})
            if not (own.same_as and key in by_field.PATTERN_SETTINGS)
        }
        for own in config._resolved
    }
    return Groups(general, fields, sppt)


GROUP_KINDS = {
    "ampt": kinds_of(Settings),
    "ampt_field": {"name": kinds.NAMES, **kinds_of(FieldSettings)},
    "ampt_sppt": kinds_of(SpptSettings),
}


def mixed_temperatures(in_sppt: str, in_ampt: str) -> str:
    return (
        f"&ampt_sppt: fields lists '{in_sppt}', but the fields of &ampt list '{in_ampt}'. "
        "Use the one that the host carries in both."
    )
