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
from ampt._log.log import Log
from ampt._parallel.team import describe_fault
from ampt._patterns.pattern import MOST_SNAPSHOTS_AT_ONCE
from ampt._perturbations import Perturbations
from ampt._recipe import Term
from ampt._scaling.keeper import Scalings
from ampt._schemes.sweeps import Program
from ampt._state import State
from ampt._storage.record import Recorder, Replayer

Fields = Callable[[], Mapping[str, Any]]

_LONGEST_FILTER = 6 * 3600.0  # a time that returns to the start after longer is a slip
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
    counted: dict[str, Array]
    rewinds: bool
    due: list[Term]
    entry: int | None
    maxima: dict[str, Doubles] = field(default_factory=dict)


class Stepper:
    def __init__(
        self, state: State, log: Log, recorder: Recorder | None, replayer: Replayer | None
    ) -> None:
        self._state, self._log, self._recorder, self._replayer = state, log, recorder, replayer
        self.perturbations = Perturbations(state, log.increments.tallies)
        self._linear = state.config.time_interpolation == "linear"
        self._layouts: dict[Hashable, _Layout] = {}
        self._has_perturbed = False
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
            rewinds = self._returns_to_start(time)
            snapshot = self._snapshot_at(time, 0 if rewinds else state.snapshot)
            active = time >= state.config.begin_time
            layout, occasion = self._prepare(time, snapshot, active, rewinds, fields, key)
        except Exception as error:
            state.team.agree("step", describe_fault(error))
            raise
        has_tendency = occasion is not None and any(m.any() for m in occasion.maxima.values())
        prepared = perf_counter()
        layers, has_tendency = state.team.agree(
            "step", None, time, dt, layout.t_so_layers, has_tendency
        )
        agreed = renewed = perf_counter()
        is_new = False
        if occasion is not None:
            with state.team.committed():
                is_new = self._renew(time, dt, snapshot, layers, has_tendency, occasion)
                self._remember(key, layout, time, active)
            renewed = perf_counter()
        if state.time is None:
            state.origin = max(0.0, time)
        state.time, state.dt = time, dt
        measure = self._log.wanted and self._log.increments.count(time, dt, is_new)
        if self._linear:
            self.perturbations.interpolate_to(time)
        if active:
            layout.program.run(dt, measure)
            if state.initial_soil_time is not None:
                self.perturbations.forget_initial_soil()
            if measure and is_new:
                self._log.warn(self._log.increments.slips(state.team))
        seconds["checks"] += prepared - started
        seconds["waiting"] += agreed - prepared
        seconds["increments"] += perf_counter() - renewed

    def _returns_to_start(self, time: float) -> bool:
        """A digital filter steps ahead, restores the host's state, and starts the forecast anew."""
        state = self._state
        if state.origin is None or state.time is None or time > state.origin:
            return False
        is_retry = (
            state.time <= state.origin + state.dt and state.time < state.config.pattern_interval
        )
        return not is_retry and state.origin < state.time <= state.origin + _LONGEST_FILTER

    def _snapshot_at(self, time: float, current: int) -> int:
        state, config = self._state, self._state.config
        interval = config.pattern_interval
        position = max(0.0, time / interval)
        if current <= position < current + 1:
            return current
        if not state.patterns and not state.initial_soil_pending:
            return current
        if position < current:
            raise AmptError(
                f"time = {time:g} runs back past the current pattern, which began at "
                f"{current * interval:g}. To go back, start again from a restart file."
            )
        if position > min(
            2**31, max(current, config.begin_time / interval) + MOST_SNAPSHOTS_AT_ONCE
        ):
            raise AmptError(
                f"time = {time:g} is {position - current:.3g} pattern intervals ahead, and "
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
        self, time: float, snapshot: int, active: bool, rewinds: bool, fields: Fields, key: Hashable
    ) -> tuple[_Layout, _Occasion | None]:
        """Everything that can fail on one rank alone."""
        state, replayer = self._state, self._replayer
        layout = self._layouts.get(key)
        due = state.recipe.measured if rewinds else state.scalings.due(time)
        due = due if active and not replayer else []
        entry = replayer.new_entry_at(time, again=rewinds) if active and replayer else None
        first = active and not self._has_perturbed
        doubt = first or (active and layout and layout.probe and layout.probe.is_suspect())
        if (
            layout
            and snapshot == state.snapshot
            and not (due or doubt or rewinds)
            and entry is None
        ):
            return layout, None

        with np.errstate(all="ignore"):
            initial_soil = (
                bool(state.recipe.initial_soil) if rewinds else state.takes_initial_soil(time)
            )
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
            masks = {
                field: host.counted(field) for field in host.needs.outputs | host.needs.tendencies
            }
            counted = {field: mask for field, mask in masks.items() if mask is not None}
            occasion = _Occasion(host, counted, rewinds, due, entry)
            for term in due if not state.tiling.empty else ():
                occasion.maxima[term.name] = state.scalings.own_maxima(
                    term, host.owned(term.tendency), self._owned(counted).get(term.field)
                )
        return layout, occasion

    def _owned(self, counted: Mapping[str, Array]) -> dict[str, Array]:
        rows, columns = self._state.tiling.shape
        return {field: mask[:columns, :rows] for field, mask in counted.items()}

    def _agreed_masks(self, counted: Mapping[str, Array]) -> dict[str, Array]:
        """Masks for the same fields, and with the same number of levels, on all ranks."""
        state = self._state
        fields = list(
            dict.fromkeys([*(t.field for t in state.recipe.terms), *state.recipe.sppt_fields])
        )
        own = [counted[field].shape[2] if field in counted else 0 for field in fields]
        agreed = {}
        for name, depth in zip(fields, state.team.maximum(np.array(own, np.int64)), strict=True):
            if depth:
                mask = counted.get(name, np.ones((*state.tiling.shape[::-1], 1), bool))
                agreed[name] = np.broadcast_to(mask, (*mask.shape[:2], depth))
        return agreed

    def _rewind(self) -> None:
        state = self._state
        for pattern in state.patterns.values():
            pattern.start()
        state.scalings.reset()
        state.snapshot, state.initial_soil_pending = 0, bool(state.recipe.initial_soil)
        self.perturbations.patterns_moved()
        self._log.increments.reset()
        self._log.say("time is back at the start, so the forecast begins anew")
        if self._recorder:
            self._recorder.entries = 0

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
        moved = snapshot != (0 if occasion.rewinds else state.snapshot)
        first = time >= state.config.begin_time and not self._has_perturbed
        # Whether these hold is the same on all ranks. That there is an occasion is not.
        renews = moved or first or occasion.rewinds or has_tendency or occasion.entry is not None
        counted = self._agreed_masks(occasion.counted) if renews else {}
        known_layers, state.t_so_layers = state.t_so_layers, layers
        try:
            fresh = self._new_scalings(time, dt, has_tendency, occasion, self._owned(counted))
        except AmptError:
            state.t_so_layers = known_layers
            raise
        state.scalings.accept(fresh, time)
        if fresh:
            self._log.scalings(
                state,
                time,
                occasion.due,
                occasion.host,
                self._owned(counted),
                self.perturbations.additive,
            )
        self.perturbations.scalings_changed(fresh)
        scaled = perf_counter()

        if moved:
            for pattern in state.patterns.values():
                pattern.advance_to(snapshot)
            state.snapshot = snapshot
            self.perturbations.patterns_moved()
        self.perturbations.refresh()
        self.seconds["scaling"] += scaled - started
        self.seconds["patterns"] += perf_counter() - scaled

        is_new = moved or bool(fresh) or first
        if moved or fresh or (first and not state.counted):
            state.counted = {
                k: v for k, v in counted.items() if k in {t.field for t in state.recipe.terms}
            }
        if first:
            self._log.first_arrays(state, occasion.host)
        if first or moved:
            self._log.sppt_tendencies(state, occasion.host, self._owned(counted))
        self._log.ignoring(occasion.host.ignored)
        if not self._log.increments.steps and state.time is not None:
            self._log.resuming(state, time)
        return is_new

    def _new_scalings(
        self,
        time: float,
        dt: float,
        has_tendency: bool,
        occasion: _Occasion,
        counted: Mapping[str, Array],
    ) -> Scalings:
        state, due = self._state, occasion.due
        fresh: Scalings = {term.name: None for term in due}
        if self._replayer and occasion.entry is not None:
            fresh = self._replayer.load(occasion.entry)
        if has_tendency:
            depths = {term.name: state.depth(term.field) for term in due}
            fresh = state.scalings.measure(
                due,
                {term.name: occasion.host.owned(term.tendency, depths[term.name]) for term in due},
                {name: occasion.maxima.get(name, np.zeros(n)) for name, n in depths.items()},
                counted,
                overwrite=self._recorder is None,
            )
        if occasion.rewinds:
            self._rewind()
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
