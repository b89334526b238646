"""The report's figures, of the kinds that the paper has."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from ampt._tools.report import Report
from ampt._tools.scores import Floats, Scores, roc_curve
from ampt._tools.significance import BOOTSTRAP_SAMPLES, SIGNIFICANCE_LEVEL
from ampt._tools.verify._comparison import Comparison
from ampt._tools.verify._summary import ALL_TITLES, EVENT_TITLES, Summary

_GUIDE: dict[str, Any] = {"color": "#777777", "linewidth": 0.8, "zorder": 1}
_MOST_GROUPS_DRAWN = 40


def draw_error_and_spread(report: Report, summaries: Sequence[Summary]) -> None:
    first = summaries[0]
    if first.by_lead:
        _error_and_spread(report, summaries)
    if len(first.by_level) > 1:
        _profiles(report, summaries)
    for column, groups in first.by_column.items():
        if 1 < len(groups) <= _MOST_GROUPS_DRAWN:
            _by_column(report, summaries, column)
    _rank_histogram(report, summaries)


def _values(groups: Mapping[Any, Scores], name: str) -> Floats:
    return np.array([getattr(scores, name) for scores in groups.values()])


def _by_lead(report: Report, axes: Axes, summaries: Sequence[Summary], name: str) -> None:
    for summary in summaries:
        values = _values(summary.by_lead, name)
        line = "--" if name == "spread" else "-"
        axes.plot(list(summary.by_lead), values, linestyle=line, **report.style(summary.name))
    axes.set(xlabel="lead time (h)", ylabel=_unit_of(name, summaries), title=ALL_TITLES[name])
    span = np.ptp(list(summaries[0].by_lead))
    if hours := [step for step in (3, 6, 12, 24, 48) if 3 <= span / step <= 8]:
        axes.xaxis.set_major_locator(MultipleLocator(hours[0]))
    _mark_if_undefined(axes)


def _unit_of(name: str, summaries: Sequence[Summary]) -> str:
    return summaries[0].subject.units if name in ("bias", "rmse", "spread", "crps") else ""


def _mark_if_undefined(axes: Axes) -> None:
    if not any(np.isfinite(line.get_xydata()).all(axis=1).any() for line in axes.lines):
        axes.text(0.5, 0.5, "undefined", ha="center", va="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])


def _error_and_spread(report: Report, summaries: Sequence[Summary]) -> None:
    caption = (
        "Left: RMSE of the ensemble mean (solid) and spread (dashed), which should nearly meet. "
        "Right: CRPS; the lower the better."
    )
    with report.figure(caption, columns=2) as (left, right):
        _by_lead(report, left, summaries, "rmse")
        _by_lead(report, left, summaries, "spread")
        left.set(title="RMSE and spread", ylim=(0, 1.08 * left.get_ylim()[1]))
        _by_lead(report, right, summaries, "crps")
    caption = (
        "Left: spread against bias, one symbol for each lead time. Right: the spread-skill "
        "ratio; under 1, the ensemble is too sure of itself."
    )
    with report.figure(caption, columns=2) as (left, right):
        for summary in summaries:
            bias, spread = (_values(summary.by_lead, name) for name in ("bias", "spread"))
            left.plot(bias, spread, linestyle="", **report.style(summary.name))
        _mark_if_undefined(left)
        left.axvline(0, **_GUIDE)
        left.set(xlabel="bias", ylabel="spread", title="spread against bias")
        _by_lead(report, right, summaries, "spread_skill_ratio")
        right.axhline(1, **_GUIDE)
        right.set_ylim(0, max(1.1, right.get_ylim()[1]))


def _profiles(report: Report, summaries: Sequence[Summary]) -> None:
    levels = list(summaries[0].by_level)
    is_pressure = any({850 * unit, 500 * unit} <= set(levels) for unit in (1, 100))  # hPa, Pa
    caption = "Profiles of RMSE (solid), spread (dashed) and bias, over all lead times."
    with report.figure(caption, columns=2, height=4) as (left, right):
        for summary in summaries:
            for axes, name, line in (
                (left, "rmse", "-"),
                (left, "spread", "--"),
                (right, "bias", "-"),
            ):
                values = _values(summary.by_level, name)
                axes.plot(values, levels, linestyle=line, **report.style(summary.name))
        for axes, title in ((left, "RMSE and spread"), (right, "bias")):
            axes.axvline(0, **_GUIDE)
            axes.set(title=title, xlabel=_unit_of("bias", summaries), ylabel="level")
            axes.yaxis.set_inverted(is_pressure)


def _by_column(report: Report, summaries: Sequence[Summary], column: str) -> None:
    labels = [label[:30] for label in summaries[0].by_column[column]]
    caption = f"CRPS and the spread-skill ratio for each {column}, over all lead times."
    with report.figure(caption, columns=2, height=1.4 + 0.2 * len(labels)) as panels:
        for axes, name in zip(panels, ("crps", "spread_skill_ratio"), strict=True):
            for summary in summaries:
                values = _values(summary.by_column[column], name)
                axes.plot(values, range(len(labels)), linestyle="", **report.style(summary.name))
            axes.set_yticks(range(len(labels)), labels)
            axes.set(
                title=ALL_TITLES[name],
                xlabel=_unit_of(name, summaries),
                ylim=(len(labels) - 0.5, -0.5),
            )
        panels[1].axvline(1, **_GUIDE)


def _rank_histogram(report: Report, summaries: Sequence[Summary]) -> None:
    caption = (
        "The rank of the observation among the members, over all cases. A perfect ensemble is "
        "flat at the line. A U means too little spread, and a slope means bias."
    )
    with report.figure(caption, columns=len(summaries), height=2.8) as panels:
        shares = [np.array(s.overall.rank_histogram) / s.overall.n for s in summaries]
        for axes, summary, share in zip(panels, summaries, shares, strict=True):
            colour = report.style(summary.name)["color"]
            axes.bar(np.arange(share.size) + 1, share, color=colour, label=summary.name)
            axes.axhline(1 / share.size, **_GUIDE)
            axes.set(xlabel="rank", ylabel="share of cases", title="rank histogram")
            axes.set_ylim(0, 1.05 * max(map(np.max, shares)))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def draw_event(report: Report, summaries: Sequence[Summary]) -> None:
    if summaries[0].by_lead:
        caption = (
            "Lower is better for the Brier score and its reliability, and higher for its "
            "resolution and the ROC area. A gap is a lead time at which a score is undefined."
        )
        with report.figure(caption, rows=2, columns=2, height=2.8) as panels:
            for axes, name in zip(panels, EVENT_TITLES, strict=True):
                _by_lead(report, axes, summaries, name)
    caption = (
        "Over all cases. Reliable probabilities lie on the diagonal; a good ROC curve far above it."
    )
    with report.figure(caption, columns=2, height=3.8) as (left, right):
        for summary in summaries:
            cases, events = summary.tally.totals["all"][""].outcomes()
            used = np.flatnonzero(cases)
            style = report.style(summary.name)
            left.plot(used / summary.tally.size, events[used] / cases[used], **style)
            right.plot(*roc_curve(cases, events), **style)
        _mark_if_undefined(right)
        left.set(xlabel="forecast probability", ylabel="observed frequency", title="reliability")
        right.set(xlabel="false-alarm rate", ylabel="hit rate", title="ROC curve")
        for axes in (left, right):
            axes.plot([0, 1], [0, 1], **_GUIDE)


def draw_significance(report: Report, comparison: Comparison) -> None:
    verdicts = {ALL_TITLES[name]: verdict for name, verdict in comparison.verdicts.items()}
    floor = 1 / BOOTSTRAP_SAMPLES
    caption = (
        f"Left: p-values; left of the line at {SIGNIFICANCE_LEVEL} the candidate is significantly "
        f"better, and values under {floor:g} are drawn there. Right: the candidate's gain over "
        "the baseline, one dot for each period."
    )
    with report.figure(caption, columns=2) as (left, right):
        rows = np.arange(len(verdicts))
        for test, marker in (("Student", "x"), ("bootstrap", "o")):
            p = np.maximum([getattr(v, f"p_{test.lower()}") for v in verdicts.values()], floor)
            left.plot(p, rows, marker, color="black", fillstyle="none", markersize=7, label=test)
        left.set(xlim=(floor / 2, 1.5), xscale="log", xlabel="p-value")
        for row, (name, verdict) in enumerate(comparison.verdicts.items()):
            ours, theirs = np.array(
                [(period.candidate[name], period.baseline[name]) for period in comparison.periods]
            ).T
            sign = 1 if verdict.better == "higher" else -1
            gain = 100 * sign * (ours - theirs) / (abs(verdict.baseline) or np.nan)
            right.plot(gain, np.full(gain.size, row), "o", color="black", alpha=0.4)
        right.set(xlabel="gain (% of the baseline's mean)")
        for axes, line in ((left, SIGNIFICANCE_LEVEL), (right, 0)):
            _mark_if_undefined(axes)
            axes.axvline(line, **_GUIDE)
            axes.set(yticks=rows, yticklabels=list(verdicts), ylim=(len(rows) - 0.5, -0.5))
