"""What a host may ask before a step: whether it renews anything, and which arrays it needs.

The answers are the same on all ranks, and take no communication. For a time that the step would
refuse they are true, so that the host makes the call that reports it.
"""

import math
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from ampt._base import AmptError
from ampt._base.checks import finite_number
from ampt._parallel import Team
from ampt._plan import Need, Plan, Role
from ampt._plan.needs import needs_of_renew, needs_of_step
from ampt._schedule import Due, Schedule

_ANY_AVERAGED = "ampt_tend"  # asks whether the step reads any tendency for a scaling


class Answers(NamedTuple):
    """Those for all times in [start, end), which hold until the next renewal."""

    start: float
    end: float
    due: bool
    names: Collection[str]

    def hold_at(self, time: float) -> bool:
        return self.start <= time < self.end


class Queries:
    def __init__(self, team: Team, plan: Plan, schedule: Schedule) -> None:
        self._team, self._schedule = team, schedule
        self._linear = plan.config.time_interpolation == "linear"
        self._needs = needs_of_step(plan, initial=False)
        self._at_renewals = _read([*self._needs, *needs_of_renew(plan, ())], "at renewals")
        self._with_initial = _read(needs_of_step(plan, initial=True))
        self._possible = self._used = _read(self._needs)
        self._was_asked = False
        self.answers = Answers(0.0, 0.0, True, ())

    def due(self, time: float) -> bool:
        """With linear interpolation every step has patterns of its own. It is true for all that
        `apply` would refuse, and so for a time before the last renewal."""
        due = self._due(time)
        if due is None or due.renews or self._linear:
            return True
        return not (self.answers.hold_at(time) or time == self._schedule.time)

    def needs(self, time: float, name: str) -> bool:
        if not isinstance(name, str):
            raise AmptError(f"name is a {type(name).__name__}. Give an array's name as text.")
        self._was_asked, due, name = True, self._due(time), name.strip().lower()
        if due is None or (due.renews and name in self._at_renewals):
            return True
        if not due.active:
            return False
        used = self._with_initial if due.initial else self._possible if due.first else self._used
        return name in used or any(name in (*t.tendencies, _ANY_AVERAGED) for t in due.averaged)

    def review(self, due: Due) -> bool:
        """After each step or renewal. Says whether the `answers` are new."""
        if is_new := due.renews or not self.answers.hold_at(due.time):
            self.answers = self._new_answers()
        return is_new

    def _new_answers(self) -> Answers:
        """They stop just short of the next renewal, where rounding decides."""
        start, end = self._schedule.ordinary_interval()
        due = self._due(start)
        if due is None or due.renews:
            return Answers(start, start, True, ())
        end = end - 1e-12 * abs(end) if end < math.inf else end
        return Answers(start, end, self._linear, self._used if due.active else ())

    def learn(self, passed: set[str]) -> None:
        """What a step uses depends on what is passed: with 'u_rate', not 'u'. A renewal that
        lacks any of the perturbed arrays does not tell. Collective."""
        own, names = _read(n for n in self._needs if n.holds(passed)), sorted(self._possible)
        written = [need for need in self._needs if need.role is Role.PERTURBED]
        if {n.field for n in written} != {n.field for n in written if n.name in passed}:
            own = self._possible
        anywhere = self._team.maximum(np.array([name in own for name in names], np.int64))
        self._used = {name for name, used in zip(names, anywhere, strict=True) if used}

    def require_foretold(self, taken: Iterable[Need]) -> None:
        """A host that has asked may have left the other arrays stale."""
        if self._was_asked and (new := sorted(_read(taken) - self._used)):
            raise AmptError(
                f"this step would use '{new[0]}', for which ampt_needs is false, because other "
                "arrays are passed than on the first perturbed step. Keep to a field or its rate."
            )

    def _due(self, time: float) -> Due | None:
        try:
            return self._schedule.due(finite_number("time", time))
        except AmptError:
            return None


def _read(needs: Iterable[Need], when: str = "every step") -> set[str]:
    return {need.name for need in needs if need.read == when}
