"""Warnings: settings that are legal, but have no effect or are probably not what was meant."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from ampt._base import AmptError
from ampt._settings.field import (
    AMPLITUDE_SETTINGS,
    BOUNDS,
    INITIAL_SETTINGS,
    SATURATION_FIELDS,
    SHARED_SETTINGS,
    SHORTEST_WAVE,
    SOIL_FIELDS,
    FieldSettings,
    Scale,
    greatest_stddev,
)
from ampt._settings.general import Settings, open_settings
from ampt._settings.kinds import listed
from ampt._settings.sharing import chain
from ampt._settings.sppt import SpptSettings, scales_of

_LONGEST_INTERVAL = 0.6  # of a time scale; beyond it successive snapshots differ too much
_LOWEST_TAPER_TOP = 100.0  # metres; a taper that ends below this was probably given in km
_SOIL_IN_FIELDS = (
    *AMPLITUDE_SETTINGS,
    "scaling_interval",
    "scaling_min",
    "scaling_max",
    "conserve",
    "interval",
    "correlation",
)
_MOST_INITIAL_HUMIDITY = 0.02  # kg/kg, about all that warm air holds
_RARE = 6.0  # standard deviations, which one value in a billion exceeds


def warnings(config: Settings) -> Iterator[str]:
    if config.scaling_path and config.scaling_mode == "live":
        yield "scaling_path has no effect with scaling_mode = 'live'."
    if config.mean_error_path and config.scheme == "none":
        yield "mean_error_path has no effect with scheme = 'none'."
    yield from _about_soil(config)
    yield from _about_initial(config)
    if config.scheme in ("ampt", "hybrid"):
        yield from _about_ampt(config)
    if config.scheme in ("sppt", "hybrid"):
        yield from _about_sppt(config)
    if config.scheme == "ampt" and config.sppt != replace(config, sppt=SpptSettings()).sppt:
        yield "&ampt_sppt has no effect with scheme = 'ampt'. Use 'sppt' or 'hybrid'."
    if config.scheme == "sppt":
        yield from _idle_under_sppt(config)
    for name in config.patterns:
        yield from _about_pattern(config, config.field(name))
        yield from _about_factor(config.field(name))
    if config.scheme == "none" and not config.patterns:
        for setting in ("pattern_clock", "paired_members"):
            if getattr(config, setting) != getattr(type(config), setting):
                yield f"{setting} has no effect with scheme = 'none' and no patterns."
    if config.scheme != "none":
        for setting, (is_used, needed) in _conditions(config).items():
            if not is_used and getattr(config, setting) != getattr(type(config), setting):
                yield f"{setting} has no effect without {needed}."


def _conditions(config: Settings) -> dict[str, tuple[bool, str]]:
    """For each setting of `&ampt` that can be idle: whether it is used, and what it needs."""
    ampt = [name for name in config.fields if name != "p" and config.scheme != "sppt"]
    sppt = config.sppt.fields if config.scheme != "ampt" else ()
    with_pattern = [config.field(name) for name in (*ampt, *config.patterns)]
    measured = [name for name in ampt if not config.field(name).has_fixed_amplitude]
    in_air = [config.field(name) for name in ampt if name not in SOIL_FIELDS]
    in_air = [own for own in in_air if own.position != "surface"]
    initial = [config.field(name).scales[0] for name in config._initial()]
    scales = [scale for own in with_pattern for scale in own.scales]
    return {
        "saturation_limiter": (
            bool(set(SATURATION_FIELDS) & {*ampt, *sppt, *config._initial()}),
            "a perturbed field named 't', 'theta' or 'qv'",
        ),
        "taper_heights": (
            any(own.taper_heights is None for own in in_air) or config.scheme == "sppt",
            "a field in the air" + " that has no taper of its own" * bool(in_air),
        ),
        "processes": (
            bool(sppt) or any(config.field(name).processes for name in ampt),
            "a field in the air that uses them",
        ),
        "vertical_mapping": (any(s.vertical_scale for s in (*scales, *initial)), "a 3-D pattern"),
        "divergent_share": ("u" in (*ampt, *config._initial()), "'u' and 'v' among AMPT's fields"),
        "pattern_clock": (bool(with_pattern or sppt), "a pattern that moves with time"),
        "velocity": (
            any(s.time_scale == s.length_scale / config.velocity for s in scales)
            or bool(set(ampt) & set(SOIL_FIELDS)),
            "a time_scale that is left to its default",
        ),
        "mean_error_share": (bool(config.mean_error_path), "a mean_error_path"),
        "scaling_spin_up": (bool(measured), "a scaling that follows the tendencies"),
        "scaling_mode": (bool(measured), "a scaling that follows the tendencies"),
    }


def _about_soil(config: Settings) -> Iterator[str]:
    if config.initial_soil and config.scheme == "none":
        yield "initial_soil has no effect with scheme = 'none'."
    if config.initial_soil and config.scaling_mode == "record":
        yield "initial_soil has no effect with scaling_mode = 'record'."
    for name in SOIL_FIELDS:
        if config.initial_soil == (name in config.fields):
            continue
        idle, needed = (
            (_SOIL_IN_FIELDS, f"'{name}' in fields")
            if config.initial_soil
            else (("initial_amplitude", "initial_decay"), "initial_soil = .true.")
        )
        for setting in idle:
            if setting in _changed(config, name):
                yield f"&ampt_field '{name}': {setting} has no effect without {needed}"


def _about_initial(config: Settings) -> Iterator[str]:
    for own in map(config.field, config._initial()):
        group = f"&ampt_field '{own.name}'"
        if own.has_initial and config.scheme == "none":
            yield f"{group}: initial_amplitude has no effect with scheme = 'none'."
        if own.has_initial and config.scaling_mode == "record":
            yield f"{group}: initial_amplitude has no effect with scaling_mode = 'record'."
        if own.name == "qv" and max(listed(own.initial_amplitude)) > _MOST_INITIAL_HUMIDITY:
            yield f"{group}: initial_amplitude is more than air holds. It is in kg/kg, not g/kg."
        if own.name not in config.fields or config.scheme == "sppt":
            yield from _about_profiles(own)


def _about_ampt(config: Settings) -> Iterator[str]:
    if not (config.fields or config.initial_soil or config.patterns or config._initial()):
        yield "fields is empty, so AMPT perturbs nothing."
    for name in config.fields:
        if name != "p":
            yield from _about_pattern(config, config.field(name))
            yield from _about_profiles(config.field(name))
        is_hybrid = config.scheme == "hybrid" and name in config.sppt.fields
        if is_hybrid and config.field(name).conserve != "none":
            yield f"&ampt_field '{name}': conserve has no effect on SPPT's part of the hybrid."
        if config.field(name).has_fixed_amplitude:
            for setting in sorted({"window", "scaling_interval"} & _changed(config, name)):
                yield f"&ampt_field '{name}': {setting} has no effect with a fixed amplitude."
    yield from _about_heights("&ampt", config.taper_heights)


def _about_profiles(own: FieldSettings) -> Iterator[str]:
    group = f"&ampt_field '{own.name}'"
    profiles = own.kappa, own.floor, own.initial_amplitude
    if own.profile_heights and not any(isinstance(profile, tuple) for profile in profiles):
        yield (
            f"{group}: profile_heights has no effect without a list for kappa or floor, or for "
            "initial_amplitude."
        )
    elif own.name not in SOIL_FIELDS:
        yield from _about_heights(group, own.profile_heights, "profile_heights")


def _about_sppt(config: Settings) -> Iterator[str]:
    sppt = config.sppt
    if not sppt.fields:
        yield "&ampt_sppt: fields is empty, so SPPT perturbs nothing."
    if sppt.limit != "clip" and sppt.clip != SpptSettings.clip:
        yield f"&ampt_sppt: clip has no effect with limit = '{sppt.limit}'."
    if sppt.limit == "clip" and sppt.clip > 1:
        yield f"&ampt_sppt: clip = {sppt.clip:g} lets SPPT reverse a tendency's sign."
    if sppt.limit == "none" and _RARE * math.hypot(*sppt.stddev) > 1:
        yield "&ampt_sppt: limit = 'none' lets SPPT reverse a tendency's sign."
    is_open = open_settings(config).sppt
    yield from _about_scales(config, "&ampt_sppt", "SPPT", scales_of(sppt), is_open)
    yield from _about_heights("&ampt_sppt", sppt.taper_heights)


def _about_factor(settings: FieldSettings) -> Iterator[str]:
    group, stddev, clip = f"&ampt_field '{settings.name}'", greatest_stddev(settings), settings.clip
    least, most = settings.bounds
    if not least <= 1 <= most:
        yield f"{group}: its bounds leave out 1. They are the factor's, not the parameter's."
    if settings.distribution == "lognormal":
        return
    if settings.keep != "mean":
        yield f"{group}: keep has no effect without distribution = 'lognormal'."
    reach = clip or _RARE
    if settings.distribution == "uniform":
        reach = math.sqrt(3) * math.erf(reach / math.sqrt(2))
    if stddev * reach > 1 and least < 0:
        yield (
            f"{group}: with stddev = {stddev:g} the factor can be negative. Lower it or clip, "
            "or use distribution = 'lognormal'."
        )


def _idle_under_sppt(config: Settings) -> Iterator[str]:
    still_used = ("p", *(SOIL_FIELDS if config.initial_soil else ()))
    leaders = {own for name in config.patterns for own in chain(config.overrides, name)}
    for name in config.fields:
        used = {*BOUNDS, "position"} if name in (*config.sppt.fields, *config._initial()) else set()
        used |= {*INITIAL_SETTINGS} if name in config._initial() else set()
        used |= {*SHARED_SETTINGS, "same_as", "correlation"} if name in leaders else set()
        if name not in still_used and _changed(config, name) - used:
            yield f"&ampt_field '{name}' has no effect with scheme = 'sppt'."
    listed = {"t" if name == "theta" else name for name in config.fields}
    as_default = listed == set(type(config).fields)
    if listed and not as_default and set(config.fields) != set(config.sppt.fields):
        yield "fields of &ampt is AMPT's list. SPPT perturbs the fields of &ampt_sppt."
    if config.taper_heights:
        yield "The taper of &ampt is AMPT's. SPPT uses the taper of &ampt_sppt."


def _changed(config: Settings, name: str) -> set[str]:
    """The field's settings that differ from what they would be if they were left out."""
    given = config.overrides.get(name, {})

    def without(setting: str) -> tuple[FieldSettings, ...] | None:
        others = {key: value for key, value in given.items() if key != setting}
        overrides = {key: value for key, value in config.overrides.items() if key != name}
        try:
            return replace(
                config, overrides=overrides | ({name: others} if others else {})
            )._resolved
        except AmptError:  # another setting relies on it, as one wind's scales on the other's
            return None

    return {setting for setting in given if without(setting) != config._resolved}


def _about_pattern(config: Settings, own: FieldSettings) -> Iterator[str]:
    is_open, group = open_settings(config).fields[own.name], f"&ampt_field '{own.name}'"
    if own.correlation != 1 and not own.same_as:
        yield f"{group}: correlation has no effect without same_as."
    if not own.same_as:  # its leader has the warnings of the scales
        yield from _about_scales(config, group, f"'{own.name}'", own.scales, is_open)
    if own.name not in SOIL_FIELDS:
        yield from _about_heights(group, own.taper_heights or ())


def _about_scales(
    config: Settings, group: str, owner: str, scales: Sequence[Scale], is_open: Collection[str]
) -> Iterator[str]:
    """Of the patterns that are summed."""
    every = config.pattern_interval
    quickest = min(scales, key=lambda own: own.time_scale / (own.interval or every))
    if _is_interval_settled(config, is_open, quickest.interval):
        yield from _about_interval(config, owner, quickest.time_scale, quickest.interval)
    # One shortest_wavelength for all may well be meant for the smallest scale only.
    most_cut = max(scales, key=lambda own: (own.shortest_wavelength or 0) / own.length_scale)
    if "length_scale" not in is_open:
        yield from _about_cut(group, most_cut.length_scale, most_cut.shortest_wavelength)


def _is_interval_settled(config: Settings, is_open: Collection[str], own: float | None) -> bool:
    """Whether it and the time scale are known before the grid is."""
    return "time_scale" not in is_open and bool(
        own or "pattern_interval" not in open_settings(config).general
    )


def _about_interval(
    config: Settings, owner: str, time_scale: float, own: float | None
) -> Iterator[str]:
    setting, interval = ("interval", own) if own else ("pattern_interval", config.pattern_interval)
    if interval > _LONGEST_INTERVAL * time_scale:
        yield (
            f"{setting} = {interval:g} is over {_LONGEST_INTERVAL} of the "
            f"time scale of {owner} ({time_scale:g} s), so its pattern moves in jumps. "
            "Shorten it, or leave it to defaults = 'grid' in &ampt."
        )


def _about_cut(group: str, length_scale: float, cut: float | None) -> Iterator[str]:
    if cut and cut < SHORTEST_WAVE * length_scale:
        yield (
            f"{group}: shortest_wavelength = {cut:g} has no effect, since no pattern has waves "
            f"below a quarter of its length_scale ({length_scale:g}). It is in metres."
        )


def _about_heights(
    group: str, heights: tuple[float, ...], setting: str = "taper_heights"
) -> Iterator[str]:
    if 0 < (top := max(heights, default=0)) < _LOWEST_TAPER_TOP:
        yield f"{group}: {setting} ends at {top:g} m. Heights are in metres, not km."
