"""The experiment's report, and its summary for the terminal."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ampt._tools.ensemble import wording
from ampt._tools.ensemble.plan import Plan
from ampt._tools.ensemble.scoring import Scoring
from ampt._tools.ensemble.statistics import Scores
from ampt._tools.experiment._ensembles import BIAS_STUDY, SOIL_STUDY
from ampt._tools.experiment._results import Results
from ampt._tools.experiment._skill_page import add_skill, skill_tables
from ampt._tools.gridded.values import Array
from ampt._tools.printing import print_table
from ampt._tools.report import Report

_DEFINITIONS = (
    "Bias is the domain mean of the ensemble mean less the control. Spread is the root of the "
    "domain mean of the unbiased ensemble variance. A bias within two standard errors of zero "
    "may be due to the small number of members."
)
_SPIN_UP_HOURS = 3.0  # the paper's figures of spread against bias begin here
_COLUMNS = (
    "Settings",
    "Quantity",
    "Members",
    "Spread",
    "Bias",
    "Standard error",
    "|Bias| / spread",
)


def write_report(
    plan: Plan, scoring: Scoring, results: Results, path: Path, *, paper: bool
) -> None:
    report = Report("Bias and spread of ensemble forecasts")
    if plan.on_demo_model:
        report.text(wording.METHOD_ONLY, warning=True)
    wording.add_failures(report, results.failures)
    if results.skills:
        add_skill(report, results)
    for heading, ensembles in _studies(results, paper).items():
        report.section(heading)
        report.text(_DEFINITIONS)
        _compare(report, results, ensembles)
    report.section("What was run")
    for line in (*plan.describe(), *scoring.describe()):
        report.text(line)
    if absent := [name for name in scoring.quantities if name not in results.control.quantities]:
        report.text(f"Not found in the model's output: {', '.join(absent)}. See --variable.")
    report.table(
        ["Settings", "Members used", "Scheme", "Fields"],
        [
            [
                settings.name,
                results.used(settings.name),
                (config := settings.config).scheme,
                ", ".join(
                    {"none": (), "sppt": config.sppt.fields}.get(config.scheme, config.fields)
                ),
            ]
            for settings in plan.ensembles
        ],
    )
    report.write(path)


def print_summary(plan: Plan, results: Results) -> None:
    if results.scores:
        print(f"At hour {results.control.hours[-1]:g}:")
        print_table(_COLUMNS, _summary(results, list(results.scores)))
    if results.skills:
        for header, rows, caption in skill_tables(results):
            print(f"{caption.partition('. ')[0].rstrip('.')}:")
            print_table(header, rows)
    if results.failures:
        print(f"Members left out: {len(results.failures)}. The report says why.")
    if plan.on_demo_model:
        print(wording.METHOD_ONLY)


def _studies(results: Results, paper: bool) -> dict[str, list[str]]:
    studies: dict[str, Sequence[str]] = {"Against the control": list(results.scores)}
    if paper:
        own = [name for name in results.scores if name not in BIAS_STUDY + SOIL_STUDY]
        studies = {
            "Temperature and humidity perturbations": BIAS_STUDY,
            "Soil perturbations": SOIL_STUDY,
            "Your settings": ["SPPT", *own] if own else [],
        }
    scored = {h: [n for n in names if n in results.scores] for h, names in studies.items()}
    return {heading: names for heading, names in scored.items() if names}


def _summary(results: Results, ensembles: Sequence[str]) -> list[list[object]]:
    """The last lead time. Biases can cancel between levels, so the largest has a row of its own."""
    rows: list[list[object]] = []

    def add(ensemble: str, title: str, spread: float, bias: float, error: float | str) -> None:
        ratio = abs(bias) / spread if spread > 0 else None
        rows.append([ensemble, title, results.used(ensemble), spread, bias, error, ratio])

    for name, output in results.control.outputs.items():
        for ensemble in ensembles:
            scores, title = results.scores[ensemble][name], wording.title(results.control, name)
            k = int(np.argmax(np.nan_to_num(np.abs(scores.bias[-1]))))
            if len(output.profile) < 2:
                title = wording.title_of_mean(results.control, name)
            else:
                spread, bias = (float(values[-1]) for values in _over_levels(scores))
                add(ensemble, wording.title_of_mean(results.control, name), spread, bias, "")
                title = f"  most biased: {output.profile[k]}"
            add(ensemble, title, scores.spread[-1, k], scores.bias[-1, k], scores.bias_error[-1, k])
    return rows


def _compare(report: Report, results: Results, ensembles: Sequence[str]) -> None:
    hours = results.control.hours
    report.table(_COLUMNS, _summary(results, ensembles), f"At hour {hours[-1]:g}.")
    surface = [name for name, output in results.control.outputs.items() if len(output.profile) < 2]
    aloft = [name for name in results.control.quantities if name not in surface]
    settled = hours >= (_SPIN_UP_HOURS if hours[-1] > _SPIN_UP_HOURS else hours[1])
    records = np.flatnonzero(settled).tolist()
    span = f"hours {hours[settled][0]:g} to {hours[-1]:g}"

    for names in wording.in_rows(surface, 3):
        caption = f"Spread against bias. Each symbol is one lead time, for {span}."
        with report.figure(caption, columns=len(names)) as axes:
            for panel, name in zip(axes, names, strict=True):
                for ensemble in ensembles:
                    spread, bias = _over_levels(results.scores[ensemble][name])
                    panel.plot(bias[settled], spread[settled], ls="", **report.style(ensemble))
                panel.set(
                    title=wording.title(results.control, name), xlabel="Bias", ylabel="Spread"
                )
                panel.set_ylim(bottom=0)
                _mark_zero_bias(panel)
        caption = "Spread and bias by lead time. Shading is two standard errors of the bias."
        with report.figure(caption, rows=2, columns=len(names), height=2.6) as axes:
            for column, name in enumerate(names):
                _draw_lead_times(report, results, ensembles, name, axes[column :: len(names)])

    for names in wording.in_rows(aloft, 2):
        caption = f"Spread and bias by level, averaged over {span}."
        with report.figure(caption, columns=2 * len(names), height=4.0) as axes:
            for column, name in enumerate(names):
                panels = axes[2 * column : 2 * column + 2]
                _draw_profiles(report, results, ensembles, name, panels, records)


def _draw_lead_times(
    report: Report, results: Results, ensembles: Sequence[str], name: str, panels: Sequence[Axes]
) -> None:
    upper, lower = panels
    for ensemble in ensembles:
        scores = results.scores[ensemble][name]
        style = report.style(ensemble)
        style.update(markersize=2.5, linewidth=1.2)
        bias, margin = scores.bias[:, 0], 2 * scores.bias_error[:, 0]
        upper.plot(results.control.hours, scores.spread[:, 0], **style)
        lower.plot(results.control.hours, bias, **style)
        lower.fill_between(
            results.control.hours,
            bias - margin,
            bias + margin,
            color=style["color"],
            alpha=0.1,
            lw=0,
        )
    upper.set(title=wording.title(results.control, name), ylabel="Spread")
    lower.set(xlabel="Lead time (h)", ylabel="Bias")
    lower.axhline(0, color="0.4", linewidth=0.8)


def _draw_profiles(
    report: Report,
    results: Results,
    ensembles: Sequence[str],
    name: str,
    panels: Sequence[Axes],
    records: list[int],
) -> None:
    left, right = panels
    profile = results.control.outputs[name].profile
    levels = [level.value for level in profile]
    for ensemble in ensembles:
        scores, style = results.scores[ensemble][name], report.style(ensemble)
        left.plot(np.sqrt(np.mean(scores.spread[records] ** 2, axis=0)), levels, **style)
        right.plot(np.mean(scores.bias[records], axis=0), levels, **style)
    left.set(
        title=wording.title(results.control, name),
        xlabel="Spread",
        ylabel=wording.with_units(profile[0].name, profile[0].units),
    )
    right.set(title=wording.title(results.control, name), xlabel="Bias")
    right.tick_params(labelleft=False)
    _mark_zero_bias(right)
    if profile[0].kind == "pressure":
        left.invert_yaxis()
        right.invert_yaxis()


def _mark_zero_bias(panel: Axes) -> None:
    panel.axvline(0, color="0.4", linewidth=0.8)
    panel.xaxis.set_major_locator(MaxNLocator(4))


def _over_levels(scores: Scores) -> tuple[Array, Array]:
    return np.sqrt(np.mean(scores.spread**2, axis=1)), np.mean(scores.bias, axis=1)
