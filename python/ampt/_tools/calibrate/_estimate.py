"""From what was measured to a field's settings. `u` and `v` are estimated together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ampt._base.errors import AmptError
from ampt._patterns.scales import choose_lattice, least_length_scale
from ampt._patterns.shapes import SHAPES
from ampt._plan import Scales
from ampt._settings import Config, grid_rules
from ampt._settings.field import SHORTEST_WAVE
from ampt._settings.grid_rules import rounded_up
from ampt._tools.calibrate._amplitude import Amplitude, SizeSums, best_window
from ampt._tools.calibrate._correlations import Correlations, pooled
from ampt._tools.calibrate._measuring import Field
from ampt._tools.calibrate._scales import Fit, cheapest, first_guess, fit_scales, limits_of
from ampt._tools.calibrate._theory import Sampling, SummedPattern
from ampt._tools.gridded.values import Array

_SNAPSHOTS = (1, 2, 4, 8, 16)  # in a forecast. Each divides the next, so any two can share a clock
_LONGEST_INTERVAL = 0.55  # of a time scale, as with the grid's defaults
_CUTS = (4, 3, 2.5, 2)  # in grid spacings. Shorter waves would only be noise on the grid


class Clock(NamedTuple):
    """Each pattern's interval is a multiple of `pattern_interval`, or just that if `is_chosen`."""

    pattern_interval: float | None
    is_chosen: bool


class Profile(NamedTuple):
    """A field's results by level."""

    field: Field
    measured: Amplitude  # of its own errors
    size_error: Array
    floor: Array  # these two are the settings
    kappa: Array


@dataclass(frozen=True)
class Estimate:
    """Of the fields that share a pattern's scales. `window` is None if there are only floors."""

    profiles: Sequence[Profile]
    window: float | None
    found: Correlations
    sampling: Sampling
    fit: Fit

    @property
    def title(self) -> str:
        return " and ".join(f"'{profile.field.name}'" for profile in self.profiles)

    @cached_property
    def scale_errors(self) -> Array:
        """Of L, H and T, as shares. NaN with one sample."""
        blocks = range(len(self.found.space.sums))
        scales = self.fit.scales
        again = [fit_scales(self.found, scales, self.fit.limits, self.sampling, n) for n in blocks]
        return jackknife(np.log(np.maximum([fit.scales[:3] for fit in again], 1e-300)))


def jackknife(values: Array) -> Array:
    """The standard error, from the results without each block in turn."""
    return np.asarray(
        (np.sqrt(len(values) - 1) if len(values) > 1 else np.nan) * values.std(axis=0)
    )


def estimate(
    fields: Sequence[Field],
    sums: Sequence[SizeSums],
    config: Config,
    clock: Clock,
    *,
    as_one_wind: bool,
) -> Estimate:
    """`as_one_wind`, the fields also share their amplitudes."""
    used = [sum(sums[1:], sums[0])] * len(sums) if as_one_wind else sums
    choices = min((field.scalings.windows for field in fields), key=len)
    chosen = best_window(
        [sum(s.loss(n) for s in used) / len(used) for n in range(1 + len(choices))]
    )
    window = choices[chosen - 1] if chosen else None
    for field in fields:
        field.grid.window.cache_clear()  # on a large mesh, each holds hundreds of megabytes
    amplitudes = [own.amplitude(chosen) for own in used]
    found = pooled(
        [
            field.measure_correlations(amplitude, window, _positions(field.heights, config))
            for field, amplitude in zip(fields, amplitudes, strict=True)
        ]
    )
    first, timing = fields[0], fields[0].errors.timing
    own, grid, is_linear = first.settings, first.grid, config.time_interpolation == "linear"
    if not own.vertical_scale:
        found = found._replace(height=found.height.only(slice(0)))
    sampling = Sampling(
        timing.interval, timing.step, is_linear, grid.is_global, own.name in ("u", "v")
    )
    given = Scales(
        own.length_scale,
        own.vertical_scale,
        own.time_scale,
        own.shortest_wavelength,
        own.interval or (clock.pattern_interval if clock.is_chosen else None),
    )
    if "time_scale" not in config.overrides.get(own.name, {}):
        given = given._replace(time_scale=max(given.time_scale, timing.interval))
    fit = _fit(fields, found, given, sampling, clock, config.vertical_mapping)
    strength = fit.summed.variance**-0.5
    profiles = [
        Profile(
            field,
            own_sums.amplitude(chosen),
            _size_error(own_sums.size_by_block()),
            rounded(strength * amplitude.floor),
            rounded(strength * amplitude.kappa),
        )
        for field, own_sums, amplitude in zip(fields, sums, amplitudes, strict=True)
    ]
    return Estimate(profiles, window, found, sampling, fit)


def rounded(values: Array) -> Array:
    return np.array([float(f"{value:.3g}") for value in values])


def _fit(
    fields: Sequence[Field],
    found: Correlations,
    given: Scales,
    sampling: Sampling,
    clock: Clock,
    mapping: str,
) -> Fit:
    """A cut and an interval that are not `given` are as long, and so as cheap, as will fit."""
    grid, spacing = fields[0].grid, max(field.grid.greatest_spacing for field in fields)
    start, intervals = first_guess(found, given), [given.interval or 0.0]
    if not given.interval:
        shares = (sampling.interval / count for count in _SNAPSHOTS)
        intervals = [grid_rules.interval(x, clock.pattern_interval or x) for x in shares]

    def fit_with(cut: float | None) -> Fit:
        least = rounded_up(least_length_scale(spacing, cut))
        limits = limits_of(found, given, (least, max(least, grid.width)), sampling.interval)
        if cut and cut > start.length_scale and limits.least[1] < limits.most[1]:
            limits.least[1] /= _deepening(cut / start.length_scale)
        scales = start._replace(shortest_wavelength=cut)
        for every in intervals:
            fit = fit_scales(found, scales._replace(interval=every), limits, sampling)
            if every <= _LONGEST_INTERVAL * (scales := fit.scales).time_scale:
                break
        length, height, time = rounded(np.array(scales[:3])).tolist()
        is_of_use = cut and cut > SHORTEST_WAVE * length
        scales = Scales(length, height, time, cut if is_of_use else None, every)
        return fit._replace(scales=scales, summed=SummedPattern(scales, sampling))

    cuts: list[float | None] = [given.shortest_wavelength]
    if not given.shortest_wavelength:
        cuts = [rounded_up(n * spacing) for n in _CUTS if n * spacing < grid.width / 2] or [None]
    fits, refusal = [], None
    for cut in cuts:
        fit = fit_with(cut)
        try:
            choose_lattice(grid.geometry, fit.scales, mapping)
            fits.append(fit)
        except AmptError as error:
            refusal = error
        if fits and not fit.scales.shortest_wavelength:  # shorter cuts would cut nothing either
            break
    if not fits:
        raise AmptError(f"the errors of '{fields[0].name}' need a pattern too fine: {refusal}")
    return cheapest(fits)


def _deepening(cut: float) -> float:
    """The factor by which a cut of so many length scales lengthens the vertical scale."""
    return SHAPES["matern"].cut_scale("vertical_scale", True, cut)


def _positions(heights: Array, config: Config) -> Array:
    is_even = config.vertical_mapping == "level"
    return np.linspace(heights[0], heights[-1], len(heights)) if is_even else heights


def _size_error(sums: Array) -> Array:
    rest = sums.sum(axis=0) - sums
    return jackknife(rest[..., 0] / np.where(rest[..., 1] > 0, rest[..., 1], np.nan))
