"""What the perturbations add to each field over a run, estimated from a sample of the steps."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ampt._base import Doubles
from ampt._parallel import Team
from ampt._plan import FieldKind, Plan
from ampt._schedule import Due, Occasion

_STEPS_PER_SAMPLE = 16
_NOTABLE_ROUNDING = 0.01  # share of points whose increment real32 loses
_MOST_LIMITED = 0.9
_LARGE_WARMING = 5.0  # K a step
_TOO_WARM = "changes by kelvins in one step. Is its tendency in K/s, and not weighted by mass?"
_SLIPS = {
    FieldKind.TEMPERATURE: _TOO_WARM,
    FieldKind.POTENTIAL_TEMPERATURE: _TOO_WARM,
    FieldKind.HUMIDITY: "is limited at nearly all points. Is it in kg/kg?",
    FieldKind.SOIL_WATER: "is limited at nearly all points. If it holds volume fractions, give "
    "soil_thickness as ones.",
}


class Applied(NamedTuple):
    """The steps that ampt_apply has made since the last renewal, and the tallies of a mean one."""

    steps: int
    tallies: Doubles
    has_initial: bool


class Increments:
    """A sampled step's rates are taken to hold until the next sample.

    A sampled step adds to the tallies: for each field of the plan the points, Σ increment², the
    limited points, the points whose increment was rounded away, and Σ increment.
    """

    def __init__(self, plan: Plan) -> None:
        self._fields = list(plan.fields.values())
        self._is_coupled = plan.host.fields is not None  # its user cannot choose what is passed
        self._tallies, self._samples = np.zeros((len(self._fields), 5)), 0
        self._unreviewed = {
            f
            for f in self._fields
            if f.kind in _SLIPS and (f.is_perturbed or (f.initial and f.kind.in_soil))
        }
        self.reset()

    def reset(self) -> None:
        self.steps, self.is_outdated = 0, False  # the perturbations are newer than the sample
        self._tallies[:], self._was_active = 0, False
        self._sample_dt, self._dts = 1.0, list[float]()  # of the sample, and of the steps since
        self._totals, self._counted = np.zeros_like(self._tallies), np.zeros(len(self._fields))

    def sample(self, due: Due, dt: float, is_new: bool) -> tuple[Doubles | None, int]:
        """Counts a step, and gives the tallies if it is sampled. A retry replaces the last."""
        is_new = is_new or self.is_outdated or (self._was_active and not due.active)
        self.is_outdated, self._was_active = False, due.active
        if due.occasion is not Occasion.RETRY:
            self.steps += 1
        elif self._dts:
            self._dts.pop()
        # While the physics spins up, the rates change from one step to the next.
        is_early = self.steps <= _STEPS_PER_SAMPLE and (self.steps - 1).bit_count() <= 1
        if is_sampled := is_new or is_early or len(self._dts) >= _STEPS_PER_SAMPLE:
            self._add_to_totals()
            self._tallies[:], self._sample_dt = 0, dt
            self._samples += due.active
        self._dts.append(dt)
        return self._tallies if is_sampled else None, self._samples

    def add_applied(self, applied: Applied) -> None:
        self._add_to_totals()
        self._tallies[:], self._sample_dt, self._dts = applied.tallies, 1.0, [1.0] * applied.steps
        self.steps, self.is_outdated = self.steps + applied.steps, True
        if applied.has_initial:
            self.forget_initial()

    def forget_initial(self) -> None:
        """That one large increment would hide the typical ones, in a field that has those."""
        self._tallies[[bool(field.initial) and field.is_perturbed for field in self._fields]] = 0

    def slips(self, team: Team) -> Iterator[str]:
        """Slips of unit show in the size of a field's first increments. Collective."""
        totals = team.sum(self._tallies) if self._unreviewed else ()
        for field, (points, squares, limited, _, _) in zip(self._fields, totals, strict=False):
            if field in self._unreviewed and (squares or limited):
                self._unreviewed.remove(field)
                too_warm = squares > points * _LARGE_WARMING**2
                too_limited = limited > _MOST_LIMITED * points
                if too_warm if field.kind.is_temperature else too_limited:
                    yield f"'{field.name}' {_SLIPS[field.kind]}"

    def summary(self, team: Team) -> tuple[list[str], list[str], list[str]]:
        """A line for each field, warnings, and the fields that nothing was added to. Collective."""
        self._add_to_totals()
        totals, steps = team.sum(self._totals).tolist(), team.maximum(self._counted).tolist()
        lines, warnings, idle = [], [], []
        for field, count, sums in zip(self._fields, steps, totals, strict=True):
            name, unit, (points, squares, limited, lost, total) = field.name, field.unit, sums
            if not (squares or limited):
                idle.append(name)
            if not points:
                lines += [f"{name}: no point was perturbed"] * field.is_written
                continue
            unit = unit and f" {unit}"
            lines.append(
                f"{name}: typical increment {(squares / points) ** 0.5:.3g}{unit} a step (rms), "
                f"net input {total * count / points:.3g}{unit} (mean), "
                f"{100 * limited / points:.2f} % of points limited"
            )
            if lost > _NOTABLE_ROUNDING * points:
                remedy = f" Pass '{name}_rate', and add it to the other tendencies."
                warnings.append(
                    f"real32 rounded away the increment of '{name}' at "
                    f"{100 * lost / points:.0f} % of points.{'' if self._is_coupled else remedy}"
                )
        return lines, warnings, idle

    def _add_to_totals(self) -> None:
        lengths, steps = np.divide(self._dts, self._sample_dt), len(self._dts)
        self._totals += self._tallies * [steps, lengths @ lengths, steps, steps, lengths.sum()]
        self._counted += steps * (self._tallies[:, 0] > 0)
        self._dts.clear()
