"""The life of one perturber: it puts the rooms together, and saves and ends the forecast."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ampt._base import AmptError
from ampt._base.checks import file_path, whole_number
from ampt._forecast import Arguments
from ampt._forecast.correction import find_correction
from ampt._forecast.gate import Gate
from ampt._forecast.nests import Domain, new_domain
from ampt._forecast.outputs import Outputs
from ampt._forecast.paths import Paths
from ampt._forecast.queries import Queries
from ampt._forecast.state import (
    describe_defaults,
    describe_forecast,
    describe_run,
    kept_defaults,
    new_state,
    require_same_run,
)
from ampt._forecast.step import Stepper
from ampt._geometry.kinds import geometry_maker
from ampt._geometry.protocol import Geometry
from ampt._log.log import Log, Stopwatch
from ampt._parallel import Team
from ampt._patterns.identity import Identity, canonical_date
from ampt._plan.resolve import resolve
from ampt._schemes.perturbations import Perturbations
from ampt._settings import Config
from ampt._settings.on_grid import on_grid
from ampt._storage import restart


class Run:
    """Everything here is collective, but for `outputs`, `queries` and the `gate`."""

    def __init__(self, comm: Any, describe: Callable[[], Arguments]) -> None:
        self._watch, self.team = Stopwatch(), Team(comm)
        try:
            with self.team.committed():
                self._start(*_agreed_start(self.team, describe))
        except BaseException:
            self.team.close()
            raise
        self._watch.lap("start")

    def save(self, path: Any) -> None:
        self._watch.start()
        self.stepper.settle_initial("save")
        with self.team.committed():
            path, target = self._paths.of_restart(path)
            self._scalings.mark_end("save", self._schedule.reached_time)
            run = self._description | describe_defaults(self.domain.plan.config)
            restart.write(self.team, path, run, self.state)
            self.domain.claim(target)
        self._watch.lap("saving")

    def finish(self) -> None:
        try:
            self.team.agree("finalize")
            with self.team.committed():
                remarks = self._scalings.mark_end("finalize", self._schedule.reached_time)
                self._log.rectangles(self.gate.take_applied(anew=False))
                self._log.finish(self._watch.seconds, remarks)
        finally:
            self._log.close()
            self.domain.leave()
            self.state.patterns.leave_family()
            self.team.close()

    def _start(self, geometry: Geometry, domain: Domain, restart_path: str | None) -> None:
        team, self._paths = self.team, Paths(self.team, domain)
        correction = find_correction(team, geometry, domain.plan, self._paths)
        plan = correction.plan
        self.domain = domain = domain._replace(plan=plan)
        self.state = state = new_state(team, geometry, domain)
        schedule, kept, patterns, scalings, *_ = state
        self._schedule, self._scalings = schedule, scalings
        forecast = describe_forecast(geometry, domain, scalings)
        self._description = forecast | describe_run(domain, patterns)
        if restart_path is None:
            patterns.start()
        else:
            restart.read(team, restart_path, partial(require_same_run, self._description), state)
        if schedule.is_initial_due(schedule.time):
            patterns.draw_initial()
        remarks = scalings.open(forecast, partial(self._paths.of_record, forecast))
        correction.tell_layers(kept)
        remarks = remarks._replace(lines=[*remarks.lines, *correction.lines])

        self._log = log = Log(team, geometry, plan, schedule, scalings)
        log.start(domain.identity.member, domain.start_date, patterns, restart_path, remarks)
        schemes = Perturbations(geometry, plan, patterns, scalings, correction.rates)
        if restart_path is not None:
            schemes.balance(team, kept)
        self.queries = Queries(team, plan, schedule)
        self.gate = Gate(team.rank, geometry, plan, state)
        self.stepper = Stepper(
            team, geometry, plan, state, schemes, self.queries, self.gate, log, self._watch
        )
        self.outputs = Outputs(geometry, plan, state, schemes, log)
        domain.join(schedule.pause)
        patterns.join_family()


def _agreed_start(
    team: Team, describe: Callable[[], Arguments]
) -> tuple[Geometry, Domain, str | None]:
    """The ranks check what they were given, and that it is the same forecast on all of them."""
    with team.agreeing("init"):
        given = describe()
        make_geometry, own, parent = geometry_maker(given.grid), given.config, given.parent
        member, date = whole_number("member", given.member, 0), canonical_date(given.start_date)
        restart_path = None if given.restart is None else file_path("restart", given.restart)
        if given.read_config is None and not isinstance(own, Config):
            raise AmptError(f"config is a {type(own).__name__}. It must be an ampt.Config.")
        if given.read_config is not None and team.rank == 0:
            own = given.read_config()

    optional = {"restart": restart_path and "given", "parent": parent and "given"}
    team.require_same({"member": member, "start_date": date} | optional)
    config = team.from_first(own)
    with team.agreeing("init"):
        if own is not None and own != config:
            raise AmptError(f"the ranks disagree: {_first_other_setting(own, config)}.")
        team.threads.start(config.threads)
    geometry = make_geometry(team, given.grid, parent.placement if parent else None)
    kept = kept_defaults(team, config, parent, restart_path)
    with team.agreeing("init"):
        identity = Identity(config.seed, member, date)
        config = on_grid(config, geometry.placement.outermost.facts, kept)
        domain = new_domain(geometry.placement, resolve(config, geometry), identity, parent)
    return geometry, domain, restart_path


def _first_other_setting(ours: Config, theirs: Config) -> str:
    pairs = zip(ours.to_namelist().splitlines(), theirs.to_namelist().splitlines(), strict=False)
    here, there = next((a, b) for a, b in pairs if a != b)
    return f"the settings have {here.strip(' ,')} here, but {there.strip(' ,')} on rank 0"
