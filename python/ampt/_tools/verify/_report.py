"""The HTML report: the verdict, the tables, and then the figures."""

import math
from collections.abc import Sequence
from pathlib import Path

from ampt._tools.report import Report
from ampt._tools.significance import SIGNIFICANCE_LEVEL, VERDICT_HEADER, verdict_rows
from ampt._tools.verify._comparison import Comparison, tested_value
from ampt._tools.verify._figures import draw_error_and_spread, draw_event, draw_significance
from ampt._tools.verify._results import Result
from ampt._tools.verify._summary import ALL_TITLES, EVENT_TITLES, TITLES, group_title
from ampt._tools.verify._verdict import change, direction, judgement, leading_score


def write_report(path: Path, title: str, results: Sequence[Result], notes: Sequence[str]) -> None:
    names = " against ".join(summary.name for summary in results[0].summaries)
    variable, units, _ = results[0].summaries[0].subject
    what = f"{variable}{f' ({units})' * bool(units)} in " * bool(variable and len(results) == 1)
    report = Report(f"Verification of {what}{names if len(results) == 1 else title}")
    for result in results:
        report.verdict(result.verdict())
        _scores(report, result)
    if notes:
        report.section("Notes")
    for note in notes:
        report.text(note, warning=True)
    for result in results:
        report.section(result.labelled("Error and spread"))
        draw_error_and_spread(report, result.summaries)
        if event := result.summaries[0].event:
            report.section(result.labelled(f"The event {event}"))
            draw_event(report, result.summaries)
        if (comparison := result.comparison) and len(comparison.periods) > 1:
            report.section(result.labelled("Significance"))
            verdicts = {ALL_TITLES[name]: test for name, test in comparison.verdicts.items()}
            caption = (
                "One-sided tests on the scores of each period: a p near 0 says better, and one "
                "near 1 worse. The scores are means over the periods."
            )
            report.table(VERDICT_HEADER, verdict_rows(verdicts), caption)
            draw_significance(report, comparison)
    report.write(path)


def _scores(report: Report, result: Result) -> None:
    first = result.summaries[0]
    report.section(result.labelled("Scores"))
    variable, units, observations = first.subject
    report.text(
        f"Variable: {variable or 'not named'}. Unit: {units or 'not stated'}. "
        f"Observations: {observations}."
    )
    if result.comparison:
        report.text(result.comparison.contents())
        _side_by_side(report, result.comparison)
        _by_group(report, result.comparison)
    else:
        report.table(*first.table())
    report.text(
        "Bias and RMSE are those of the ensemble mean. Spread/skill and the fair CRPS are "
        "corrected for the ensemble's size; a perfect ensemble has a spread/skill of 1."
        + (f" Brier score and ROC area are for the event {first.event}." if first.event else "")
    )
    for summary in result.summaries:
        report.text(f"{summary.name}: {summary.contents()}")


def _side_by_side(report: Report, comparison: Comparison) -> None:
    ours, theirs = comparison.candidate, comparison.baseline
    names = [*TITLES, *(EVENT_TITLES if ours.event else ())]
    rows: list[list[object]] = []
    for name in ("absolute_bias" if name == "bias" else name for name in names):
        values = (tested_value(summary.overall, name) for summary in (ours, theirs))
        percent = _rounded(change(name, ours.overall, theirs.overall))
        rows.append([ALL_TITLES[name], *values, percent, judgement(name, comparison)])
    report.table(
        ["score", ours.name, theirs.name, "change", f"{ours.name} is"],
        rows,
        f"Over all {ours.overall.n} common cases. Significant means p < {SIGNIFICANCE_LEVEL} "
        "in Student's test. Spread/skill is better nearer to 1.",
    )


def _by_group(report: Report, comparison: Comparison) -> None:
    ours, theirs = comparison.candidate, comparison.baseline
    leading = leading_score(comparison)
    names = [
        "bias",
        "rmse",
        "spread",
        "spread_skill_ratio",
        leading,
        *(["brier"] if ours.event else []),
    ]
    rows: list[list[object]] = []
    for (by, label, one), (_, _, other) in zip(ours.groups(), theirs.groups(), strict=True):
        mine, baseline = ([getattr(scores, name) for name in names] for scores in (one, other))
        outcome = _rounded(change(leading, one, other)), direction(leading, one, other)
        rows.append([group_title(by, label), one.n, ours.name, *mine, *outcome])
        rows.append(["", "", theirs.name, *baseline, "", ""])
    title = ALL_TITLES[leading]
    header = ["", "cases", "ensemble", *(ALL_TITLES[name] for name in names), f"{title} change", ""]
    if len(rows) > 2:
        report.table(header, rows, f"The last column goes by the {title}, and is not tested.")


def _rounded(percent: float) -> str:
    return f"{percent:+.1f} %" if math.isfinite(percent) else ""
