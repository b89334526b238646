"""The perturbations in force: the schemes, kept up to date with the patterns and scalings."""

from collections.abc import Collection, Mapping

import numpy as np

from ampt._arrays import Doubles
from ampt._host.arrays import HostArrays
from ampt._schemes import initial_soil
from ampt._schemes.additive import AdditiveField
from ampt._schemes.sppt import SpptFactor
from ampt._schemes.sweeps import Program, Sources
from ampt._schemes.taper import taper
from ampt._settings.field import SOIL_FIELDS
from ampt._state import State


class Perturbations:
    def __init__(self, state: State, tallies: Mapping[str, Doubles]) -> None:
        self._state = state
        config, recipe, levels = state.config, state.recipe, state.grid.levels
        self.additive = {
            field: AdditiveField(
                [term for term in recipe.terms if term.field == field],
                state.patterns,
                None
                if field in SOIL_FIELDS
                else taper(levels, config.taper_heights, config.taper_values),
            )
            for field in recipe.ampt_fields
        }
        self.sppt = {
            process: SpptFactor(config.sppt, [state.patterns[name] for name in names])
            for process, names in state.sppt_patterns.items()
        }
        self._tallies = tallies
        sppt_taper = taper(levels, config.sppt.taper_heights, config.sppt.taper_values)
        self._sources = Sources(recipe, state.grid, self.additive, self.sppt, sppt_taper, tallies)
        self.patterns_moved()

    def program(self, host: HostArrays, *, with_initial_soil: bool) -> Program:
        once = self._initial_soil(host) if with_initial_soil and 0 not in host.owned_shape else {}
        return Program(self._sources, host, once)

    def forget_initial_soil(self) -> None:
        """Its one large increment would hide the typical ones in the log."""
        for field in self.additive.keys() & SOIL_FIELDS:
            self._tallies[field][:] = 0

    def patterns_moved(self) -> None:
        for field in self.additive.values():
            field.stale = True
        for factor in self.sppt.values():
            factor.refresh()

    def scalings_changed(self, terms: Collection[str]) -> None:
        for field in self.additive.values():
            field.stale |= any(term.name in terms for term in field.terms)

    def refresh(self) -> None:
        for field in self.additive.values():
            if field.stale:
                field.refresh(self._state.scalings)

    def interpolate_to(self, time: float) -> None:
        """For linear interpolation in time."""
        state = self._state
        fraction = max(0.0, time / state.config.pattern_interval - state.snapshot)
        for pattern in state.patterns.values():
            pattern.set_fraction(fraction)
        for factor in self.sppt.values():
            factor.blend()

    def _initial_soil(self, host: HostArrays) -> dict[str, Doubles]:
        state, (nx, ny) = self._state, host.owned_shape
        thickness = np.asarray(state.grid.soil_thickness)
        increments = {}
        for field, pattern in state.initial_patterns.items():
            settings = state.config.field(field)
            shared = (
                pattern.on_tile()[0][:nx, :ny],
                settings.initial_amplitude,
                settings.initial_decay,
            )
            if field == "t_so":
                increments[field] = initial_soil.temperature_increment(
                    *shared, host.t_so_layers, has_surface=host.t_so_layers > len(thickness)
                )
            else:
                increments[field] = initial_soil.water_increment(
                    *shared, thickness, host.views["wilting_point"], host.views["field_capacity"]
                )
        return increments
