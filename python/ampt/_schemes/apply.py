"""The two things that `apply` of kernels.h is given: the plan of a step, and the host's arrays.

Both have one entry for each field of the plan. Neither knows of the other.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ampt._base import Array, Doubles
from ampt._base.arrays import memory_order
from ampt._base.c_views import pointer, view_fields
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays
from ampt._kernels import ffi, lib
from ampt._parallel.threads import Threads
from ampt._plan import Plan, Role
from ampt._schemes.additive import AdditiveField, SteadyField
from ampt._schemes.factors import SpptFactor

_SWEEP_EASE = 4  # a sweep does so little at a point that its parts need this many times more
_SINGLE_ARRAYS = {
    "out": Role.PERTURBED,
    "state": Role.STATE,
    "reference": Role.REFERENCE,
    "qv_sat": Role.SATURATION,
    "land": Role.LAND,
    "wilting_point": Role.WILTING_POINT,
    "field_capacity": Role.FIELD_CAPACITY,
}


class BoundArrays:
    """The addresses of a host's arrays, but no reference to them. They are used only in a step
    whose arrays have the very same addresses and layouts."""

    def __init__(self, plan: Plan, host: HostArrays) -> None:
        self.fields = ffi.new("field_arrays[]", len(plan.fields))
        self._kept_alive: list[Any] = []
        self.depth, self.slow_index = 0, 1  # levels of all fields; which of i and j is outermost
        for entry, field in zip(self.fields, () if host.is_empty else plan.fields, strict=False):
            for member, role in _SINGLE_ARRAYS.items():
                if (view := host.view(field, role)) is not None:
                    setattr(entry, member, view_fields(view))
            if field in host.masks:
                entry.mask = view_fields(host.masks[field])
            if output := host.written.get(field):
                entry.shape, entry.to_rate = host.views[output].shape, output != field
                order = memory_order(host.views[output])
                if entry.shape[2] > 1 or not self.depth:
                    self.slow_index = int(order.index(1) > order.index(0) and entry.shape[1] > 1)
                self.depth += entry.shape[2]
                multiplied, beside = (
                    [host.views[name] for name in host.names(field, role)]
                    for role in (Role.MULTIPLIED, Role.HOST_TENDENCY)
                )
                entry.sppt_tendency = _views(multiplied, self._kept_alive)
                entry.host_tendencies = _views(beside, self._kept_alive)
                entry.host_tendency_count = len(beside)


class StepPlan:
    """What an advance hands over. It points into the perturbations, and holds until the next.

    `sppt` has each process's factor, and `initial` the increments that are added only once.
    """

    def __init__(
        self,
        plan: Plan,
        geometry: Geometry,
        rated: Mapping[str, AdditiveField | SteadyField],
        sppt: Sequence[SpptFactor],
        initial: Mapping[str, Doubles],
    ) -> None:
        ni, nj = geometry.kept_shape
        whole = [[0, ni, 0, nj]] if geometry.sections is None else geometry.sections
        self._sections = sections = np.array(whole, np.intp, order="C")
        self._parts: dict[tuple[int, int], list[Any]] = {}
        fields = ffi.new("field_plan[]", len(plan.fields))
        self._kept_alive: list[Any] = [sections, fields, initial, sppt]
        patterns = _views([factor.values for factor in sppt], self._kept_alive)
        for entry, (name, field) in zip(fields, plan.fields.items(), strict=True):
            entry.kind = getattr(lib, field.kind.name)
            if own := rated.get(name):
                self._kept_alive += own.rates
                entry.ampt = [view_fields(rate) for rate in own.rates]
                entry.weights = pointer(own.weights, "double")
            if field.multiplied:
                entry.sppt_count, entry.sppt_pattern = len(sppt), patterns
                entry.sppt_taper = view_fields(field.sppt_taper[None, None])
            if name in initial:
                entry.once, entry.once_depth = view_fields(initial[name]), initial[name].shape[2]
            if field.bounds:
                entry.bounded, (entry.lower, entry.upper) = True, field.bounds
            if field.thickness is not None:
                entry.thickness = view_fields(field.thickness[None, None])
        self.in_c = handed = ffi.new("step_plan *")
        handed.field_count, handed.fields = len(fields), fields
        handed.section_count, handed.sections = len(sections), pointer(sections, "section")
        handed.columns = np.prod(np.diff(sections.reshape(-1, 2, 2)), axis=1).sum()
        handed.levels_rise = bool(geometry.levels[0] < geometry.levels[-1])
        handed.saturation_limiter = plan.saturation_limiter
        self._blends = ffi.new("sppt_blend[]", [own.blend[0] for own in sppt if own.is_linear])
        handed.blend_count, handed.blends = len(self._blends), self._blends

    def apply_to_all(
        self, threads: Threads, arrays: BoundArrays, dt: float, tallies: Doubles | None, sample: int
    ) -> None:
        """On all the rank's columns, in parts for the threads. It adds to `tallies`."""
        if threads.count == 1 or len(parts := self._split(threads, arrays)) == 1:
            counts = ffi.NULL if tallies is None else pointer(tallies, "tally")
            lib.apply(self.in_c, arrays.fields, 0, 0, dt, counts, sample)
            return
        own = None if tallies is None else np.zeros((len(parts), *tallies.shape))

        def sweep(part: int) -> None:
            counts = ffi.NULL if own is None else pointer(own[part], "tally")
            lib.apply(parts[part], arrays.fields, 0, 0, dt, counts, sample + part)

        threads.run(sweep, range(len(parts)))
        if tallies is not None and own is not None:
            tallies += own.sum(axis=0)

    def _split(self, threads: Threads, arrays: BoundArrays) -> list[Any]:
        """Copies of the plan, each with the sections of one slab of the arrays' memory."""
        if (key := (arrays.slow_index, arrays.depth)) not in self._parts:
            ends = np.s_[:, 2 * arrays.slow_index : 2 * arrays.slow_index + 2]
            length, self._parts[key] = int(self._sections[ends].max(initial=1)), []
            for slab in threads.split(
                length, self.in_c.columns * arrays.depth // max(1, length) // _SWEEP_EASE
            ):
                sections = self._sections.copy()
                sections[ends] = sections[ends].clip(slab.start, slab.stop)
                sections = sections[np.diff(sections[ends])[:, 0] > 0]
                part = ffi.new("step_plan *", self.in_c[0])
                part.section_count, part.sections = len(sections), pointer(sections, "section")
                self._kept_alive.append(sections)
                self._parts[key].append(part)
        return self._parts[key]


def _views(arrays: Sequence[Array], kept_alive: list[Any]) -> Any:
    kept_alive.append(ffi.new("view[]", [view_fields(array) for array in arrays]))
    return kept_alive[-1]
