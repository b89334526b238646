"""One step: check everything, agree with the other ranks, and only then change anything."""

from collections.abc import Hashable

from ampt._base.checks import finite_number, positive_number
from ampt._forecast.check import Checker, Fields, Layout
from ampt._forecast.renewal import Renewer
from ampt._forecast.schedule import Due
from ampt._parallel.team import Team, describe_fault
from ampt._settings import SOIL_FIELDS


class Stepper:
    def __init__(self, team: Team, checker: Checker, renewer: Renewer, *, linear: bool) -> None:
        self._team, self._checker, self._renewer, self._linear = team, checker, renewer, linear
        self._schedule, self._log, self._watch = renewer.parts.schedule, renewer.log, renewer.watch
        if linear:
            renewer.perturbations.interpolate_to(self._schedule.fraction)

    def step(self, time: float, dt: float, fields: Fields, key: Hashable, call: str) -> bool:
        """`call` is "step", or "renew", which changes no array. Says whether anything was due."""
        team, watch, applies = self._team, self._watch, call == "step"
        key = key if key is None else (call, key)
        watch.start()

        try:  # 1. Check, on this rank alone.
            time, dt = finite_number("time", time), positive_number("dt", dt)
            due = self._schedule.due(time)
            layout, inputs = self._checker.check(due, fields, key, applies=applies)
        except Exception as error:
            team.agree(call, describe_fault(error))
            raise
        has_tendency = inputs is not None and any(m.any() for m in inputs.maxima.values())
        watch.lap("checks")

        # 2. Agree that no rank has a fault, and that all are at the same time.
        layers, has_tendency = team.agree(call, None, time, dt, layout.t_so_layers, has_tendency)
        watch.lap("waiting")

        is_new = False
        if inputs:  # 3. Renew what is due.
            with team.committed():
                is_new = self._renewer.renew(due, dt, inputs, layers, has_tendency)
                self._checker.remember(due, key, layout)

        self._schedule.note_step(due.time, dt, applied=applies)
        if self._linear:
            self._renewer.perturbations.interpolate_to(self._schedule.fraction)
        if applies:  # 4. Apply the perturbations to the host's arrays.
            self._apply(due, dt, layout, is_new)
        else:
            self._log.left_to_host()
        watch.lap("increments")
        return due.renews

    def _apply(self, due: Due, dt: float, layout: Layout, is_new: bool) -> None:
        log = self._log
        is_sampled = log.wanted and log.increments.count(due.time, dt, is_new)
        if due.active:
            layout.program.run(dt, is_sampled)
            if due.initial_soil:
                log.increments.forget(SOIL_FIELDS & self._renewer.perturbations.additive.keys())
            if is_sampled and is_new:
                log.warn(log.increments.slips(self._team))
