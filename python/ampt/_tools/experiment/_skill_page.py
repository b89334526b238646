"""The part of the experiment's report that compares the ensembles with the reference."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ampt._tools.ensemble import wording
from ampt._tools.ensemble.skill import overall, relative_crps
from ampt._tools.experiment._results import ALL, Results
from ampt._tools.report import Report

_CONTROL: dict[str, Any] = {
    "label": "the control",
    "color": "0.35",
    "linestyle": "--",
    "linewidth": 1.2,
}


Table = tuple[Sequence[str], list[list[object]], str]  # the header, the rows and the caption


def add_skill(report: Report, results: Results) -> None:
    report.section("Against the reference")
    report.text(_verdict(results))
    for table in skill_tables(results):
        report.table(*table)
    report.text(wording.SKILL_DEFINITIONS)
    for names in wording.in_rows(results.scored, 3):
        caption = "The fair CRPS, the RMSE, and spread over skill, by lead time."
        with report.figure(caption, rows=3, columns=len(names), height=2.2) as axes:
            for column, name in enumerate(names):
                _draw(report, results, name, axes[column :: len(names)])


def skill_tables(results: Results) -> Iterator[Table]:
    control, best = results.control, _best(results)
    titles = {name: wording.title_of_mean(control, name) for name in results.scored}
    dates = sorted({date for trial in results.trials.values() for date in trial.by_date})
    means = {name: overall(skills, control.hours) for name, skills in results.skills.items()}
    rows: list[list[object]] = [
        [ensemble, title, *wording.skill_cells(own[name]), results.crps(name, ensemble)[1]]
        for name, title in titles.items()
        for ensemble, own in means.items()
        if name in own
    ]
    origin = "dates" if len(dates) > 1 else "members, and says nothing of other dates"
    caption = (
        "Against the reference, over all levels and all lead times after the start. "
        f"A standard error comes from the scatter among the {origin}."
    )
    yield ("Settings", "Quantity", *wording.SKILL_COLUMNS, "CRPS's standard error"), rows, caption
    rows = [
        [ensemble, title, *results.crps(name, ensemble, best)]
        for name, title in (titles | {ALL: "All, each over the control's"}).items()
        for ensemble in results.trials
        if ensemble != best
    ]
    if rows:
        caption = (
            f"The fair CRPS less that of {best}. Within two standard errors, it may be chance."
        )
        yield ("Settings", "Quantity", "Difference", "Standard error"), rows, caption
    if len(dates) > 1:
        by_date = [trial.by_date for trial in results.trials.values()]
        rows = [
            [
                date,
                *(
                    relative_crps(overall(own[date], control.hours)) if date in own else None
                    for own in by_date
                ),
            ]
            for date in dates
        ]
        yield ("Date", *results.trials), rows, "The fair CRPS over the control's, by date."


def _best(results: Results) -> str:
    hours = results.control.hours
    return min(results.skills, key=lambda name: relative_crps(overall(results.skills[name], hours)))


def _verdict(results: Results) -> str:
    best = _best(results)
    ratio, _ = results.crps(ALL, best)
    if math.isnan(ratio):
        return "The control equals the reference, so no ensemble can do better."
    score = f"{wording.against_control(ratio)}, on average over the quantities"
    if len(results.trials) == 1:
        return f"The CRPS of {best} is {score}."
    gaps = {name: results.crps(ALL, name, best) for name in results.trials if name != best}
    close = [name for name, (gap, error) in gaps.items() if not gap > 2 * error]
    doubt = f" Its lead over {', '.join(close)} may be chance." * bool(close)
    return f"Of the {len(gaps) + 1} ensembles, {best} has the lowest CRPS. It is {score}.{doubt}"


def _draw(report: Report, results: Results, name: str, panels: Sequence[Axes]) -> None:
    crps, rmse, ratio = panels
    means = {n: skills[name].mean(1) for n, skills in results.skills.items() if name in skills}
    first = next(iter(means.values()))
    known = ~np.isnan(first.control_crps)
    hours = results.control.hours[known]
    crps.plot(hours, first.control_crps[known], **_CONTROL)
    rmse.plot(hours, first.control_rmse[known], **_CONTROL)
    for ensemble, mean in means.items():
        style = report.style(ensemble)
        style.update(markersize=2.5, linewidth=1.2)
        crps.plot(hours, mean.fair_crps[known], **style)
        rmse.plot(hours, mean.rmse[known], **style)
        ratio.plot(hours, mean.spread_skill_ratio[known], **style)
    ratio.sharex(crps)
    crps.set(title=wording.title_of_mean(results.control, name), ylabel="Fair CRPS")
    rmse.set(ylabel="RMSE")
    ratio.axhline(1, color="0.4", linewidth=0.8)
    ratio.set(xlabel="Lead time (h)", ylabel="Spread / skill")
    for panel in panels:
        panel.set_ylim(bottom=0)
