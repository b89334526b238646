"""Where the samples cannot carry an estimate, and what else keeps it from matching the errors."""

from collections.abc import Iterator, Sequence

import numpy as np

from ampt._log.start_warnings import excess_cost
from ampt._patterns.scales import choose_lattice
from ampt._settings import Config
from ampt._tools.calibrate._amplitude import MOST_KAPPA
from ampt._tools.calibrate._estimate import Estimate, Profile
from ampt._tools.calibrate._namelist import sharing
from ampt._tools.calibrate._times import hours

SCALES = ("length_scale", "vertical_scale", "time_scale")

_ENOUGH_SAMPLES = 12
_LOOSE_SIZE, _LOOSE_SCALE, _POOR_FIT = 0.1, 0.25, 0.1
_AT_A_LIMIT = 1.02
_UNLIKE_WINDS = 1.25
_STABLE_KAPPA = 1.3
_HEAVY_TAILS, _ONE_SIGN = 10.0, 0.95
_WITHOUT_LAGS = ("so few points", "only one level", "samples of which none follows another")


def about_settings(config: Config, estimates: Sequence[Estimate]) -> Iterator[str]:
    """`config` has the calibrated settings."""
    names = [profile.field.name for estimate in estimates for profile in estimate.profiles]
    shared = [other for name in names for other in sharing(config, name, estimates)[1:]]
    if shared:
        yield f"There are no errors of '{shared[0]}', so it takes the other wind's settings."
    if others := [name for name in config.fields if name not in ("p", *names, *shared)]:
        yield (
            f"Not calibrated: {', '.join(map(repr, others))}. Name their errors with --variable, "
            "or check that their settings suit this grid."
        )
    if config.scheme == "hybrid":
        yield "AMPT alone now matches the errors, and the hybrid's SPPT comes on top of that."
    for name in (name for name in names if config.field(name).conserve != "none"):
        yield f"conserve takes away a part of the perturbation of '{name}'. It is not made up for."
    yield from (f"calibrated.nml: {warning}" for warning in config.warnings())


def about_estimate(config: Config, estimate: Estimate) -> Iterator[str]:
    title, count = estimate.title, len(estimate.profiles[0].field.errors.cases)
    if count == 1:
        yield f"There is only one sample of {title}, so no uncertainty can be given."
    elif count < _ENOUGH_SAMPLES:
        yield (
            f"There are too few samples of {title}: {count}, where {_ENOUGH_SAMPLES} or more are "
            "advised. The settings fit those days, and their uncertainty is itself rough."
        )
    for axis in range(3):
        yield from _about_scale(estimate, axis)
    if (misfit := estimate.fit.misfits.max()) > _POOR_FIT:
        along = ("space", "height", "time")[estimate.fit.misfits.argmax()]
        yield (
            f"No pattern has quite the correlations of {title}: the best misses one in {along} by "
            f"{misfit:.2f}. The report shows which."
        )
    geometry = estimate.profiles[0].field.grid.geometry
    lattice = choose_lattice(geometry, estimate.fit.scales, config.vertical_mapping)
    if ratio := excess_cost(lattice, geometry.extent.columns):
        yield (
            f"The errors of {title} are so fine that their pattern needs {ratio:.0f} times the "
            "model's points, which costs time. To fit a cheaper one, give a longer "
            "shortest_wavelength in the settings, and calibrate again."
        )
    yield from _about_winds(estimate.profiles)
    for profile in estimate.profiles:
        yield from _about_values(profile)
        yield from _about_kappa(profile)


def _about_winds(profiles: Sequence[Profile]) -> Iterator[str]:
    by_size = sorted(profiles, key=lambda own: np.nansum(own.measured.size))
    small, large = by_size[0], by_size[-1]
    sizes = [float(np.nansum(own.measured.size)) for own in (small, large)]
    is_shared = np.array_equal([small.floor, small.kappa], [large.floor, large.kappa])
    if is_shared and 0 < _UNLIKE_WINDS * sizes[0] < sizes[1]:
        yield (
            f"The errors of '{large.field.name}' are {sizes[1] / sizes[0]:.1f} times those of "
            f"'{small.field.name}', but as one wind they share an amplitude. So "
            f"'{large.field.name}' gets too little, and '{small.field.name}' too much."
        )


def about_taper(profile: Profile, taper: Sequence[float]) -> Iterator[str]:
    if count := sum(
        x != 1 for x, size in zip(taper, profile.measured.size, strict=True) if size > 0
    ):
        yield (
            f"The taper of '{profile.field.name}' is kept, so on {count} of its levels the "
            "perturbation has not the errors' size."
        )


def _about_scale(estimate: Estimate, axis: int) -> Iterator[str]:
    value, field = estimate.fit.scales[axis] or 0.0, estimate.profiles[0].field
    least, most = (limit[axis] for limit in estimate.fit.limits)
    scale, text = f"The {SCALES[axis]} of {estimate.title}", f"{value:.0f} {'ms'[axis == 2]}"
    if not len(estimate.found[axis].distances):
        if value:
            yield f"{scale} cannot be estimated from {_WITHOUT_LAGS[axis]}. It is set to {text}."
    elif value < _AT_A_LIMIT * least if axis else _is_below_a_spacing(estimate):
        resolution = (
            f"points {field.grid.spacing:.0f} m apart",
            "these levels",
            f"forecasts of {hours(estimate.sampling.interval)}",
        )[axis]
        yield f"{scale} is below what {resolution} resolve. It is set to {text}."
    elif value < _AT_A_LIMIT * least:
        yield (
            f"{scale} is at its least, {text}: the errors are like noise on the waves that the "
            "shortest_wavelength leaves, and that sets their width."
        )
    elif value > most / _AT_A_LIMIT:
        yield (
            f"{scale} is beyond what the samples span: the errors are all but the same "
            f"throughout. It is set to {text}."
        )
    elif (error := estimate.scale_errors[axis]) > _LOOSE_SCALE:
        yield f"{scale} is uncertain by {100 * error:.0f} %: the samples are too few for it."


def _is_below_a_spacing(estimate: Estimate) -> bool:
    """With a cut, the setting may be far shorter than the distance of correlation 0.5."""
    spacing = estimate.profiles[0].field.grid.spacing
    return bool(estimate.fit.summed.in_space(np.array(spacing)) < 0.5)


def _about_values(profile: Profile) -> Iterator[str]:
    field, measured = profile.field, profile.measured
    name = repr(field.name)
    if field.missing_share:
        yield (
            f"{100 * field.missing_share:.2g} % of the values of {name} are missing or fill "
            "values, and are left out."
        )
    is_loose = profile.size_error > _LOOSE_SIZE * measured.size
    for chosen, what in (
        (measured.size == 0, "are zero at {}, which is not perturbed."),
        (np.isnan(measured.size), "are missing at {}, which takes its neighbours' amplitude."),
        (is_loose, "vary much at {}: the samples are too few for their size."),
        (measured.rms > _HEAVY_TAILS * measured.size, "have a few huge values at {}. Fill values?"),
    ):
        if chosen.any():
            yield f"The errors of {name} {what.format(_levels(profile, chosen))}"
    if field.mean_share > _ONE_SIGN:
        yield f"The errors of {name} are nearly all of one sign. Are they differences at all?"


def _about_kappa(profile: Profile) -> Iterator[str]:
    name = repr(profile.field.name)
    if (is_high := profile.kappa > _STABLE_KAPPA).any():
        held = (profile.measured.kappa >= MOST_KAPPA).sum() > len(is_high) / 2
        yield (
            f"kappa of {name} is over {_STABLE_KAPPA} at {_levels(profile, is_high)}. Where the "
            "physics damps a perturbation fast, it may then feed on itself. If a member's log "
            "warns of that, replay a control's scaling."
            + " Is the tendency the whole of the physics, per second?"
            * bool(held)
        )
    if (is_held := profile.measured.kappa >= MOST_KAPPA).any():
        yield (
            f"kappa of {name} is held at its greatest at {_levels(profile, is_held)}, and the "
            "floor makes up the size."
        )
    if profile.field.settings.processes and profile.kappa.any():
        yield f"{name} now follows its net tendency, not those of its processes."


def _levels(profile: Profile, chosen: np.ndarray) -> str:
    heights = np.sort(profile.field.heights[chosen])
    if len(heights) > 3:
        return f"{len(heights)} levels from {heights[0]:.5g} to {heights[-1]:.5g} m"
    return f"{' and '.join(f'{height:.5g}' for height in heights)} m"
