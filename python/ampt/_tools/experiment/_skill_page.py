"""The part of the experiment's report that compares the ensembles with the reference."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ampt._tools.ensemble import wording
from ampt._tools.ensemble.skill import overall, relative_crps
from ampt._tools.experiment._results import Results
from ampt._tools.report import Report

_CONTROL: dict[str, Any] = {
    "label": "the control",
    "color": "0.35",
    "linestyle": "--",
    "linewidth": 1.2,
}


def add_skill(report: Report, results: Results) -> None:
    report.section("Against the reference")
    report.text(_verdict(results))
    header, rows = skill_table(results)
    report.table(header, rows, "Over all lead times after the start, and all levels.")
    report.text(wording.SKILL_DEFINITIONS)
    for names in wording.in_rows(_scored(results), 3):
        caption = "The fair CRPS, the RMSE, and spread over skill, by lead time."
        with report.figure(caption, rows=3, columns=len(names), height=2.2) as axes:
            for column, name in enumerate(names):
                _draw(report, results, name, axes[column :: len(names)])


def skill_table(results: Results) -> tuple[Sequence[str], list[list[object]]]:
    control = results.control
    means = {name: overall(skills, control.hours) for name, skills in results.skills.items()}
    rows: list[list[object]] = [
        [ensemble, wording.title_of_mean(control, name), *wording.skill_cells(own[name])]
        for name in _scored(results)
        for ensemble, own in means.items()
        if name in own
    ]
    return ("Settings", "Quantity", *wording.SKILL_COLUMNS), rows


def _scored(results: Results) -> list[str]:
    return list(dict.fromkeys(name for skills in results.skills.values() for name in skills))


def _verdict(results: Results) -> str:
    hours = results.control.hours
    ratios = {name: relative_crps(overall(own, hours)) for name, own in results.skills.items()}
    best = min(ratios, key=ratios.__getitem__)
    if math.isnan(ratios[best]):
        return "The control equals the reference, so no ensemble can do better."
    score = f"{wording.against_control(ratios[best])}, on average over the quantities"
    if len(ratios) == 1:
        return f"The CRPS of {best} is {score}."
    return f"Of the {len(ratios)} ensembles, {best} has the lowest CRPS. It is {score}."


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
