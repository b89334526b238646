"""The life of one perturber: it puts the rooms together, and saves and ends the forecast."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ampt._forecast import Arguments
from ampt._forecast.correction import find_correction
from ampt._forecast.gate import Gate
from ampt._forecast.outputs import Outputs
from ampt._forecast.paths import Paths
from ampt._forecast.queries import Queries
from ampt._forecast.start import Start, agreed_start
from ampt._forecast.state import (
    describe_forecast,
    describe_kept,
    describe_run,
    new_state,
    require_same_run,
)
from ampt._forecast.step import Stepper
from ampt._log.log import Log, Stopwatch
from ampt._parallel import Team
from ampt._schemes.perturbations import Perturbations
from ampt._storage import restart


class Run:
    """Everything here is collective, but for `outputs`, `queries` and the `gate`."""

    def __init__(self, comm: Any, describe: Callable[[], Arguments]) -> None:
        self._watch, self.team = Stopwatch(), Team(comm)
        try:
            with self.team.committed():
                self._start(agreed_start(self.team, describe))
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
            run = self._description | describe_kept(self.domain.plan.config, self._delay)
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

    def _start(self, start: Start) -> None:
        geometry, domain, restart_path, lost_restart, self._delay = start
        team, self._paths = self.team, Paths(self.team, domain)
        correction = find_correction(team, geometry, domain.plan, self._paths)
        plan = correction.plan
        self.domain = domain = domain._replace(plan=plan)
        self.state = state = new_state(team, geometry, domain, lost_restart)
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
        self.outputs = Outputs(geometry, plan, state, schemes, log, self._delay)
        domain.join(schedule.pause)
        patterns.join_family()
