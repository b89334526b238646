"""Titles, tables and paragraphs that the reports of `experiment` and `tune` share."""

from collections.abc import Mapping, Sequence

from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.ensemble.plan import Run
from ampt._tools.ensemble.skill import Skill
from ampt._tools.report import Report

METHOD_ONLY = (
    "These forecasts come from a simple demo model, and are compared with no observation. "
    "They show the method, not forecast skill."
)
SKILL_DEFINITIONS = (
    "RMSE is that of the ensemble mean. Spread / skill is 1 for a reliable ensemble, and above 1 "
    "where it is too wide. The fair CRPS is what infinitely many such members would score; the "
    "control's CRPS is its mean absolute error. Lower is better."
)
SKILL_COLUMNS = ("RMSE", "Control's", "Spread / skill", "Fair CRPS", "Control's", "Change (%)")


def with_units(label: str, units: str) -> str:
    return f"{label} ({units})" if units else label


def title(control: Forecast, name: str) -> str:
    output = control.outputs[name]
    hours = f" in {output.accumulation / 3600:g} h" if output.accumulation else ""
    return with_units(output.title + hours, output.units)


def title_of_mean(control: Forecast, name: str) -> str:
    levels = control.outputs[name].profile
    where = f", {levels[0]}" if len(levels) == 1 else f", {len(levels)} levels" * bool(levels)
    return title(control, name) + where


def skill_cells(mean: Skill) -> list[float]:
    """The SKILL_COLUMNS of a mean over lead times and levels."""
    cells = (mean.rmse, mean.control_rmse, mean.spread_skill_ratio, mean.fair_crps)
    return [*map(float, (*cells, mean.control_crps, 100 * (mean.relative_crps - 1)))]


def against_control(relative_crps: float) -> str:
    """Completes 'its CRPS is …'."""
    if abs(relative_crps - 1) < 0.005:
        return "the same as the control's"
    side = "below the control's" if relative_crps < 1 else "above the control's, which is worse"
    return f"{100 * abs(relative_crps - 1):.0f} % {side}"


def add_failures(report: Report, failures: Mapping[Run, str]) -> None:
    if not failures:
        return
    report.section("Members left out")
    report.text(
        "The scores describe the members that finished, and may flatter settings that lost "
        "some. A date with fewer than two members left does not count for those settings.",
        warning=True,
    )
    report.table(
        ["Settings", "Date", "Member", "Why"],
        [[run.settings.name, run.date, run.member, why] for run, why in failures.items()],
    )


def in_rows(names: Sequence[str], width: int) -> list[Sequence[str]]:
    return [names[start : start + width] for start in range(0, len(names), width)]
