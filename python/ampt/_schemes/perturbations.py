"""The perturbations in force: the schemes, kept up to date with the patterns and scalings."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ampt._base import Doubles, Singles
from ampt._base.arrays import memory_order
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays
from ampt._host.kept import KeptArrays
from ampt._parallel import Team
from ampt._patterns.collection import Patterns
from ampt._patterns.pattern import Pattern
from ampt._plan import FieldPlan, Plan
from ampt._scaling.scalings import Scalings
from ampt._schemes.additive import AdditiveField, ConservedField, SteadyField
from ampt._schemes.apply import StepPlan
from ampt._schemes.factors import SpptFactor


class Perturbations:
    """`steady` has the rates that correct the fields' mean errors."""

    def __init__(
        self,
        geometry: Geometry,
        plan: Plan,
        patterns: Patterns,
        scalings: Scalings,
        steady: Mapping[str, Singles],
    ) -> None:
        self._geometry, self._plan, self._patterns = geometry, plan, patterns
        of_terms = {name: patterns.mixed[name][0] for name in plan.terms}
        self.additive = {
            field.name: (AdditiveField if field.conserve == "none" else ConservedField)(
                field, of_terms, scalings, steady.get(field.name)
            )
            for field in plan.ampt_fields
        }
        self.rated: dict[str, AdditiveField | SteadyField] = {
            name: self.additive.get(name) or SteadyField(steady[name])
            for name, field in plan.fields.items()
            if field.has_rate
        }
        self.sppt = {
            process: SpptFactor(plan.config.sppt, [patterns[name] for name in names])
            for process, names in plan.sppt_patterns.items()
        }
        self.asked_for: dict[object, Any] = {}  # what `get` has made since the last advance
        self._ordinary: StepPlan | None = None
        self.patterns_moved(patterns.values())

    def make_room(self, host: HostArrays, applied: Mapping[str, tuple[int, ...]]) -> None:
        """In the memory order of the host's arrays. A renewal may see none of them, so the orders
        of those that have been `applied` to go first."""
        for name, field in self.rated.items() if not host.is_empty else ():
            if not field.products or field.products[0].shape[2] != host.depth(name):
                lead, self._ordinary = host.lead(name), None
                field.allocate(host.depth(name), (0, 1, 2) if lead is None else memory_order(lead))
            elif applied.get(name, field.order) != field.order:
                self._ordinary = None
                field.reorder(applied[name])

    def patterns_moved(self, moved: Collection[Pattern]) -> None:
        for field in self.additive.values():
            field.stale |= field.first_pattern in moved
        for factor in self.sppt.values():
            factor.refresh(moved)

    def balance(self, team: Team, kept: KeptArrays) -> None:
        """For the conserved fields, after a change in what they are made from. Collective."""
        for field in self.additive.values():
            if isinstance(field, ConservedField):
                field.balance(team, self._geometry, kept)

    def refresh(self, changed: Collection[str]) -> None:
        """Multiplies out what is stale, and what has a term whose scaling has `changed`."""
        self.asked_for.clear()
        for field in self.additive.values():
            if field.stale or any(t.name in changed or t.partner in changed for t in field.terms):
                field.refresh()

    def hand_over(self) -> StepPlan:
        """For the steps up to the next advance. What it points to is renewed in place."""
        self._ordinary = self._ordinary or self._step_plan({})
        return self._ordinary

    def hand_over_with_initial(self) -> StepPlan:
        """For the one step that also adds the initial perturbation."""
        fields = () if 0 in self._geometry.shape else self._plan.fields.values()
        return self._step_plan({f.name: self._initial(f) for f in fields if f.initial})

    def _step_plan(self, initial: dict[str, Doubles]) -> StepPlan:
        sppt = list(self.sppt.values())
        return StepPlan(self._plan, self._geometry, self.rated, sppt, initial)

    def _initial(self, field: FieldPlan) -> Doubles:
        """amplitude · ξ, as [i, j, level], with any surface of the soil. For soil water it is times
        the thickness too, and soil.c multiplies by the range of the water (equation 19)."""
        xi = self._patterns.initial[field.name].at_columns()[0]
        increment = field.initial[max(field.initial)] * xi
        return np.asarray(increment if field.thickness is None else field.thickness * increment)
