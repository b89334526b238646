"""Lays out the C loops' passes over one set of host arrays.

A `Program` holds their addresses but no reference to them. It is run only in a step whose arrays
have the very same addresses and layouts.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ampt._base.arrays import Array, Doubles, Integers, memory_order
from ampt._base.c_views import pointer, view_fields
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays
from ampt._kernels import ffi, lib
from ampt._schemes.additive import AdditiveField
from ampt._schemes.sppt import SpptFactor
from ampt._settings import SOIL_FIELDS, Recipe

_LEVEL = 2  # the axis of [i, j, level]
_NO_WEIGHTS = np.zeros(2)
_SAMPLE_STRIDES = (1, 3, 7, 17, 37)  # primes, so that a sample seldom falls in step with the rows
_LEAST_SAMPLE = 4000  # points, unless a rank has fewer


class Sources(NamedTuple):
    """What the increments are made from. All of it is updated in place."""

    recipe: Recipe
    geometry: Geometry
    additive: Mapping[str, AdditiveField]
    sppt: Mapping[str | None, SpptFactor]
    sppt_taper: Doubles
    tallies: Mapping[str, Doubles]


class Program:
    """The sweeps of one step: one for the coupled fields of the air, and one for each other field.

    `once` holds the increments of the initial soil. `sections` are disjoint rectangles of the two
    horizontal indices, as [n, (i_start, i_stop, j_start, j_stop)]. Nothing outside them is read or
    written. None stands for all points.
    """

    def __init__(
        self,
        sources: Sources,
        host: HostArrays,
        once: Mapping[str, Doubles],
        sections: Integers | None = None,
    ) -> None:
        outputs = list(host.needs.outputs) if 0 not in host.owned_shape else []
        air = _coupled_fields(sources.recipe, host, outputs)
        groups = [air] * bool(air) + [[name] for name in outputs if name not in air]
        self._sweeps, self._count = ffi.new("sweep[]", len(groups)), len(groups)
        self._kept_alive: list[Any] = [once]
        for sweep, group in zip(self._sweeps, groups, strict=True):
            builder = _SweepBuilder(sweep, sources, host, group[0], once)
            builder.cover(sections)
            if group is air:
                builder.air()
            elif group[0] in SOIL_FIELDS:
                builder.soil()
            else:
                builder.plain()
            self._kept_alive += builder.kept_alive

    def run(self, dt: float, measure: bool) -> None:
        """With `measure`, also adds to the tallies."""
        lib.run_sweeps(self._sweeps, self._count, dt, measure)


def _coupled_fields(recipe: Recipe, host: HostArrays, outputs: Sequence[str]) -> list[str]:
    """Temperature is among them where saturation or pressure depends on it, or it on them."""
    is_coupled = recipe.limiter or host.needs.temperature is not None
    names = (recipe.temperature if is_coupled else None, "qv", "p")
    return [name for name in names if name and name in outputs]


class _SweepBuilder:
    """Fills in one `sweep` of kernels.h, with its axes in the memory order of the field `lead`."""

    def __init__(
        self, sweep: Any, sources: Sources, host: HostArrays, lead: str, once: Mapping[str, Doubles]
    ) -> None:
        self._sweep, self._sources, self._host, self._once = sweep, sources, host, once
        self._lead = lead
        self.kept_alive: list[Any] = []  # what C points to, and no one else holds
        output = host.views[host.needs.outputs[lead]]
        self._shape, self._order = output.shape, memory_order(output)
        self._level_step = 1
        if lead == sources.recipe.temperature and sources.recipe.pressure:
            self._follow_columns()

    def cover(self, sections: Integers | None) -> None:
        """Gives the sweep a box for each section, on all levels."""
        ni, nj, levels = self._shape
        rectangles = np.reshape([0, ni, 0, nj] if sections is None else sections, (-1, 2, 2))
        limits = np.full((len(rectangles), 3, 2), (0, levels), np.intp)  # [box, axis, start|stop]
        limits[:, :2] = np.clip(rectangles, 0, [[ni], [nj]])
        points = np.maximum(np.diff(limits), 0).prod(axis=(1, 2))
        boxes = np.ascontiguousarray(limits[points > 0][:, self._order].transpose(0, 2, 1))
        self.kept_alive.append(boxes)
        self._sweep.boxes, self._sweep.box_count = pointer(boxes, "box"), len(boxes)
        longest = max(1, points.sum() // _LEAST_SAMPLE)
        self._sweep.sample_stride = max(n for n in _SAMPLE_STRIDES if n <= longest)

    def plain(self) -> None:
        self._sweep.kind = lib.PLAIN
        self._channel(self._sweep.field, self._lead)

    def air(self) -> None:
        sweep, recipe, needs = self._sweep, self._sources.recipe, self._host.needs
        sweep.kind = lib.AIR
        sweep.saturation_limiter = recipe.limiter
        if temperature := self._lead if self._lead == recipe.temperature else needs.temperature:
            sweep.potential_temperature = temperature == "theta"
            self._channel(sweep.field, temperature)
        self._channel(sweep.humidity, "qv")
        self._channel(sweep.pressure, "p")
        self._attach("qv_sat")

    def soil(self) -> None:
        self._sweep.kind = lib.SOIL
        self._channel(self._sweep.field, self._lead)
        self._attach("land")
        thickness = self._sources.geometry.soil_thickness
        if self._lead == "w_so" and thickness is not None:
            self._sweep.thickness = self._view(thickness[None, None])
            self._attach("wilting_point", "field_capacity")

    def _channel(self, channel: Any, field: str) -> None:
        """A field that is not perturbed may still be read, for another's sake."""
        needs, views = self._host.needs, self._host.views
        if field in needs.states:
            channel.state = self._view(views[field])
            if f"{field}_ref" in needs.others:
                channel.reference = self._view(views[f"{field}_ref"])
        if (mask := self._host.masks.get(field)) is not None:
            channel.mask = self._view(mask)
            if mask is not views.get(f"{field}_mask"):  # made from a NumPy mask
                self.kept_alive.append(mask)
        if field in needs.outputs:
            channel.out = self._view(views[needs.outputs[field]])
            channel.to_rate = needs.outputs[field] != field
            channel.tally = pointer(self._sources.tallies[field], "tally")
            self._add_schemes(channel, field)
            self._add_limits(channel, field)

    def _add_schemes(self, channel: Any, field: str) -> None:
        sources, needs, views = self._sources, self._host.needs, self._host.views
        channel.weights = pointer(_NO_WEIGHTS, "double")
        if additive := sources.additive.get(field):
            output = views[needs.outputs[field]]
            additive.allocate(output.shape[_LEVEL], memory_order(output))
            channel.ampt = [self._view(product) for product in additive.products]
            channel.weights = pointer(additive.first_pattern.weights, "double")
        if field in sources.recipe.sppt_fields:
            processes = sources.recipe.sppt_processes
            tendencies = needs.tendencies[field][: len(processes)]
            channel.sppt_count = len(processes)
            channel.sppt_pattern = self._views([sources.sppt[name].values for name in processes])
            channel.sppt_tendency = self._views([views[name] for name in tendencies])
            channel.sppt_taper = self._view(sources.sppt_taper[None, None])
        if field in self._once:
            channel.once = self._view(self._once[field])

    def _add_limits(self, channel: Any, field: str) -> None:
        needs = self._host.needs
        if field in needs.bounds:
            channel.bounded = True
            channel.lower, channel.upper = needs.bounds[field]
        if drifts := needs.drifts.get(field):
            channel.drift_count = len(drifts)
            channel.drifts = self._views([self._host.views[name] for name in drifts])

    def _follow_columns(self) -> None:
        """Pressure is integrated from the top down. Where levels go up, the views are turned
        over, except along a row: a row that runs backward would not be vectorised."""
        if self._order[0] == _LEVEL and self._shape[_LEVEL] > lib.BLOCK_POINTS:
            self._order = (self._order[1], _LEVEL, self._order[2])
        levels = self._sources.geometry.levels
        self._sweep.level_axis = self._order.index(_LEVEL)
        if levels[0] < levels[-1]:
            if self._sweep.level_axis == lib.ALONG_ROW:
                self._sweep.upward = True
            else:
                self._level_step = -1

    def _attach(self, *names: str) -> None:
        for name in names:
            if name in self._host.views:
                setattr(self._sweep, name, self._view(self._host.views[name]))

    def _view(self, array: Array) -> Any:
        return view_fields(array[:, :, :: self._level_step].transpose(self._order))

    def _views(self, arrays: Sequence[Array]) -> Any:
        self.kept_alive.append(ffi.new("view[]", [self._view(array) for array in arrays]))
        return self.kept_alive[-1]
