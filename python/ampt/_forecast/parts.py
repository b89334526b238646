"""The parts of a forecast that carry state from step to step, and so through a restart file."""

from typing import Any, NamedTuple

from ampt._base import AmptError
from ampt._forecast.schedule import Schedule
from ampt._geometry.protocol import Geometry
from ampt._host.coverage import Coverage
from ampt._parallel import Team
from ampt._patterns.collection import Patterns
from ampt._patterns.identity import Identity
from ampt._scaling.scalings import Scalings
from ampt._schemes.initial_soil import InitialSoil
from ampt._settings import Config, Recipe

_LOOKS_LIKE_KM = 1000.0


class Parts(NamedTuple):
    """Each is a `restart.Part`. They are restored in this order."""

    schedule: Schedule
    coverage: Coverage
    patterns: Patterns
    scalings: Scalings
    initial_soil: InitialSoil


def new_parts(
    team: Team, geometry: Geometry, config: Config, recipe: Recipe, identity: Identity
) -> Parts:
    """Collective. No pattern is drawn yet."""
    with team.agreeing("init"):
        has_water = any(term.field == "w_so" for term in recipe.terms)
        if geometry.soil_thickness is None and (has_water or recipe.initial_soil):
            raise AmptError(
                "the settings perturb the soil, but the grid has no soil_thickness. Give each "
                "layer's thickness in metres, or ones if 'w_so' holds volume fractions."
            )
        _require_windows_in_metres(config, recipe, geometry.extent.finest_spacing)
    patterns = Patterns(team, geometry, config, recipe, identity)
    coverage, soil = Coverage(team, geometry, recipe), InitialSoil(patterns.initial, config)
    scalings = Scalings(team, geometry, recipe.measured, coverage)
    return Parts(Schedule(config, recipe, soil), coverage, patterns, scalings, soil)


def describe_run(config: Config, member: int, parts: Parts) -> dict[str, Any]:
    """What a restart must keep, beside grid and date. Amplitudes, tapers and limits may change."""
    run = {
        "member": member,
        "seed": config.seed % 2**64,
        "the set of patterns": ", ".join(sorted(parts.patterns)),
        "the set of scalings": ", ".join(sorted(parts.scalings.values)),
    }
    for setting in ("pattern_interval", "time_interpolation", "vertical_mapping", "scaling_mode"):
        run[setting] = getattr(config, setting)
    for name, scales in parts.patterns.scales.items():
        run |= {f"{setting} of '{name}'": value for setting, value in scales._asdict().items()}
    for term in parts.scalings.terms:
        run[f"window of '{term.name}'"] = term.settings.window
        run[f"scaling_interval of '{term.name}'"] = term.settings.scaling_interval
    return run


def _require_windows_in_metres(config: Config, recipe: Recipe, spacing: float) -> None:
    for term in recipe.terms:
        window = term.settings.window  # if it follows length_scale, that is refused instead
        if 0 < window < min(spacing, _LOOKS_LIKE_KM) and window != term.settings.length_scale:
            raise AmptError(
                f"{config.source}: &ampt_field '{term.field}': window = {window:g} is "
                f"below the grid spacing of {spacing:g}. It is in metres. To scale by each "
                f"point's own tendency, set it to {spacing!r}."
            )
