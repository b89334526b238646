"""One step: check everything, agree with the other ranks, and only then change anything."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np

from ampt._arrays import Array, Doubles
from ampt._checks import finite_number, positive_number
from ampt._errors import AmptError
from ampt._host.arrays import HostArrays
from ampt._host.units import UnitProbe, check_units
from ampt._log import Log
from ampt._parallel.team import describe_fault
from ampt._perturbations import Perturbations
from ampt._recipe import Term
from ampt._scaling.keeper import Scalings
from ampt._schemes.sweeps import Program
from ampt._state import State
from ampt._storage.record import Recorder, Replayer

Fields = Callable[[], Mapping[str, Any]]

MOST_SNAPSHOTS_AT_ONCE = 10_000
_MOST_LAYOUTS = 16  # hosts cycle through two or three time levels


@dataclass(frozen=True, slots=True)
class _Layout:
    """What is known about one set of host arrays, so that an ordinary step skips the checks."""

    program: Program
    probe: UnitProbe | None
    t_so_layers: int


@dataclass(slots=True)
class _Occasion:
    """What a step that is not ordinary has to do."""

    host: HostArrays
    land: Array | None
    due: list[Term]
    entry: int | None
    maxima: dict[str, Doubles] = field(default_factory=dict)


class Stepper:
    def __init__(
        self, state: State, log: Log, recorder: Recorder | None, replayer: Replayer | None
    ) -> None:
        self._state, self._log, self._recorder, self._replayer = state, log, recorder, replayer
        self.perturbations = Perturbations(state)
        self._linear = state.config.time_interpolation == "linear"
        self._layouts: dict[Hashable, _Layout] = {}
        self._has_perturbed = False
        self.steps = 0
        self.seconds = dict.fromkeys(
            ("patterns", "scaling", "increments", "checks", "waiting"), 0.0
        )
        if self._linear and state.time is not None:
            self.perturbations.interpolate_to(state.time)

    def step(self, time: float, dt: float, fields: Fields, key: Hashable) -> None:
        state, seconds = self._state, self.seconds
        started = perf_counter()
        try:
            time, dt = finite_number("time", time), positive_number("dt", dt)
            snapshot = self._snapshot_at(time)
            active = time >= state.config.begin_time
            layout, occasion = self._prepare(time, snapshot, active, fields, key)
        except Exception as error:
            state.team.agree("step", describe_fault(error))
            raise
        has_tendency = occasion is not None and any(m.any() for m in occasion.maxima.values())
        prepared = perf_counter()
        layers, has_tendency = state.team.agree(
            "step", None, time, dt, layout.t_so_layers, has_tendency
        )
        agreed = renewed = perf_counter()
        measure = False
        if occasion is not None:
            with state.team.committed():
                measure = self._renew(time, dt, snapshot, layers, has_tendency, occasion)
                self._remember(key, layout, time, active)
            renewed = perf_counter()
        state.time, state.dt = time, dt
        if self._linear:
            self.perturbations.interpolate_to(time)
        if active:
            layout.program.run(dt, measure)
            if measure:
                self._log.review(state, self.perturbations.tallies)
        self.steps += 1
        seconds["checks"] += prepared - started
        seconds["waiting"] += agreed - prepared
        seconds["increments"] += perf_counter() - renewed

    def _snapshot_at(self, time: float) -> int:
        state, config = self._state, self._state.config
        interval = config.pattern_interval
        position = max(0.0, time / interval)
        if state.snapshot <= position < state.snapshot + 1:
            return state.snapshot
        if not state.patterns and not state.initial_soil_pending:
            return state.snapshot
        if position < state.snapshot:
            raise AmptError(
                f"time = {time:g} runs back past the current pattern, which began at "
                f"{state.snapshot * interval:g}. To go back, start again from a restart file."
            )
        if position > state.snapshot + MOST_SNAPSHOTS_AT_ONCE:
            raise AmptError(
                f"time = {time:g} is {position - state.snapshot:.3g} pattern intervals ahead, and "
                f"the limit is {MOST_SNAPSHOTS_AT_ONCE}. time is seconds since the forecast's "
                "start, and pattern_interval is in seconds too."
            )
        if state.time is None and time >= config.begin_time + interval:
            raise AmptError(
                f"the first step is at time = {time:g}, but there is no restart from an earlier "
                "step. If the forecast was restarted, pass restart= to ampt_init. If perturbing "
                f"is to begin only now, set begin_time = {time:g}."
            )
        return math.floor(position)

    def _prepare(
        self, time: float, snapshot: int, active: bool, fields: Fields, key: Hashable
    ) -> tuple[_Layout, _Occasion | None]:
        """Everything that can fail on one rank alone."""
        state, replayer = self._state, self._replayer
        layout = self._layouts.get(key)
        due = state.scalings.due(time) if active and not replayer else []
        entry = replayer.new_entry_at(time) if active and replayer else None
        first = active and not self._has_perturbed
        doubt = first or (active and layout and layout.probe and layout.probe.is_suspect())
        if layout and snapshot == state.snapshot and not (due or doubt) and entry is None:
            return layout, None

        with np.errstate(all="ignore"):
            initial_soil = state.takes_initial_soil(time)
            host = HostArrays(
                fields(),
                state.recipe,
                state.grid,
                t_so_layers=state.t_so_layers,
                initial_soil=initial_soil,
            )
            if layout is None or initial_soil:
                layout = self._lay_out(host, with_initial_soil=initial_soil and active)
            if doubt or (active and layout.probe and layout.probe.is_suspect()):
                check_units(host, state.grid)
            occasion = _Occasion(host, host.land(), due, entry)
            for term in due if not state.tiling.empty else ():
                occasion.maxima[term.name] = state.scalings.own_maxima(
                    term, host.owned(term.tendency), occasion.land if term.in_soil else None
                )
        return layout, occasion

    def _lay_out(self, host: HostArrays, *, with_initial_soil: bool) -> _Layout:
        state, temperature = self._state, host.needs.temperature
        has_probe = temperature and not state.tiling.empty
        return _Layout(
            self.perturbations.program(host, with_initial_soil=with_initial_soil),
            UnitProbe(host, state.grid, temperature) if temperature and has_probe else None,
            host.t_so_layers,
        )

    def _renew(
        self,
        time: float,
        dt: float,
        snapshot: int,
        layers: int,
        has_tendency: bool,
        occasion: _Occasion,
    ) -> bool:
        """Says whether the perturbations are new. Files may still fail, so they come first."""
        state = self._state
        started = perf_counter()
        known_layers, state.t_so_layers = state.t_so_layers, layers
        try:
            fresh = self._new_scalings(time, dt, has_tendency, occasion)
        except AmptError:
            state.t_so_layers = known_layers
            raise
        state.scalings.accept(fresh, time)
        self.perturbations.scalings_changed(fresh)
        scaled = perf_counter()

        moved = snapshot != state.snapshot
        if moved:
            for pattern in state.patterns.values():
                pattern.advance_to(snapshot)
            state.snapshot = snapshot
            self.perturbations.patterns_moved()
        self.perturbations.refresh()
        self.seconds["scaling"] += scaled - started
        self.seconds["patterns"] += perf_counter() - scaled

        after_initial_soil = state.initial_soil_time is not None
        is_new = moved or bool(fresh) or not self._has_perturbed or after_initial_soil
        if after_initial_soil:
            self.perturbations.forget_initial_soil()
        if is_new and occasion.land is not None:
            if state.land is None:
                self._log.land_mask(state, occasion.host.owned("land"))
            state.land = occasion.land
        self._log.ignoring(occasion.host.ignored)
        if not self.steps and state.time is not None:
            self._log.resuming(state, time)
        return is_new

    def _new_scalings(
        self, time: float, dt: float, has_tendency: bool, occasion: _Occasion
    ) -> Scalings:
        state, due = self._state, occasion.due
        if self._replayer and occasion.entry is not None:
            return self._replayer.load(occasion.entry)
        fresh: Scalings = {term.name: None for term in due}
        if has_tendency:
            depths = {term.name: state.depth(term.field) for term in due}
            fresh = state.scalings.measure(
                due,
                {term.name: occasion.host.owned(term.tendency, depths[term.name]) for term in due},
                {name: occasion.maxima.get(name, np.zeros(n)) for name, n in depths.items()},
                occasion.land,
                overwrite=self._recorder is None,
            )
        fresh = state.scalings.changes(fresh)
        if self._recorder and due and (fresh or not self._recorder.entries):
            self._recorder.append(time, time + dt, fresh)
        return fresh

    def _remember(self, key: Hashable, layout: _Layout, time: float, active: bool) -> None:
        state = self._state
        self._has_perturbed |= active
        state.initial_soil_time = time if active and state.takes_initial_soil(time) else None
        if state.initial_soil_time is not None:
            state.initial_soil_pending = False
            self._layouts.clear()  # they, and this one, were laid out for the initial soil
        elif key is not None:
            if len(self._layouts) >= _MOST_LAYOUTS and key not in self._layouts:
                self._layouts.clear()
            self._layouts[key] = layout
