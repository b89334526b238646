"""The user's settings, with the estimates in place of what they had."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ampt._settings import Config
from ampt._settings.config import chosen
from ampt._settings.namelist import Groups
from ampt._tools.calibrate._estimate import Estimate, Profile

_REPLACED = ("profile_heights", "kappa", "floor", "window", "scaling_interval", "interval")
_MOST_RENEWALS = 4  # of a scaling in a time scale. With many more, a perturbation feeds on itself


def fixed_pattern_interval(config: Config, calibrated: Sequence[str]) -> float | None:
    """None if it is open, and no other pattern or `interval` depends on it."""
    others = {*config.fields, *config.patterns} - {"p", *calibrated}
    has_intervals = any(config.field(name).interval for name in calibrated)
    is_set = "pattern_interval" in chosen(config).general
    is_needed = others or config.scheme == "hybrid" or has_intervals
    return config.pattern_interval if is_set or is_needed else None


def calibrated_groups(
    config: Config, estimates: Sequence[Estimate], every: float | None, mean_error: Path | None
) -> Groups:
    """`every` is the pattern_interval, unless that is open."""
    groups = chosen(config)
    if every is None:
        every = min(estimate.fit.scales.interval or 0.0 for estimate in estimates)
        groups.general["pattern_interval"] = every
    if mean_error:
        groups.general["mean_error_path"] = str(mean_error.absolute())
    for estimate in estimates:
        for profile in estimate.profiles:
            found = _settings(config, estimate, profile, every)
            for name in sharing(config, profile.field.name, estimates):
                own = groups.fields.get(name, {})
                groups.fields[name] = {k: x for k, x in own.items() if k not in _REPLACED} | found
    return groups


def sharing(config: Config, name: str, estimates: Sequence[Estimate]) -> list[str]:
    """One wind also stands for the other, if there are no errors of that."""
    measured = {profile.field.name for estimate in estimates for profile in estimate.profiles}
    winds = [wind for wind in ("u", "v") if wind in config.fields and wind not in measured]
    return [name, *winds * (name in ("u", "v"))]


def _settings(config: Config, estimate: Estimate, profile: Profile, every: float) -> dict[str, Any]:
    scales, is_known = estimate.fit.scales, ~np.isnan(profile.measured.size)
    own: dict[str, Any] = {key: x for key, x in scales._asdict().items() if x is not None}
    if own["interval"] == every:
        del own["interval"]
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
        return round(interval / math.floor(interval / time_scale))
    return interval * math.ceil(time_scale / _MOST_RENEWALS / interval)
