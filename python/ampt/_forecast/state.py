"""What outlives a step, and so goes through a restart file, and what such a file must agree on."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ampt._base import AmptError, differences
from ampt._forecast.nests import Domain, RunningNests
from ampt._geometry.protocol import UNSTATED_GRID, Geometry
from ampt._host.collected import CollectedTendencies
from ampt._host.kept import KeptArrays
from ampt._parallel import Team
from ampt._patterns.collection import Patterns
from ampt._plan import Scales
from ampt._scaling.scalings import Scalings
from ampt._scaling.sources import new_scalings
from ampt._schedule import Schedule
from ampt._settings import Config
from ampt._settings.namelist import Groups
from ampt._settings.on_grid import for_nests, from_grid
from ampt._storage import Progress

_KEPT_SETTINGS = ("pattern_interval", "time_interpolation", "vertical_mapping", "scaling_mode")
_DEFAULTS = "the defaults from the grid"
_DELAY = "the host's delay"
_WEIGHTED = "the set of fields with conserve = 'column'"
# What older restart files do not state, as it was when they were written.
_LATER_SETTINGS = {
    "pattern_clock": "forecast",
    "paired_members": False,
    "divergent_share": 0.5,
    "fft": "pyfftw",
}
_UNSTATED = {**_LATER_SETTINGS, _WEIGHTED: "", **UNSTATED_GRID}


class State(NamedTuple):
    """Each is a `restart.Part`. They are restored in this order."""

    schedule: Schedule
    kept: KeptArrays
    patterns: Patterns
    scalings: Scalings
    nests: RunningNests
    collected: CollectedTendencies


def new_state(team: Team, geometry: Geometry, domain: Domain, lost_restart: str | None) -> State:
    """Collective. No pattern is drawn yet."""
    plan, kept = domain.plan, KeptArrays(team, geometry, domain.plan)
    patterns = Patterns(
        team, geometry, plan, domain.identity, domain.clock, domain.nesting.drawings[team.members()]
    )
    scalings = new_scalings(team, geometry, plan, kept)
    schedule = Schedule(plan, domain.clock, scalings, domain.left_off, lost_restart)
    nests = RunningNests(team, None if domain.placement.is_nest else domain.nesting, schedule.pause)
    return State(
        schedule, kept, patterns, scalings, nests, CollectedTendencies(team, geometry, plan)
    )


def describe_forecast(geometry: Geometry, domain: Domain, scalings: Scalings) -> dict[str, Any]:
    """What a control and its members have in common, and so do a run and its restart."""
    forecast = geometry.describe() | {"start_date": domain.start_date}
    if domain.placement.is_nest:
        forecast["the nest's tag"] = domain.placement.tag
    return forecast | (geometry.describe_windows() if scalings.windows else {})


def describe_run(domain: Domain, patterns: Patterns) -> dict[str, Any]:
    """What a restart must keep, beside grid and date. Amplitudes, tapers and limits may change."""
    plan, identity = domain.plan, domain.identity
    run = {
        "member": identity.member,
        "seed": identity.seed % 2**64,
        "the set of patterns": ", ".join(sorted(patterns)),
        "the set of AMPT's fields": ", ".join(sorted(plan.terms)),
        _WEIGHTED: ", ".join(sorted(f.name for f in plan.ampt_fields if f.conserve == "column")),
    }
    run |= {key: getattr(plan.config, key) for key in (*_KEPT_SETTINGS, *_LATER_SETTINGS)}
    run["the outermost domain's start"] = identity.start_date
    for name, pattern in patterns.items():
        run |= {f"{key} of '{name}'": value for key, value in pattern.plan.scales._asdict().items()}
    run |= {f"the position of '{name}'": field.position for name, field in plan.fields.items()}
    for term in plan.scaled_terms:
        run[f"window of '{term.name}'"] = term.settings.window
        run[f"scaling_interval of '{term.name}'"] = term.settings.scaling_interval
    return run


def describe_kept(config: Config, delay: float) -> dict[str, Any]:
    """What a restart takes from the file: the defaults, whose rules another release may have
    changed, and the delay, which the host's own restart file may lack."""
    defaults = {_DEFAULTS: from_grid(config)._asdict()} if config.defaults == "grid" else {}
    return defaults | ({_DELAY: delay} if delay else {})


def kept_delay(saved: Mapping[str, Any]) -> float:
    return float(saved.get(_DELAY, 0))


def kept_defaults(config: Config, parent: Domain | None, saved: Mapping[str, Any]) -> Groups:
    """Those of a restart file's run, or else of the parent."""
    if config.defaults == "grid" and (own := saved.get(_DEFAULTS)):
        return Groups(**own)
    return for_nests(parent.plan.config) if parent else Groups({}, {}, {})


def require_same_run(run: Mapping[str, Any], saved: Mapping[str, Any], progress: Progress) -> None:
    """`saved` and `progress` are those of a restart file."""
    defaults = Scales._field_defaults
    unset = {key: defaults[key.split()[0]] for key in run if key.split()[0] in defaults}
    found = differences(run, {**_UNSTATED, **unset, **saved}, here="here", there="in the file")
    if not found:
        return
    is_control = _is_control(saved) and not _is_control(run)
    is_other_member = run["member"] != saved["member"] or run["seed"] != saved["seed"]
    if (is_control or is_other_member) and run["start_date"] == saved["start_date"]:
        end = (progress["time"] or 0) + progress["dt"]
        found += (
            ". To branch a member from that run's state, restart only the host: leave out "
            f"restart=, and set begin_time = {end:.10g}."
        )
    raise AmptError(f"it belongs to another run: {found}")


def _is_control(run: Mapping[str, Any]) -> bool:
    return run["scaling_mode"] == "record" or not run["the set of patterns"]
