"""Warnings at the start: a grid that looks like a slip, and patterns that it cannot do justice."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from weakref import WeakKeyDictionary

import numpy as np

from ampt._base import Doubles
from ampt._geometry.charts import Globe, Plane
from ampt._geometry.lattice import POINTS_PER_SCALE, Lattice, SphereLattice
from ampt._geometry.placement import Placement
from ampt._geometry.protocol import Geometry
from ampt._patterns.collection import Patterns
from ampt._patterns.pattern import Pattern
from ampt._patterns.plane import wind_variances
from ampt._plan import Plan, Scales, Term
from ampt._settings.field import SHORTEST_WAVE
from ampt._settings.grid_rules import HINT, rounded_up
from ampt._settings.on_grid import from_grid
from ampt._settings.sharing import first_leader

_FEWEST_LEVELS = 4  # fewer tell nothing of their unit
_SMALLEST_DEPTH = 0.02  # of a vertical scale
_COSTLY_POINTS, _COSTLY_RATIO = 2**20, 6  # of a pattern's grid: in all, and for each model point
# In length scales. A factor that is the same everywhere is of use; an added constant is a bias.
_LEAST_WIDTH, _LEAST_WIDTH_FOR_FACTORS = 0.25, 0.05
# Of the amplitude. On the paper's grid, 'level' leaves 0.95 and 'column' 0.8.
_LEAST_LEFT = {"level": 0.8, "column": 0.6}
_DAMPED_SPACINGS = 4  # a model damps shorter waves anyway
_VARIANCE_TOLERANCE = 0.15
_TIME_SCALE_TOLERANCE = 1.25  # a factor, either way
_LEVEL_TOLERANCE = 0.25  # vertical scales, across which the correlation is still over 0.9

# For each live perturber, by its log: its outermost domain, and its patterns' streams.
_LIVE: WeakKeyDictionary[object, tuple[object, set[tuple[bytes, int]]]] = WeakKeyDictionary()


def about_grid(geometry: Geometry, plan: Plan, patterns: Patterns) -> Iterator[str]:
    config, extent, levels = plan.config, geometry.extent, geometry.levels
    is_nest, outermost = geometry.placement.is_nest, geometry.placement.outermost
    tapers = list(_tapers(plan))
    by_scales: dict[Scales, list[Pattern]] = {}
    for pattern in patterns.values():
        by_scales.setdefault(pattern.plan.scales, []).append(pattern)
    vertical_scale = max((scales.vertical_scale for scales in by_scales), default=0)
    has_profile = any(
        field.terms[0].settings.profile_heights
        for field in plan.ampt_fields
        if not field.kind.in_soil
    )
    if vertical_scale or has_profile or tapers:
        yield from _about_levels(levels, extent.spacing, vertical_scale)
    for group, tapered, taper in tapers:
        if not taper.any():
            yield f"the taper of {group} is 0 on all levels, so {tapered} is not perturbed."
    yield from geometry.warnings()
    # On the globe, a factor that is the same everywhere cannot come from a slip in dx.
    is_global = isinstance(geometry.placement.chart, Globe)
    if plan.sppt_fields and not (is_nest or is_global):
        length_scale = min(config.sppt.length_scale)
        yield from _about_scale("SPPT", length_scale, extent.width, _LEAST_WIDTH_FOR_FACTORS)
    for scales, alike in by_scales.items():
        owners, named = {pattern.plan.owner for pattern in alike}, _owners(alike)
        least = _LEAST_WIDTH_FOR_FACTORS * (not is_global)
        least = _LEAST_WIDTH if owners - set(config.patterns) else least
        if "sppt" not in owners and extent.columns > 1 and not is_nest:
            yield from _about_scale(named, scales.length_scale, extent.width, least)
        lattice, depth = alike[0].generator.lattice, float(np.ptp(levels))
        if not all(_is_from_grid(plan, owner, "vertical_scale") for owner in owners):
            yield from _about_cost(
                named, lattice, outermost.columns, outermost.spacing, depth, np.array(scales[:2])
            )


def about_patterns(geometry: Geometry, plan: Plan, patterns: Patterns) -> Iterator[str]:
    """Where the domain keeps a pattern from being what its settings ask for. Collective."""
    config, perturbed = plan.config, {field.name: field.terms[-1] for field in plan.ampt_fields}
    sample = cache(geometry.sample_distances)  # it communicates, so once for all fields
    reach = {f.terms[-1]: f.amplitude.reach for f in plan.fields.values() if f.amplitude}
    for term, strength in reach.items():
        yield from _about_conservation(geometry, term, patterns, strength, sample)
    chart = geometry.placement.outermost.chart
    is_periodic = isinstance(chart, Plane) and any(chart.periodic)
    if is_periodic and config.divergent_share != 0.5 and "u" in perturbed:
        yield from _about_winds(config.divergent_share, perturbed["u"], patterns)
    if is_periodic or isinstance(chart, Globe):
        asked = [
            p for p in patterns.values() if not _is_from_grid(plan, p.plan.owner, "time_scale")
        ]
        yield from _about_time_scales(asked)
    used = {term.name: strength > 0 for term, strength in reach.items()}
    everywhere = np.ones(len(geometry.levels))
    used |= {name: plan.factor_tapers.get(name, everywhere) > 0 for name in config.patterns}
    for name, levels in used.items() if geometry.placement.is_nest else ():
        scales = patterns.mixed[name][0].first.plan.scales
        if (scale := scales.vertical_scale) and scales.position == "levels" and levels.any():
            yield from _about_nests_levels(geometry, geometry.levels[levels], scale)


def about_twins(log: object, placement: Placement, patterns: Patterns) -> list[str]:
    """Two perturbers of one process may draw on the same random numbers by mistake."""
    streams = {name: (p.noise.stream.tobytes(), p.noise.sign) for name, p in patterns.items()}
    others = [
        theirs for outermost, theirs in list(_LIVE.values()) if outermost is not placement.outermost
    ]
    _LIVE[log] = placement.outermost, set(streams.values())
    shared = [name for name in streams if any(streams[name] in theirs for theirs in others)]
    warning = (
        f"another live perturber draws the patterns of {', '.join(shared)} from the same random "
        "numbers, but neither is a nest of the other. For a nest, pass parent= to ampt_init. For "
        "patterns of its own, give it another seed."
    )
    return [warning] if shared else []


def forget_twin(log: object) -> None:
    _LIVE.pop(log, None)


def _is_from_grid(plan: Plan, owner: str, other_scale: str) -> bool:
    """If the user has set neither that nor the length scale, they can hold no slip."""
    (_, fields, sppt), owner = from_grid(plan.config), first_leader(plan.config.overrides, owner)
    filled = {*sppt, "vertical_scale"} if owner == "sppt" else set(fields.get(owner, ()))
    return {"length_scale", other_scale} <= filled


def _tapers(plan: Plan) -> Iterator[tuple[str, str, Doubles]]:
    """Each that is in force: its group, what it acts on, and its values."""
    config = plan.config
    for name, field in plan.fields.items():
        if field.amplitude and (own := config.field(name).taper_heights):
            yield f"&ampt_field '{name}'", "it", field.amplitude.taper
        elif field.amplitude and own is None and config.taper_heights and not field.kind.in_soil:
            yield "&ampt", "the air", field.amplitude.taper
    for name, taper in plan.factor_tapers.items():
        yield f"&ampt_field '{name}'", "its parameter", taper
    if plan.sppt_fields and config.sppt.taper_heights:
        yield "&ampt_sppt", "the air", plan.sppt_taper


def _about_levels(levels: Doubles, spacing: float, vertical_scale: float) -> Iterator[str]:
    """Heights begin near the ground and spread out upward. Other coordinates do not."""
    values = np.sort(levels)
    gaps, top, depth = np.diff(values), values[-1], float(np.ptp(levels))
    remedy = "Give each level's height in metres."
    if 0 < depth < _SMALLEST_DEPTH * vertical_scale:
        yield f"the levels span {depth:g} m, far below vertical_scale. Are they in metres?"
    elif len(values) >= _FEWEST_LEVELS and top > 0:  # an ocean may have any depth
        unlike_heights = values[0] > max(25, 1.5 * gaps[0]) or gaps[-1] < 0.5 * gaps.max()
        has_low_lid = spacing >= top >= 950 and len(values) >= 8 and gaps[-1] < 1.01 * gaps[0]
        if 50e3 <= top <= 110e3 and (values[0] > 1000 or gaps[-1] < 0.5 * gaps.max()):
            yield f"the levels run up to {top:g}, like pressures in Pa. {remedy}"
        elif 700 <= top <= 1100 and (unlike_heights or has_low_lid):
            yield f"the levels run up to {top:g}, like pressures in hPa. {remedy}"
        elif top > 110e3:
            yield f"the levels run up to {top:g}, like geopotentials or centimetres. {remedy}"
        elif top < 200 and spacing > top:
            yield f"the levels end at {top:g}, like kilometres or level numbers. {remedy}"


def _about_scale(owner: str, length_scale: float, width: float, least: float) -> Iterator[str]:
    """`least` is the smallest width, in scales, across which this kind of pattern is of use."""
    if width < least * length_scale:
        yield (
            f"the domain is {width:g} m wide, far below the length_scale of {owner} "
            f"({length_scale:g}), so its pattern is all but constant on each level. Are dx and dy "
            f"in metres? If so, length_scale = {rounded_up(width / 8):g} would suit. {HINT}"
        )


def excess_cost(lattice: Lattice, columns: int) -> float | None:
    """A pattern's points for each of the model's, if that is enough to matter."""
    ratio = lattice.points / (columns * lattice.levels)
    return ratio if lattice.points > _COSTLY_POINTS and ratio > _COSTLY_RATIO else None


def _about_cost(
    owner: str, lattice: Lattice, columns: int, spacing: float, depth: float, scales: Doubles
) -> Iterator[str]:
    """`scales` are the pattern's length_scale and vertical_scale."""
    if ratio := excess_cost(lattice, columns):
        length, height = np.maximum(
            scales, POINTS_PER_SCALE * np.array([spacing, depth]) / [1, 2 * lattice.levels]
        )
        vertical = f" and vertical_scale = {rounded_up(height):g}" if height > scales[1] > 0 else ""
        wave = rounded_up(_DAMPED_SPACINGS * spacing)
        is_of_use = wave > 2 * max(SHORTEST_WAVE, lattice.shortest_wave) * scales[0]
        cut = f" Or set shortest_wavelength = {wave:g}." * bool(is_of_use)
        yield (
            f"the pattern grid of {owner} has {ratio:.0f} times the model's points, which costs "
            f"time and memory. length_scale = {rounded_up(length):g}{vertical} would suit this "
            f"grid.{cut} {HINT}"
        )


def _about_conservation(
    geometry: Geometry,
    term: Term,
    patterns: Patterns,
    strength: Doubles,
    sample: Callable[[], tuple[Doubles, Doubles]],
) -> Iterator[str]:
    """What is taken out is the pattern's mean, whose variance is the mean correlation of pairs."""
    settings, generator = term.settings, patterns.mixed[term.name][0].generator
    is_3d, cut = generator.lattice.three_dimensional, generator.lattice.shortest_wave
    correlation = partial(
        generator.spectrum.shape.correlation, three_dimensional=is_3d, shortest_wave=cut
    )
    if settings.conserve == "level":
        distances, weights = sample()
        alike = _mean_correlation(
            distances / settings.length_scale, weights, partial(correlation, "length_scale")
        )
        alike = max(alike, generator.spectrum.uniform_share)  # where the domain closes on itself
        cause = "the domain is too few length scales wide. Shorten length_scale"
    elif settings.conserve == "column" and strength.any():
        heights = np.array(generator.lattice.level_positions) / POINTS_PER_SCALE
        alike = _mean_correlation(
            abs(heights[:, None] - heights), strength, partial(correlation, "vertical_scale")
        )
        cause = "the perturbed levels span too few vertical scales. Shorten vertical_scale"
    else:
        return
    if (left := max(0.0, 1 - alike) ** 0.5) < _LEAST_LEFT[settings.conserve]:
        apart = ", which then differs from the parent's" * geometry.placement.is_nest
        yield (
            f"conserve = '{settings.conserve}' leaves {left:.2f} of the amplitude of "
            f"'{term.field}'{apart}, since {cause}, or do not conserve on this domain."
        )


def _mean_correlation(
    distances: Doubles, weights: Doubles, law: Callable[[Doubles], Doubles]
) -> float:
    """`distances` are in scales, for each pair of the points that have the `weights`."""
    known = np.append(np.linspace(0, 8, 129), np.geomspace(9, 100, 30))
    correlation = np.interp(distances, known, law(known), right=0)
    return float((weights[:, None] * correlation * weights).sum() / weights.sum() ** 2)


def _about_winds(share: float, term: Term, patterns: Patterns) -> Iterator[str]:
    generator = patterns[term.name].generator
    u, v = wind_variances(generator.lattice, generator.spectrum.line_variance(), share)
    if abs(u - 1) > _VARIANCE_TOLERANCE:
        yield (
            f"with divergent_share = {share:g}, the pattern of 'u' has a variance of {u:.2f} "
            f"and that of 'v' {v:.2f}, not 1. The period is too few length scales for waves "
            "in all directions. Shorten length_scale."
        )


def _about_time_scales(patterns: Iterable[Pattern]) -> Iterator[str]:
    """Only the longest waves fit on a small torus or sphere, and those are the slowest."""
    groups: dict[tuple[Scales, bool], list[Pattern]] = {}
    # The log has the scales of a cut pattern anyway.
    for pattern in (own for own in patterns if not own.plan.scales.shortest_wavelength):
        on_sphere = isinstance(pattern.generator.lattice, SphereLattice)
        is_vector = on_sphere and pattern.plan.other_wind is not None
        groups.setdefault((pattern.plan.scales, is_vector), []).append(pattern)
    for (scales, is_vector), alike in groups.items():
        spectrum = alike[0].generator.spectrum
        if ratio := spectrum.time_scale_beyond(_TIME_SCALE_TOLERANCE, waves_only=is_vector):
            yield (
                f"the time scale of {_owners(alike)} comes out as "
                f"{ratio * scales.time_scale:.0f} s, not {scales.time_scale:g}, since the domain "
                f"closes on itself within a few of length_scale = {scales.length_scale:g}. "
                f"Shorten that, or allow for it in time_scale. {HINT}"
            )


def _about_nests_levels(geometry: Geometry, levels: Doubles, scale: float) -> Iterator[str]:
    outer = geometry.placement.outermost.levels
    for side, end, own, sign in (
        ("above the highest", outer.max(), levels.max(), 1),
        ("below the lowest", outer.min(), levels.min(), -1),
    ):
        if sign * (own - end) > _LEVEL_TOLERANCE * scale:
            yield (
                f"the nest's levels reach {own:g} m, {side} of its parent at {end:g} m. All "
                "levels beyond that have one and the same pattern. Taper them off, or extend the "
                "parent's levels."
            )


def _owners(patterns: Iterable[Pattern]) -> str:
    return ", ".join(dict.fromkeys(f"'{pattern.plan.owner}'" for pattern in patterns))
