"""Python's side of kernels/gate.h: it offers each step to the host's threads, and learns later
what they have done. Only `apply` and `collect` may be called while the gate is open."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ampt._base import AmptError, Integers
from ampt._base.c_views import pointer
from ampt._base.checks import finite_number, positive_number
from ampt._forecast.queries import Answers
from ampt._forecast.state import State
from ampt._geometry.protocol import Geometry
from ampt._host.field import require_numpy
from ampt._host.names import NamesInC
from ampt._host.passed import HostCall
from ampt._host.units import COLDEST, least_bottom_pressure
from ampt._kernels import ffi, lib
from ampt._log.increments import Applied
from ampt._plan import Plan
from ampt._schemes.apply import StepPlan

_FEW_SECTIONS = 8  # up to so many, each call looks at all of them
_ANY_DEPTH = (1, 2**31 - 1)


class Gate:
    def __init__(self, rank: int, geometry: Geometry, plan: Plan, state: State) -> None:
        self._plan, self._depths_for = plan, (-1, False)
        self._offered: tuple[StepPlan | None, ...] = ()  # which C points to
        self._names = names = NamesInC(plan)
        self._fields = ffi.new("gate_field[]", len(plan.fields))
        self._runs = _row_by_row(geometry.sections)
        self._owned_columns = int(
            math.prod(geometry.shape) if geometry.owned is None else geometry.owned.sum()
        )
        collected, clocks = state.collected, state.patterns.blend_clocks
        for entry, term in zip(collected.entries, collected.terms, strict=True):
            entry.names = [names.numbers[term.tendencies[at]] for at in (0, -1)]
        self._pointed_to = collected.entries, clocks
        self.in_c = c = ffi.new("gate *")
        lib.connect_gate(c)
        c.rank, c.indices, c.has_faces = rank, geometry.indices, geometry.has_faces
        c.shape, c.is_logged = geometry.shape, not plan.config.quiet
        c.name_count, c.names = len(names.known), names.known
        c.optional_count, c.optional = len(names.optional), names.optional
        c.field_count, c.fields = len(self._fields), self._fields
        c.tendency_count, c.tendencies = len(collected.entries), collected.entries
        c.run_count, c.runs = len(self._runs), pointer(self._runs, "section")
        c.clock_count, c.clocks = len(clocks), clocks
        c.least_temperature, c.least_pressure = COLDEST, least_bottom_pressure(geometry.levels)
        c.ordinary.need_count, c.ordinary.needs = len(names.ordinary), names.ordinary
        c.with_initial.need_count, c.with_initial.needs = (
            len(names.with_initial),
            names.with_initial,
        )
        c.is_linear = plan.config.time_interpolation == "linear"
        c.begin_time, c.end_time = plan.config.begin_time, plan.end_time
        c.time = c.initial_time = c.sampled_time = math.nan
        c.furthest_time = -math.inf
        self._set_depths(state.kept.layers, is_active=False)

    def apply(self, time: Any, dt: Any, first: Any, arrays: Mapping[str, Any]) -> None:
        numbers, call = (
            (finite_number("time", time), positive_number("dt", dt)),
            HostCall(first, arrays),
        )
        if not lib.apply_rectangle(self.in_c, call.in_c, *numbers):
            for name, value in arrays.items():  # C knows only that another kind is read-only
                if call.fault.startswith(f"'{name.lower()}' is read-only"):
                    require_numpy(name, value)
            raise AmptError(call.fault)

    def collect(self, first: Any, tendencies: Mapping[str, Any]) -> None:
        call = HostCall(first, tendencies)
        if not lib.collect_rectangle(self.in_c, call.in_c):
            raise AmptError(call.fault)

    @property
    def has_added_initial(self) -> bool:
        return bool(self.in_c.has_added_initial)

    @property
    def awaits_collection(self) -> bool:
        """The host has called `collect` without any tendency, to say that there are none yet."""
        return bool(self.in_c.awaits_collection)

    def end_collection(self) -> None:
        self.in_c.awaits_collection = False

    def close(self) -> bool:
        """False if a thread is inside."""
        return bool(lib.close_gate(self.in_c))

    def open(self) -> None:
        lib.open_gate(self.in_c)

    def offer(
        self, time: float, dt: float, ordinary: StepPlan, with_initial: StepPlan | None, layers: int
    ) -> None:
        """After the step or renewal at `time`."""
        c, self._offered = self.in_c, (ordinary, with_initial)
        c.time, c.dt, c.initial_time = time, dt, time if with_initial else math.nan
        c.ordinary.plan, c.with_initial.plan = ordinary.in_c, (with_initial or ordinary).in_c
        self._set_depths(layers, is_active=self._plan.is_active(time))

    def offer_ordinary_steps(self, answers: Answers) -> None:
        self.in_c.start, self.in_c.end = answers.start, answers.end

    def allow_idle_renewals(self, are_allowed: bool) -> None:
        self.in_c.may_renew_idly = are_allowed

    def take_idle_renewals(self) -> tuple[int, float, float]:
        """How many libampt has made by itself, and the time and dt of the last."""
        c = self.in_c
        count, c.idle_renewals = c.idle_renewals, 0
        return count, c.time, c.dt

    def take_applied(self, *, anew: bool) -> Applied:
        """What has been applied since the last time. `anew`, the times begin again."""
        c, tallies = self.in_c, np.zeros((len(self._fields), 5))
        for row, field in zip(tallies, self._fields if c.sampled_columns else (), strict=False):
            memory = np.frombuffer(ffi.buffer(ffi.addressof(field, "sample")))
            row[:], memory[:] = memory * self._owned_columns / c.sampled_columns, 0
        applied = Applied(c.steps, tallies, self.has_added_initial)
        c.steps = c.sampled_columns = c.has_added_initial = 0
        c.furthest_time = -math.inf if anew else c.furthest_time
        return applied

    def orders(self) -> dict[str, tuple[int, ...]]:
        """For each field that has been applied, the axes of the host's array from the fastest."""
        codes = zip(self._plan.fields, (field.order for field in self._fields), strict=True)
        fastest = {name: divmod(code % 16, 4) for name, code in codes if code}
        return {name: (*two, 3 - sum(two)) for name, two in fastest.items()}

    def _set_depths(self, layers: int, *, is_active: bool) -> None:
        """An open depth is that of the perturbation, once there is one."""
        if self._depths_for == (layers, is_active):
            return
        self._depths_for = layers, is_active
        for entry, field in zip(self._fields, self._plan.fields.values(), strict=True):
            is_known = field.depth(layers) or (field.has_rate and is_active)
            depths = (field.depth(layers),) if is_known else field.depths or _ANY_DEPTH
            entry.least_depth, entry.most_depth = min(depths), max(depths)


def _row_by_row(sections: Integers | None) -> Integers:
    if sections is None or len(sections) <= _FEW_SECTIONS:
        return np.zeros((0, 4), np.intp)
    heights = sections[:, 3] - sections[:, 2]
    runs = np.repeat(sections, heights, axis=0).astype(np.intp)
    runs[:, 2] += np.arange(len(runs)) - np.repeat(np.cumsum(heights) - heights, heights)
    runs[:, 3] = runs[:, 2] + 1
    return np.ascontiguousarray(runs[np.lexsort((runs[:, 0], runs[:, 2]))])
