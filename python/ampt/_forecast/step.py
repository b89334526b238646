"""One step: check everything, agree with the other ranks, advance together, and apply alone."""

from collections.abc import Callable, Hashable, Mapping
from threading import Lock
from typing import Any, NamedTuple, NoReturn

import numpy as np

from ampt._base import AmptError, Singles
from ampt._base.checks import finite_number, positive_number
from ampt._forecast.gate import Gate
from ampt._forecast.queries import Queries
from ampt._forecast.state import State
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays
from ampt._host.collected import Moment
from ampt._host.names import refuse_near_misses
from ampt._host.units import UnitProbe, check_units, temperature_read
from ampt._log.log import Log, Stopwatch
from ampt._parallel.team import Team, describe_fault
from ampt._plan import Plan
from ampt._plan.needs import needs_of_renew, needs_of_step
from ampt._scaling.averaging import own_maxima
from ampt._scaling.scalings import Maxima
from ampt._schedule import Due, Occasion
from ampt._schemes.apply import BoundArrays, StepPlan
from ampt._schemes.perturbations import Perturbations

Fields = Callable[[], Mapping[str, Any]]

_MOST_LAYOUTS = 16  # hosts cycle through two or three time levels


class Layout(NamedTuple):
    """What is known about one set of host arrays, so that an ordinary step skips the checks."""

    arrays: BoundArrays
    probe: UnitProbe | None
    layers: int

    def is_suspect(self) -> bool:
        return self.probe is not None and self.probe.is_suspect()


class Inputs(NamedTuple):
    """Arrays that have been checked in full."""

    host: HostArrays
    maxima: Maxima
    layer_mass: Singles | None


class Stepper:
    def __init__(
        self,
        team: Team,
        geometry: Geometry,
        plan: Plan,
        state: State,
        perturbations: Perturbations,
        queries: Queries,
        gate: Gate,
        log: Log,
        watch: Stopwatch,
    ) -> None:
        self._team, self._geometry, self._plan = team, geometry, plan
        self._schedule, self._kept, self._patterns, self._scalings, _, self._collected = state
        self._perturbations, self._queries = perturbations, queries
        self._gate, self._log, self._watch = gate, log, watch
        self._always_agrees = plan.config.agree_every_step
        self._linear = plan.config.time_interpolation == "linear"
        self._layouts: dict[Hashable, Layout] = {}
        self._catching_up = Lock()
        self._interpolate()

    def step(self, call: str, time: float, dt: float, fields: Fields, key: Hashable) -> bool:
        """`call` is "step", or "renew", which changes no array. Says whether the queries have new
        answers."""
        watch, applies, due = self._watch, call == "step", None
        watch.start()
        self.settle_initial(call)

        try:  # 1. Check, on this rank alone.
            due = self._schedule.due(finite_number("time", time), applies=applies)
            dt = positive_number("dt", dt)
            self._schedule.refuse_lost_restart(due, dt)
            key = key if key is None else (applies, due.initial, key)
            layout, inputs = self._layouts.get(key), None
            if layout is None or due.renews or (due.active and layout.is_suspect()):
                layout, inputs = self._check(due, fields(), layout, applies)
        except Exception as error:
            self._refuse(call, due, error)
        watch.lap("checks")

        # 2. Agree that no rank has a fault, and that all are at the same time.
        layers, has_tendency = self._kept.layers, False
        if self._always_agrees or due.renews:
            has_own = inputs is not None and any(m.any() for m in inputs.maxima.values())
            own_layers = layers or (inputs.host if inputs else layout).layers
            layers, has_tendency = self._team.agree(call, None, due.time, dt, own_layers, has_own)
        watch.lap("waiting")

        is_new = False
        if inputs and due.renews:  # 3. Advance, together.
            inputs.host.layers = layers
            with self._team.committed():
                is_new = self._advance(due, dt, inputs, has_tendency)
        self._kept.layers = layers
        self._schedule.note(due, dt, applied=applies)
        self._interpolate()
        if inputs:
            self._remember(key, layout, inputs.host)
        handed_over, has_new_answers = self._hand_over(due, dt)

        if applies:  # 4. Apply, on this rank alone.
            tallies, sample = self._log.sample(due, dt, is_new)
            if due.active:
                handed_over.apply_to_all(self._team.threads, layout.arrays, dt, tallies, sample)
                if due.renews:
                    self._log.applied(due, is_new)
        else:
            self._log.renewed(1, advanced=due.renews, is_new=is_new)
        watch.lap("increments")
        return has_new_answers

    def catch_up(self) -> None:
        """Before any call, with the ordinary renewals that libampt has made by itself."""
        with self._catching_up:  # threads may call `get` at once
            count, time, dt = self._gate.take_idle_renewals()
            if count:
                self._schedule.note_idle_renewals(time, dt)
                self._log.renewed(count)

    def settle_initial(self, call: str) -> None:
        """Whether ampt_apply has added the initial perturbation, only the ranks with columns know.
        Collective, ahead of the call's own agreement."""
        if self._schedule.has_left_initial:
            _, is_added = self._team.agree(call, flag=self._gate.has_added_initial)
            if is_added:
                self._schedule.note_initial_added()
                self._log.rectangles(self._gate.take_applied(anew=False))

    @np.errstate(all="ignore")
    def _check(
        self, due: Due, fields: Mapping[str, Any], layout: Layout | None, applies: bool
    ) -> tuple[Layout, Inputs]:
        """All that can fail on one rank alone. It changes no result."""
        plan, geometry = self._plan, self._geometry
        if applies:
            needs = needs_of_step(plan, initial=due.initial)
        else:
            self._schedule.refuse_to_skip_initial(due.time)
            needs, layers = needs_of_renew(plan, due.averaged), self._kept.layers
            fields = self._collected.in_place_of_missing(
                fields, due.averaged, layers, self._moment(due)
            )
        host = HostArrays(fields, needs, plan, geometry, self._kept.layers)
        if not applies:
            refuse_near_misses(host.ignored, {need.field for need in needs})
        elif due.active and not (due.first or due.initial):
            self._queries.require_foretold(host.taken)
        if layout is None:
            temperature = temperature_read(host)
            probe = UnitProbe(host, geometry.levels, temperature) if temperature else None
            layout = Layout(BoundArrays(plan, host), probe, host.layers)
        if due.first or (due.active and layout.is_suspect()):
            check_units(host, geometry.levels)
        if not due.renews:
            return layout, Inputs(host, {}, None)
        # Here, a lack of memory is an error on all ranks.
        self._perturbations.make_room(host, self._gate.orders())
        mass = host.layer_mass()
        return layout, Inputs(host, own_maxima(self._team, geometry, due.averaged, host), mass)

    def _refuse(self, call: str, due: Due | None, error: Exception) -> NoReturn:
        """Joins the agreement if the others make one. That may depend on `due` alone: a rank cannot
        know of another's fault. Without `due`, the others most likely make an ordinary step."""
        fault = describe_fault(error)
        if self._always_agrees or (due.renews if due else not self._schedule.has_stepped):
            self._team.agree(call, fault)
        raise AmptError(f"ampt_{call}: rank {self._team.rank}: {fault}") from None

    def _advance(self, due: Due, dt: float, inputs: Inputs, has_tendency: bool) -> bool:
        """New scalings, new patterns, and from them the perturbations. All ranks come here, with
        the same `due` and `has_tendency`. Says whether the perturbations are new."""
        (host, maxima, layer_mass), perturbations = inputs, self._perturbations
        anew = due.occasion is Occasion.AFTER_FILTER
        saved_end = self._schedule.reached_time if due.occasion is Occasion.RESTART else None
        # A fill value or a file can still be refused, so the scalings come first.
        changed = self._scalings.renew(due, dt, host, maxima if has_tendency else None)
        self._kept.layers = host.layers
        self._log.rectangles(self._gate.take_applied(anew=anew))
        self._log.occasion(due, saved_end)
        self._log.scalings(due, changed, host, perturbations.additive)
        self._watch.lap("scaling")

        if anew:
            self._patterns.start()
        moved = [] if due.snapshot is None else self._patterns.advance_to(due.snapshot)
        perturbations.patterns_moved(self._patterns.values() if anew else moved)
        if is_new := anew or due.snapshot is not None or bool(changed) or due.first:
            host.agree_on_masks(self._team)
            resumes = self._schedule.continues_last_renewal(due) and not changed
            self._kept.keep(host.counted, layer_mass, resumes=resumes)
            perturbations.balance(self._team, self._kept)
        perturbations.refresh(changed)

        self._log.arrays(due, host)
        if due.first:
            self._queries.learn({*host.views, *host.ignored})
        if due.averaged:
            self._collected.forget(due.averaged, self._moment(due))
            self._gate.end_collection()
        self._watch.lap("patterns")
        return is_new

    def _hand_over(self, due: Due, dt: float) -> tuple[StepPlan, bool]:
        """The plan of this step, which the host's threads get too. And whether answers are new."""
        gate, schedule, with_initial = self._gate, self._schedule, None
        if due.active and schedule.is_initial_due(due.time):
            with_initial = self._perturbations.hand_over_with_initial()
        ordinary = self._perturbations.hand_over()
        gate.offer(due.time, dt, ordinary, with_initial, self._kept.layers)
        is_alone = self._team.size == 1 or not self._always_agrees
        gate.allow_idle_renewals(is_alone and schedule.is_idling)
        if has_new_answers := self._queries.review(due):
            gate.offer_ordinary_steps(self._queries.answers)
        return with_initial or ordinary, has_new_answers

    def _moment(self, due: Due) -> Moment:
        return Moment(due.time, self._gate.awaits_collection, due.occasion is Occasion.AFTER_FILTER)

    def _interpolate(self) -> None:
        if self._linear:
            self._patterns.interpolate_to(min(self._schedule.time or 0.0, self._plan.end_time))

    def _remember(self, key: Hashable, layout: Layout, host: HostArrays) -> None:
        self._log.ignored(host)
        if len(self._layouts) >= _MOST_LAYOUTS and key not in self._layouts:
            self._layouts.clear()
        if key is not None and layout.layers in (0, self._kept.layers):
            self._layouts[key] = layout
