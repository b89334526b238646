"""The scores of all ensembles, and their tables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from pathlib import Path

import numpy as np

from ampt._tools.csv_output import write_csv
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.ensemble.jackknife import Trial, estimate
from ampt._tools.ensemble.plan import Plan, Run
from ampt._tools.ensemble.runs import Forecasts
from ampt._tools.ensemble.skill import Skills, overall, relative_crps, skill_of
from ampt._tools.ensemble.statistics import Scores, pooled, score

ALL = ""  # in place of a quantity: the mean of their CRPS, each over the control's

_KEYS = ("quantity", "lead_hours", "level", "members")
_SCORES = ("bias", "bias_error", "spread")
_SKILL = ("rmse", "spread_skill_ratio", "fair_crps", "control_rmse", "control_crps")


@dataclass(frozen=True)
class Results:
    """All are by ensemble."""

    control: Forecast
    members: dict[str, dict[str, int]]  # their number on each date
    scores_by_date: dict[str, dict[str, dict[str, Scores]]]
    trials: dict[str, Trial]  # empty without a reference
    failures: dict[Run, str]

    @cached_property
    def scores(self) -> dict[str, dict[str, Scores]]:
        """Over all dates, by quantity."""
        return {
            name: {q: pooled([own[q] for own in dates.values()]) for q in self.control.outputs}
            for name, dates in self.scores_by_date.items()
        }

    @cached_property
    def skills(self) -> dict[str, Skills]:
        return {name: trial.on(trial.by_date) for name, trial in self.trials.items()}

    def used(self, ensemble: str) -> int:
        return sum(self.members[ensemble].values())

    def crps(self, quantity: str, ensemble: str, less: str | None = None) -> tuple[float, float]:
        """Over all later times and all levels, with its standard error. Or a difference of two."""

        def of(skills: Skills, *others: Skills) -> float:
            means = overall(
                {n: s for n, s in skills.items() if quantity in (n, ALL)}, self.control.hours
            )
            own = (
                relative_crps(means)
                if quantity == ALL
                else means[quantity].fair_crps
                if means
                else np.nan
            )
            return float(own) - sum(map(of, others))

        value, error = estimate(of, *(self.trials[name] for name in (ensemble, less) if name))
        return float(value), float(error)

    @property
    def scored(self) -> list[str]:
        """The quantities that have a reference."""
        return list(dict.fromkeys(name for skills in self.skills.values() for name in skills))


def collect(plan: Plan, forecasts: Forecasts) -> Results:
    counts, by_date, trials = {}, {}, {}
    for settings in plan.ensembles:
        name, dates, is_one_date = settings.name, {}, len(plan.dates) == 1
        ensembles, skills = forecasts.ensembles(settings), {}
        counts[name] = {date: len(members) for date, members in ensembles.items()}
        for date, members in ensembles.items():
            case, runs = forecasts.cases[date], [*members.values()]
            dates[date] = score(case, runs)
            if case.truths:
                skills[date] = skill_of(case, runs, jackknife=is_one_date)
        if dates:
            by_date[name] = dates
        if skills:
            trials[name] = Trial(skills, [*members] if is_one_date else ())
    return Results(forecasts.control, counts, by_date, trials, forecasts.failures)


def write_tables(results: Results, folder: Path) -> None:
    columns = (*_KEYS, *_SCORES, *([*_SKILL, "fair_crps_error"] if results.trials else ()))
    whole, by_date = [], []
    for name, dates in results.scores_by_date.items():
        trial = results.trials.get(name)
        whole += [
            [name, *row] for row in _rows(results, results.used(name), results.scores[name], trial)
        ]
        for date, scores in dates.items():
            own = trial and Trial({date: trial.by_date[date]}, trial.members)
            by_date += [
                [name, date, *row]
                for row in _rows(results, results.members[name][date], scores, own)
            ]
    write_csv(folder / "scores.csv", ("settings", *columns), whole)
    write_csv(folder / "scores-by-date.csv", ("settings", "date", *columns), by_date)
    differences = [
        [one, other, quantity, *results.crps(quantity, one, other)]
        for one, other in permutations(results.trials, 2)
        for quantity in (*results.scored, ALL)
    ]
    header = ("settings", "less", "quantity", "fair_crps_difference", "standard_error")
    write_csv(folder / "differences.csv", header, differences)


def _rows(
    results: Results, members: int, by_quantity: Mapping[str, Scores], trial: Trial | None
) -> Iterator[list[object]]:
    skills = trial.on(trial.by_date) if trial else {}
    for name, scores in by_quantity.items():
        columns, absent = [getattr(scores, column) for column in _SCORES], scores.bias * np.nan
        if trial and name in skills:
            _, error = estimate(lambda own: own[name].fair_crps if name in own else absent, trial)  # noqa: B023
            columns += [*(getattr(skills[name], column) for column in _SKILL), error]
        elif trial:
            columns += [absent] * (len(_SKILL) + 1)
        levels = [f"{level.value:g}" for level in results.control.outputs[name].profile] or [""]
        for record, k in np.ndindex(scores.bias.shape):
            keys = [name, f"{results.control.hours[record]:g}", levels[k], members]
            yield [*keys, *(column[record, k] for column in columns)]
