"""Lays out the C loops' passes over one set of host arrays.

A `Program` holds their addresses but no reference to them. It is run only in a step whose arrays
have the very same addresses and layouts.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ampt._arrays import Array, Doubles, memory_order
from ampt._grid import Grid
from ampt._host.arrays import HostArrays
from ampt._kernels import ffi, lib
from ampt._recipe import Recipe
from ampt._schemes.additive import AdditiveField
from ampt._schemes.sppt import SpptFactor
from ampt._settings.field import SOIL_FIELDS
from ampt._views import pointer, view_fields

_BLOCK_POINTS = 600  # the buffers that a sweep uses then fit the first-level cache
_NO_WEIGHTS = np.zeros(2)


@dataclass(frozen=True)
class Sources:
    """What the increments are made from. All of it is updated in place."""

    recipe: Recipe
    grid: Grid
    additive: Mapping[str, AdditiveField]
    sppt: Mapping[str | None, SpptFactor]
    sppt_taper: Doubles
    tallies: Mapping[str, Doubles]


class Program:
    def __init__(self, sources: Sources, host: HostArrays, once: Mapping[str, Doubles]) -> None:
        self._owned: list[Any] = [once]
        outputs = host.needs.outputs if 0 not in host.owned_shape else {}
        recipe = sources.recipe
        coupled = recipe.pressure or recipe.limiter or "qv" in outputs
        air = [name for name in (recipe.temperature, "qv", "p") if coupled and name in outputs]
        groups = [air] * bool(air) + [[name] for name in outputs if name not in air]
        self._sweeps = ffi.new("sweep[]", len(groups))
        for sweep, group in zip(self._sweeps, groups, strict=True):
            builder = _SweepBuilder(sweep, sources, host, group[0], once)
            if group is air:
                builder.air()
            elif group[0] in SOIL_FIELDS:
                builder.soil()
            else:
                builder.channel(sweep.field, builder.lead)
            self._owned += builder.owned
        sizes = [lib.scratch_size(sweep.shape[0] * sweep.block_rows) for sweep in self._sweeps]
        self._scratch = ffi.new("double[]", max(sizes, default=0))
        for sweep in self._sweeps:
            sweep.scratch = self._scratch
        self._count = len(groups)

    def run(self, dt: float, measure: bool) -> None:
        lib.run_sweeps(self._sweeps, self._count, dt, measure)


class _SweepBuilder:
    """Fills in one `sweep`, in the memory order of the field `lead`."""

    def __init__(
        self, sweep: Any, sources: Sources, host: HostArrays, lead: str, once: Mapping[str, Doubles]
    ) -> None:
        self._sweep, self._sources, self._host, self._once = sweep, sources, host, once
        self.lead = lead
        self.owned: list[Any] = []
        output = host.views[host.needs.outputs[lead]]
        self._order = memory_order(output)
        self._level_step = 1
        if lead == sources.recipe.temperature and sources.recipe.pressure:
            self._follow_columns()
        sweep.kind = lib.PLAIN
        sweep.shape = [output.shape[axis] for axis in self._order]
        bands = -(-sweep.shape[1] // max(1, _BLOCK_POINTS // sweep.shape[0]))
        sweep.block_rows = -(-sweep.shape[1] // bands)

    def air(self) -> None:
        sweep, recipe, needs = self._sweep, self._sources.recipe, self._host.needs
        temperature = recipe.temperature or needs.temperature
        sweep.kind = lib.AIR
        sweep.potential_temperature = temperature == "theta"
        sweep.saturation_limiter = recipe.limiter
        self.channel(sweep.field, temperature or "t")
        self.channel(sweep.humidity, "qv")
        self.channel(sweep.pressure, "p")
        self._attach("p_ref", "theta_ref", "qv_sat")

    def soil(self) -> None:
        self._sweep.kind = lib.SOIL
        self.channel(self._sweep.field, self.lead)
        self._attach("land")
        thickness = self._sources.grid.soil_thickness
        if self.lead == "w_so" and thickness is not None:
            self._sweep.thickness = self._view(thickness[None, None])
            self._attach("wilting_point", "field_capacity")

    def channel(self, channel: Any, field: str) -> None:
        sources, needs, views = self._sources, self._host.needs, self._host.views
        channel.weights = pointer(_NO_WEIGHTS, "double")
        if field in needs.states:
            channel.state = self._view(views[field])
        if field not in needs.outputs:
            return
        output = views[needs.outputs[field]]
        channel.out, channel.to_rate = self._view(output), needs.outputs[field] != field
        channel.tally = pointer(sources.tallies[field], "tally")
        if field in self._once:
            channel.once = self._view(self._once[field])
        if additive := sources.additive.get(field):
            additive.allocate(output.shape[2], memory_order(output))
            channel.ampt = [self._view(product) for product in additive.products]
            channel.weights = pointer(additive.first_pattern.weights, "double")
        if field in sources.recipe.sppt_fields:
            processes = sources.recipe.sppt_processes
            factors = [sources.sppt[process].values for process in processes]
            tendencies = [views[name] for name in needs.tendencies[field][: len(processes)]]
            lists = [ffi.new("view[]", list(map(self._view, v))) for v in (factors, tendencies)]
            channel.sppt_count = len(processes)
            channel.sppt_pattern, channel.sppt_tendency = lists
            channel.sppt_taper = self._view(sources.sppt_taper[None, None])
            self.owned += lists

    def _follow_columns(self) -> None:
        """Pressure is integrated from the top down, along the rows or across the planes."""
        levels = self._sources.grid.levels
        downward = levels[0] >= levels[-1]
        if self._order[0] == 2:
            self._sweep.columns = lib.TOP_STARTS_ROW if downward else lib.TOP_ENDS_ROW
        else:
            self._sweep.columns = lib.TOP_IS_FIRST_PLANE
            self._order = (self._order[0], 1 - self._order[0], 2)
            self._level_step = 1 if downward else -1

    def _attach(self, *names: str) -> None:
        for name in names:
            if name in self._host.views:
                setattr(self._sweep, name, self._view(self._host.views[name]))

    def _view(self, array: Array) -> Any:
        return view_fields(array[:, :, :: self._level_step].transpose(self._order))
