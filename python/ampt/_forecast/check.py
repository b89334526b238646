"""The first phase of a step: all that can fail on one rank alone. It changes no result."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ampt._base import Array, Doubles
from ampt._base.arrays import memory_order
from ampt._forecast.queries import Queries
from ampt._forecast.schedule import Due
from ampt._host.arrays import HostArrays
from ampt._host.coverage import Coverage
from ampt._host.layer_mass import checked_layer_mass
from ampt._host.names import refuse_near_misses
from ampt._host.needs import needs_of, needs_of_renewal
from ampt._host.units import UnitProbe, check_units
from ampt._host.usage import used_by
from ampt._scaling.scalings import Scalings
from ampt._schemes.initial_soil import InitialSoil
from ampt._schemes.sweeps import Program, Sources

Fields = Callable[[], Mapping[str, Any]]

_MOST_LAYOUTS = 16  # hosts cycle through two or three time levels


class Layout(NamedTuple):
    """What is known about one set of host arrays, so that an ordinary step skips the checks."""

    program: Program
    probe: UnitProbe | None
    t_so_layers: int

    def is_suspect(self) -> bool:
        return self.probe is not None and self.probe.is_suspect()


class Inputs(NamedTuple):
    """The checked arrays of a step that is not ordinary."""

    host: HostArrays
    maxima: dict[str, Doubles]  # of this rank's |tendency| on each level, by term
    layer_mass: Array | None  # where a renewal needs it


class Checker:
    def __init__(
        self,
        sources: Sources,
        coverage: Coverage,
        scalings: Scalings,
        initial_soil: InitialSoil,
        queries: Queries,
    ) -> None:
        self._sources, self._coverage, self._scalings = sources, coverage, scalings
        self._initial_soil, self._queries = initial_soil, queries
        self._layouts: dict[Hashable, Layout] = {}

    def check(
        self, due: Due, fields: Fields, key: Hashable, *, applies: bool
    ) -> tuple[Layout, Inputs | None]:
        """An ordinary step renews nothing, has arrays whose `key` is known, and has no inputs."""
        layout = self._layouts.get(key)
        if layout and not due.renews and not (due.active and layout.is_suspect()):
            return layout, None
        geometry = self._sources.geometry
        with np.errstate(all="ignore"):
            host = self._for_step(due, fields) if applies else self._for_renewal(due, fields)
            if layout is None or due.initial_soil:
                layout = self._lay_out(host, due)
            if due.first or (due.active and layout.is_suspect()):
                check_units(host, geometry.levels)
            mass = checked_layer_mass(host, geometry) if due.renews else None
            return layout, Inputs(host, self._scalings.own_maxima(due.terms, host), mass)

    def remember(self, due: Due, key: Hashable, layout: Layout) -> None:
        """After the ranks have agreed. A layout that adds the initial soil serves only once."""
        serves_once = due.initial_soil and due.active
        if serves_once or (len(self._layouts) >= _MOST_LAYOUTS and key not in self._layouts):
            self._layouts.clear()
        if key is not None and not serves_once:
            self._layouts[key] = layout

    def _for_step(self, due: Due, fields: Fields) -> HostArrays:
        recipe = self._sources.recipe
        needs = partial(needs_of, recipe, initial_soil=due.initial_soil)
        host = HostArrays(fields(), needs, self._sources.geometry, self._coverage.t_so_layers)
        if due.active and not (due.first or due.initial_soil):
            self._queries.require_foretold(used_by(host.needs, recipe))
        return host

    def _for_renewal(self, due: Due, fields: Fields) -> HostArrays:
        """No sweep lays out the perturbations, so they take the memory order of the tendencies."""
        self._initial_soil.refuse_to_skip(due.time)
        needs = partial(needs_of_renewal, self._sources.recipe, terms=due.terms)
        host = HostArrays(fields(), needs, self._sources.geometry, self._coverage.t_so_layers)
        refuse_near_misses(host.ignored, host.needs.tendencies)
        for field, additive in self._sources.additive.items() if 0 not in host.owned_shape else ():
            views = [host.views[name] for name in host.needs.tendencies[field]]
            levels = host.t_so_layers if field == "t_so" else self._coverage.depth(field)
            additive.allocate(levels, memory_order(views[0]) if views else (0, 1, 2))
        return host

    def _lay_out(self, host: HostArrays, due: Due) -> Layout:
        geometry, temperature = self._sources.geometry, host.needs.temperature
        once, probe = {}, None
        if due.initial_soil and due.active:
            once = self._initial_soil.increments(host, np.asarray(geometry.soil_thickness))
        if temperature and 0 not in geometry.shape:
            probe = UnitProbe(host, geometry.levels, temperature)
        return Layout(
            Program(self._sources, host, once, geometry.sections), probe, host.t_so_layers
        )
