"""The scores of all ensembles, and their table."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ampt._tools.csv_output import write_csv
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.ensemble.plan import Plan, Run
from ampt._tools.ensemble.runs import Forecasts
from ampt._tools.ensemble.skill import Skill, pooled_skill
from ampt._tools.ensemble.statistics import Scores, pooled, score

_KEYS = ("settings", "quantity", "lead_hours", "level", "members")
_SCORES = ("bias", "bias_error", "spread")
_SKILL = ("rmse", "spread_skill_ratio", "fair_crps", "control_rmse", "control_crps")


@dataclass(frozen=True)
class Results:
    control: Forecast
    scores: dict[str, dict[str, Scores]]  # by ensemble, then quantity
    skills: dict[str, dict[str, Skill]]  # the same; empty without a reference
    forecasts_used: dict[str, int]
    failures: dict[Run, str]
    notes: list[str]


def collect(plan: Plan, forecasts: Forecasts) -> Results:
    scores, skills, used = {}, {}, {}
    for settings in plan.ensembles:
        ensembles = forecasts.ensembles(settings)
        used[settings.name] = sum(len(members) for _, members in ensembles)
        if cases := [score(case.control, members, case.weights) for case, members in ensembles]:
            scores[settings.name] = {q: pooled([case[q] for case in cases]) for q in cases[0]}
        if against_reference := pooled_skill(ensembles):
            skills[settings.name] = against_reference
    return Results(forecasts.control, scores, skills, used, forecasts.failures, forecasts.notes)


def write_table(results: Results, path: Path) -> None:
    of_skill = _SKILL if results.skills else ()
    rows = []
    for ensemble, by_quantity in results.scores.items():
        members = results.forecasts_used[ensemble]
        for name, scores in by_quantity.items():
            skill = results.skills.get(ensemble, {}).get(name)
            absent = np.full_like(scores.bias, np.nan)
            columns = [getattr(scores, column) for column in _SCORES]
            columns += [getattr(skill, column) if skill else absent for column in of_skill]
            levels = [f"{level:g}" for level in results.control.layouts[name].levels] or [""]
            for record, k in np.ndindex(scores.bias.shape):
                keys = [ensemble, name, f"{results.control.hours[record]:g}", levels[k], members]
                rows.append([*keys, *(column[record, k] for column in columns)])
    write_csv(path, (*_KEYS, *_SCORES, *of_skill), rows)
