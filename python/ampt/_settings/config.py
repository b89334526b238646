"""All the settings of one perturber."""

import dataclasses
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ampt._errors import AmptError
from ampt._settings import advice
from ampt._settings.field import (
    BOUNDS,
    FIELD_KINDS,
    PATTERN_SETTINGS,
    SOIL_FIELDS,
    SOIL_SLOWDOWN,
    FieldSettings,
    ampt_settings,
    checked_changes,
    resolve,
)
from ampt._settings.kinds import (
    NAMES,
    NOT_NEGATIVE,
    POSITIVE,
    TAPER_KINDS,
    Choice,
    FilePath,
    Kind,
    Name,
    Seed,
    Switch,
    assign,
    located,
    normalise,
    quoted,
    suggestion,
    upward_taper,
)
from ampt._settings.names import check_distinct, check_one_temperature
from ampt._settings.sppt import SPPT_KINDS, SpptSettings
from ampt._settings.writer import format_group

AMPT_KINDS: dict[str, Kind] = {
    "scheme": Choice("ampt", "sppt", "hybrid", "none"),
    "fields": NAMES,
    "seed": Seed(),
    "velocity": POSITIVE,
    "pattern_interval": POSITIVE,
    "time_interpolation": Choice("hold", "linear"),
    "vertical_mapping": Choice("height", "level"),
    "begin_time": NOT_NEGATIVE,
    **TAPER_KINDS,
    "saturation_limiter": Switch(),
    "initial_soil": Switch(),
    "scaling_mode": Choice("live", "record", "replay"),
    "scaling_path": FilePath(),
    "scaling_spin_up": Switch(),
    "processes": NAMES,
    "patterns": NAMES,
    "quiet": Switch(),
}
GROUP_KINDS = {"ampt": AMPT_KINDS, "ampt_field": FIELD_KINDS, "ampt_sppt": SPPT_KINDS}


@dataclass(frozen=True, kw_only=True)
class Config:
    """The settings of `&ampt` as attributes, with the paper's defaults. SI units.

    `overrides` holds what the `&ampt_field` groups set, such as `{"qv": {"kappa": 0.4}}`.
    Two configurations are equal when they resolve to the same values.
    """

    scheme: str = "ampt"
    fields: tuple[str, ...] = ("t", "u", "v", "p")
    seed: int = 0
    velocity: float = 15.0
    pattern_interval: float = 1200.0
    time_interpolation: str = "hold"
    vertical_mapping: str = "height"
    begin_time: float = 0.0
    taper_heights: tuple[float, ...] = ()
    taper_values: tuple[float, ...] = ()
    saturation_limiter: bool = False
    initial_soil: bool = False
    scaling_mode: str = "live"
    scaling_path: str | None = None
    scaling_spin_up: bool = True
    processes: tuple[str, ...] = ()
    patterns: tuple[str, ...] = ()
    quiet: bool = False
    sppt: SpptSettings = dataclasses.field(default_factory=SpptSettings)
    overrides: Mapping[str, Mapping[str, Any]] = dataclasses.field(
        default_factory=dict, compare=False, repr=False
    )
    source: str = dataclasses.field(default="settings", compare=False, repr=False)
    _resolved: tuple[FieldSettings, ...] = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        with located(self.source):
            with located("&ampt"):
                normalise(self, AMPT_KINDS)
                assign(self, **upward_taper(self.taper_heights, self.taper_values))
                self._check_fields()
                self._check_scaling_mode()
            assign(self, sppt=self._matched_sppt())
            check_distinct((*self.fields, *self.sppt.fields), self.patterns, self.processes)
            assign(self, overrides=self._checked_overrides())
            assign(self, _resolved=tuple(map(self._resolve, self._tunable_names())))

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Config":
        """Read the `&ampt…` groups of a namelist file. Other groups in it are skipped."""
        from ampt._settings.decoding import read_text

        source = os.fspath(path)
        with located(source):
            text = read_text(source)
        return cls.parse(text, source=source)

    @classmethod
    def parse(cls, text: str, *, source: str = "settings") -> "Config":
        """Read settings from the text of a namelist. Messages call it `source`."""
        from ampt._settings.reader import read_groups

        with located(source):
            general, overrides, sppt = read_groups(text, GROUP_KINDS)
            sppt_settings = SpptSettings(**sppt)
        config = cls(**general, overrides=overrides, sppt=sppt_settings, source=source)
        if "fields" in sppt and config.sppt.fields != sppt_settings.fields:
            raise AmptError(f"{source}: {_mixed_temperatures('t', 'theta')}")
        return config

    def field(self, name: str) -> FieldSettings:
        """The resolved settings of a perturbed field or an extra pattern."""
        for settings in self._resolved:
            if settings.name == name.lower():
                return settings
        raise AmptError(
            f"{self.source}: '{name}' has no settings. "
            f"These have: {quoted(self._tunable_names()) or 'none'}. Add it to fields or patterns."
        )

    def to_namelist(self) -> str:
        """Every setting, resolved, as a namelist that reads back equal."""
        groups = [format_group("ampt", {key: getattr(self, key) for key in AMPT_KINDS})]
        for settings in self._resolved:
            name, given = settings.name, self.overrides.get(settings.name, {})
            values = {key: getattr(settings, key) for key in self._applicable(name)}
            # A bound that is written out needs its field to be passed, and a default one does not.
            values = {
                key: value
                for key, value in values.items()
                if key in given or (value is not None and key not in BOUNDS)
            }
            if values:
                groups.append(format_group("ampt_field", {"name": name, **values}))
        groups.append(format_group("ampt_sppt", dataclasses.asdict(self.sppt)))
        return "".join(groups)

    def warnings(self) -> list[str]:
        """Settings that are legal, but have no effect or are probably not what was meant."""
        return list(advice.warnings(self))

    def _check_fields(self) -> None:
        check_one_temperature(self.fields)
        if "p" in self.fields and not {"t", "theta"} & set(self.fields):
            raise AmptError(
                "fields lists 'p' without 't' or 'theta'. "
                "The pressure perturbation follows from that of temperature."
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
            raise AmptError(_mixed_temperatures("t", "theta"))
        if "theta" in self.sppt.fields and "t" in self.fields and self.scheme == "hybrid":
            raise AmptError(_mixed_temperatures("theta", "t"))
        return self.sppt

    def _tunable_names(self) -> tuple[str, ...]:
        soil = SOIL_FIELDS if self.initial_soil else ()
        sppt = () if self.scheme == "ampt" else self.sppt.fields
        return tuple(dict.fromkeys((*self.fields, *soil, *self.patterns, *sppt)))

    def _applicable(self, name: str) -> tuple[str, ...]:
        """The settings of `&ampt_field` that have an effect on this field or extra pattern."""
        if name in self.patterns:
            return PATTERN_SETTINGS
        has_pattern = name != "p" and (name in self.fields or name in SOIL_FIELDS)
        return ampt_settings(name) if has_pattern else BOUNDS

    def _checked_overrides(self) -> dict[str, dict[str, Any]]:
        if not isinstance(self.overrides, Mapping):
            raise AmptError("overrides must map each field's name to its settings.")
        names = self._tunable_names()
        checked = {}
        with located("&ampt_field"):
            groups = [
                (Name().check("name", name), changes)
                for key, changes in self.overrides.items()
                for name in (key if isinstance(key, tuple) else (key,))
            ]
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
            checked[name] = checked_changes(name, changes, self._applicable(name))
        return checked

    def _resolve(self, name: str) -> FieldSettings:
        changes = self.overrides.get(name, {})
        if name in SOIL_FIELDS:
            air = self._resolve("theta" if "theta" in self.fields else "t")
            return resolve(name, changes, self.velocity, (), SOIL_SLOWDOWN * air.time_scale)
        processes = () if name in self.patterns else self.processes
        return resolve(name, changes, self.velocity, processes)


def _mixed_temperatures(in_sppt: str, in_ampt: str) -> str:
    return (
        f"&ampt_sppt: fields lists '{in_sppt}', but the fields of &ampt list '{in_ampt}'. "
        "Use the one that the host carries in both."
    )
