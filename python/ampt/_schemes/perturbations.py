"""The perturbations in force: the schemes, kept up to date with the patterns and scalings."""

from collections.abc import Collection, Mapping

from ampt._base import Doubles
from ampt._geometry.protocol import Geometry
from ampt._host.coverage import Coverage
from ampt._parallel import Team
from ampt._patterns.collection import Patterns
from ampt._scaling.scalings import Scalings
from ampt._schemes.additive import AdditiveField
from ampt._schemes.conservation import ConservedField
from ampt._schemes.sppt import SpptFactor
from ampt._schemes.sweeps import Sources
from ampt._schemes.taper import taper
from ampt._settings import SOIL_FIELDS, Config, Recipe


class Perturbations:
    """`sources` is what the sweeps read. The sweeps add to `tallies`, for the log."""

    def __init__(
        self, config: Config, geometry: Geometry, patterns: Patterns, tallies: Mapping[str, Doubles]
    ) -> None:
        self._patterns, recipe = patterns, Recipe(config)
        air_taper = taper(geometry.levels, config.taper_heights, config.taper_values)
        self.additive = {
            field: (AdditiveField if config.field(field).conserve == "none" else ConservedField)(
                [term for term in recipe.terms if term.field == field],
                patterns,
                None if field in SOIL_FIELDS else air_taper,
            )
            for field in recipe.ampt_fields
        }
        self.sppt = {
            process: SpptFactor(config.sppt, [patterns[name] for name in names])
            for process, names in recipe.sppt_patterns.items()
        }
        sppt_taper = taper(geometry.levels, config.sppt.taper_heights, config.sppt.taper_values)
        self.sources = Sources(recipe, geometry, self.additive, self.sppt, sppt_taper, tallies)
        self.patterns_moved()

    def patterns_moved(self) -> None:
        for field in self.additive.values():
            field.stale = True
        for factor in self.sppt.values():
            factor.refresh()

    def balance(self, team: Team, scalings: Scalings, coverage: Coverage) -> None:
        """For the conserved fields, after a change in what they are made from. Collective."""
        for field in self.additive.values():
            if isinstance(field, ConservedField):
                field.balance(team, self.sources.geometry, scalings, coverage)

    def refresh(self, scalings: Scalings, changed: Collection[str]) -> None:
        """Multiplies out what is stale, and what has a term whose scaling has `changed`."""
        changed = {
            *changed,
            *(k for k, other in scalings.partners.items() if other.name in changed),
        }
        for field in self.additive.values():
            if field.stale or any(term.name in changed for term in field.terms):
                field.refresh(scalings)

    def interpolate_to(self, fraction: float) -> None:
        """For linear interpolation in time: how far it is from one snapshot to the next."""
        for pattern in self._patterns.values():
            pattern.set_fraction(fraction)
        for factor in self.sppt.values():
            factor.blend()
