"""The user's settings, with the estimates in place of what they had."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ampt._plan.amplitude import on_levels
from ampt._settings import Config, FieldSettings
from ampt._settings.config import chosen
from ampt._settings.field import PATTERN_SETTINGS, SHORTEST_WAVE
from ampt._settings.general import open_settings
from ampt._settings.grid_rules import HIGH_TAPER
from ampt._settings.namelist import Groups
from ampt._tools.calibrate._estimate import Clock, Estimate, Profile

_REPLACED = ("profile_heights", "kappa", "floor", "window", "scaling_interval", "interval")
_MOST_RENEWALS = 4  # of a scaling in a time scale. With many more, a perturbation feeds on itself


def clock_of(config: Config, calibrated: Sequence[str]) -> Clock:
    """Under defaults = 'grid', an open pattern_interval fits itself to each field's interval."""
    if "pattern_interval" in chosen(config).general:
        return Clock(config.pattern_interval, is_chosen=True)
    others = {*config.fields, *config.patterns} - {"p", *calibrated}
    has_intervals = any(config.field(name).interval for name in calibrated)
    is_needed = config.defaults != "grid" and (others or config.scheme == "hybrid" or has_intervals)
    return Clock(config.pattern_interval if is_needed else None, is_chosen=False)


def calibrated_groups(
    config: Config, estimates: Sequence[Estimate], clock: Clock, mean_error: Path | None
) -> Groups:
    groups, every = chosen(config), clock.pattern_interval
    if every is None and config.defaults != "grid":
        every = min(estimate.fit.scales.interval or 0.0 for estimate in estimates)
        groups.general["pattern_interval"] = every
    if mean_error:
        groups.general["mean_error_path"] = str(mean_error.absolute())
    for estimate in estimates:
        for profile in estimate.profiles:
            found = _settings(estimate, profile)
            if config.defaults == "grid":
                found = _in_place_of_the_grids(config, estimate, profile) | found
            elif found["interval"] == every:
                del found["interval"]
            for name in sharing(config, profile.field.name, estimates):
                own = groups.fields.get(name, {})
                kept = {k: x for k, x in own.items() if k not in _REPLACED}
                groups.fields[name] = kept | _initial_profile(config.field(name), found) | found
    return groups


def sharing(config: Config, name: str, estimates: Sequence[Estimate]) -> list[str]:
    """One wind also stands for the other, if there are no errors of that."""
    measured = {profile.field.name for estimate in estimates for profile in estimate.profiles}
    winds = [wind for wind in ("u", "v") if wind in config.fields and wind not in measured]
    return [name, *winds * (name in ("u", "v"))]


def _initial_profile(own: FieldSettings, found: dict[str, Any]) -> dict[str, Any]:
    """A list for initial_amplitude moves to the new profile_heights."""
    if not isinstance(own.initial_amplitude, tuple):
        return {}
    heights = np.array(found.get("profile_heights", (0.0,)))
    values = on_levels(heights, own.profile_heights, own.initial_amplitude)
    return {"initial_amplitude": tuple(float(f"{value:.7g}") for value in values)}


def _in_place_of_the_grids(config: Config, estimate: Estimate, profile: Profile) -> dict[str, Any]:
    """The grid's rules must cut no wave, and fade no level, that the errors have."""
    own, top = profile.field.settings, float(profile.field.heights.max())
    found: dict[str, Any] = {
        "shortest_wavelength": SHORTEST_WAVE * estimate.fit.scales.length_scale
    }
    (begin, end), values = HIGH_TAPER
    if (
        own.taper_heights is None
        and "taper_heights" in open_settings(config).general
        and top > begin
    ):
        found |= {
            "taper_heights": (math.ceil(top), math.ceil(top) + end - begin),
            "taper_values": values,
        }
    return found


def _settings(estimate: Estimate, profile: Profile) -> dict[str, Any]:
    scales, is_known = estimate.fit.scales, ~np.isnan(profile.measured.size)
    own: dict[str, Any] = {
        key: x for key in PATTERN_SETTINGS if (x := getattr(scales, key)) is not None
    }
    if is_known.sum() > 1:
        own["profile_heights"] = tuple(float(f"{x:.7g}") for x in profile.field.heights[is_known])
    own["floor"], own["kappa"] = tuple(profile.floor[is_known].tolist()), 0.0
    if profile.kappa.any():
        own["kappa"], own["window"] = tuple(profile.kappa[is_known].tolist()), estimate.window
        own["scaling_interval"] = _scaling_interval(estimate.sampling.interval, scales.time_scale)
        if profile.field.settings.processes:
            own["processes"] = ()
    return own


def _scaling_interval(interval: float, time_scale: float) -> float:
    """The errors were set against the tendency of their own forecast, so it must keep up."""
    if time_scale < interval:
        return interval / math.floor(interval / time_scale)
    return interval * math.ceil(time_scale / _MOST_RENEWALS / interval)
