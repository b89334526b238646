"""Standard errors, from the scatter of a score as each date or member is left out in turn."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ampt._tools.ensemble.skill import Skills, pooled_skill
from ampt._tools.gridded.values import Array


@dataclass(frozen=True)
class Trial:
    """An ensemble's skill by date. With one date, its further CRPS leave out each of `members`."""

    by_date: Mapping[str, Skills]
    members: Sequence[int] = ()

    def on(self, dates: Iterable[str]) -> Skills:
        return pooled_skill([self.by_date[date] for date in dates])

    def without(self, member: int) -> Skills:
        (skills,) = self.by_date.values()
        if member not in self.members:
            return skills
        place = self.members.index(member)
        return {n: replace(s, fair_crps=s.further_crps[..., place]) for n, s in skills.items()}


def estimate(score: Callable[..., Array | float], *trials: Trial) -> tuple[Array, Array]:
    """`score` of the trials' skills on the dates that all have, and its standard error.

    A date or a member leaves all trials together, since they share its weather or its patterns.
    """
    dates = [date for date in trials[0].by_date if all(date in t.by_date for t in trials)]
    if not dates:
        return np.array(np.nan), np.array(np.nan)
    whole = np.asarray(score(*(trial.on(dates) for trial in trials)))
    if len(dates) > 1:
        rests = ([date for date in dates if date != left] for left in dates)
        values = np.array([score(*(trial.on(rest) for trial in trials)) for rest in rests])
    elif members := sorted({member for trial in trials for member in trial.members}):
        values = np.array([score(*(trial.without(m) for trial in trials)) for m in members])
    else:
        return whole, whole * np.nan
    return whole, np.sqrt(len(values) - 1) * values.std(axis=0)
