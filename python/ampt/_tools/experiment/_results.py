"""The scores of all ensembles, and their table."""

import csv
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ampt._errors import AmptError
from ampt._tools.ensemble.forecast import Array, Layout, Quantity, layout, lead_hours, opened
from ampt._tools.ensemble.statistics import Scores, pooled, score
from ampt._tools.experiment._plan import Plan, Run
from ampt._tools.printing import printable


@dataclass(frozen=True)
class Results:
    hours: Array
    quantities: dict[str, Quantity]
    layouts: dict[str, Layout]
    scores: dict[str, dict[str, Scores]]  # by ensemble, then quantity
    forecasts_used: dict[str, int]
    failures: dict[Run, str]


def collect(plan: Plan, quantities: dict[str, Quantity], failures: dict[Run, str]) -> Results:
    """A date counts for an ensemble if at least two of its members finished."""
    controls = [run for run in plan.runs if run.member == 0]
    hours, layouts = _axes(controls[0], quantities)
    for control in controls[1:]:
        other_hours, other_layouts = _axes(control, quantities)
        if other_layouts != layouts or not _same_times(hours, other_hours):
            raise AmptError(f"{control.label} has other times or levels than {controls[0].label}.")
    scores, used = {}, {}
    for settings in plan.ensembles:
        good = [run for run in plan.runs if run.settings is settings and run not in failures]
        cases, used[settings.name] = [], 0
        for control in controls:
            members = [run.forecast for run in good if run.date == control.date]
            if len(members) >= 2:
                cases.append(score(control.forecast, members, quantities))
                used[settings.name] += len(members)
            else:
                note = f"{settings.name} is scored without {control.date}: it has too few members."
                print(printable(note), file=sys.stderr)
        if cases:
            scores[settings.name] = {q: pooled([case[q] for case in cases]) for q in quantities}
    return Results(hours, quantities, layouts, scores, used, failures)


def write_table(results: Results, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8", errors="replace") as stream:
        table = csv.writer(stream)
        table.writerow(
            [
                "settings",
                "quantity",
                "lead_hours",
                "level",
                "members",
                "bias",
                "bias_error",
                "spread",
            ]
        )
        for ensemble, by_quantity in results.scores.items():
            members = results.forecasts_used[ensemble]
            for name, scores in by_quantity.items():
                levels = [f"{level:g}" for level in results.layouts[name].levels] or [""]
                for record, k in np.ndindex(scores.bias.shape):
                    values = [v[record, k] for v in (scores.bias, scores.bias_error, scores.spread)]
                    hour = f"{results.hours[record]:g}"
                    table.writerow([ensemble, name, hour, levels[k], members, *map(float, values)])


def _axes(control: Run, quantities: dict[str, Quantity]) -> tuple[Array, dict[str, Layout]]:
    with opened(control.forecast) as dataset:
        hours = lead_hours(dataset, next(iter(quantities.values())))
        return hours, {name: layout(dataset, quantity) for name, quantity in quantities.items()}


def _same_times(hours: Array, other: Array) -> bool:
    return len(hours) == len(other) and np.allclose(hours, other, atol=1e-3)
