"""The report of a tuning, its table of rounds, and its summary for the terminal."""

import math
from pathlib import Path

from matplotlib.ticker import LogLocator

from ampt._tools.csv_output import write_csv
from ampt._tools.ensemble import wording
from ampt._tools.ensemble.plan import Plan
from ampt._tools.ensemble.scoring import Scoring
from ampt._tools.printing import print_table
from ampt._tools.report import Report
from ampt._tools.tune._amplitudes import amplitudes
from ampt._tools.tune._search import RESCALINGS, Round, Search, least

_ROUNDS = ("Round", "Factor", "Members", "CRPS / control's", "Estimated best factor")
_METHOD = (
    "Each round runs an ensemble with all amplitudes multiplied by one factor. Rescaling its "
    "members about the control estimates the CRPS at other factors, and the next round checks the "
    "best of them. The fair CRPS of each quantity is divided by the control's, and these ratios "
    "are averaged."
)
_ONE_CASE = (
    "A factor found on few cases fits those cases. Perturbations of the physics also make up here "
    "for any error of the initial state, the boundaries and the reference."
)


def write_report(plan: Plan, scoring: Scoring, search: Search, path: Path) -> None:
    best = search.best()
    report = Report(f"The amplitude of {plan.ensembles[0].name}")
    report.text(_verdict(search))
    for doubt in _doubts(plan, search):
        report.text(doubt, warning=True)
    report.table(*_settings_table(plan, best), "The tuned values are in tuned.nml.")

    report.section("The rounds")
    report.text(_METHOD)
    report.table(_ROUNDS, _rounds(search))
    _draw_curves(report, search)

    report.section("Each quantity")
    control = best.forecasts.control
    report.table(
        ("Quantity", "Factor", *wording.SKILL_COLUMNS, "Its own best factor"),
        [
            [
                wording.title_of_mean(control, name),
                one.factor,
                *wording.skill_cells(mean),
                one.factor * least(mean.further_crps) if mean.variance > 0 else None,
            ]
            for name in best.means
            for one in {id(one): one for one in (search.scored[0], best)}.values()
            if (mean := one.means.get(name))
        ],
        "The first round and the best, over all lead times after the start, and all levels.",
    )
    report.text(wording.SKILL_DEFINITIONS)
    report.text(_ONE_CASE)
    failures = {run: why for one in search.rounds for run, why in one.forecasts.failures.items()}
    wording.add_failures(report, failures)
    report.section("What was run")
    for line in (*plan.describe(), *scoring.describe()):
        report.text(line)
    report.write(path)


def write_table(search: Search, path: Path) -> None:
    header = ("round", "factor", "members", "relative_crps", "estimated_best_factor")
    write_csv(path, header, _rounds(search))


def print_summary(plan: Plan, search: Search) -> None:
    print_table(_ROUNDS, _rounds(search))
    print()
    print_table(*_settings_table(plan, search.best()))
    print("", _verdict(search), *_doubts(plan, search), sep="\n")


def _rounds(search: Search) -> list[list[float]]:
    return [
        [n, one.factor, len(one.forecasts.members), one.relative_crps, one.factor * one.rescaling]
        for n, one in enumerate(search.rounds, 1)
    ]


def _settings_table(plan: Plan, best: Round) -> tuple[tuple[str, ...], list[list[object]]]:
    given, tuned = amplitudes(plan.ensembles[0].config), amplitudes(best.settings.config)
    return ("Setting", "Given", "Tuned"), [[name, given[name], tuned[name]] for name in given]


def _verdict(search: Search) -> str:
    first, best = search.rounds[0], search.best()
    verdict = (
        f"The best factor on the amplitudes is {best.factor:g}. With it the CRPS is "
        f"{wording.against_control(best.relative_crps)}."
    )
    if best is first or not first.means:
        return verdict
    return f"{verdict} As given, it is {wording.against_control(first.relative_crps)}."


def _doubts(plan: Plan, search: Search) -> list[str]:
    doubts = []
    if search.is_on_plateau:
        low, high = sorted(one.factor for one in search.scored[-2:])
        doubts.append(
            f"The search stopped on a plateau: from the factor {low:g} to {high:g} the spread "
            "hardly changes. A clip, a limit or other perturbations set it there."
        )
    elif not search.has_settled:
        following = search.next_factor()
        advice = f" More --rounds would try {following:g}." if following else ""
        doubts.append(f"The search had not settled after {len(search.rounds)} rounds.{advice}")
    best = search.best()
    given, tuned = plan.ensembles[0].config.sppt, best.settings.config.sppt
    if tuned != given and not math.isclose(tuned.clip, best.factor * given.clip, rel_tol=1e-3):
        doubts.append(
            f"SPPT's clip is held at {tuned.clip:g}, so that it reverses no more tendencies. "
            "A larger stddev then adds little spread."
        )
    if best.settings.config.paired_members:
        doubts.append(
            "The fair CRPS needs independent members. With paired_members it is too low, and "
            "the factor too high. Tune without that setting."
        )
    if lost := sum(len(one.forecasts.failures) for one in search.rounds):
        doubts.append(f"Members left out: {lost}. Rounds that lost the fewest were preferred.")
    return doubts + [wording.METHOD_ONLY] * plan.on_demo_model


def _draw_curves(report: Report, search: Search) -> None:
    caption = "Symbols are the ensembles that were run, and lines their members rescaled."
    with report.figure(caption) as (axes,):
        for number, one in enumerate(search.rounds, 1):
            if one.means:
                style = report.style(f"round {number}")
                axes.plot(one.factor * RESCALINGS, one.curve, color=style["color"], linewidth=1)
                axes.plot(one.factor, one.relative_crps, linestyle="", markersize=7, **style)
        factors = [one.factor for one in search.scored]
        ratios = [1.0, *(one.relative_crps for one in search.scored)]
        lowest = min(min(one.curve) for one in search.scored)
        margin = 0.1 * (max(ratios) - lowest) + 1e-3
        axes.axhline(1, color="0.35", linestyle="--", linewidth=1.2, label="the control")
        axes.set(xscale="log", xlabel="Factor on the amplitudes", ylabel="CRPS / control's")
        axes.set(xlim=(min(factors) / 4, max(factors) * 4))
        axes.set(ylim=(lowest - margin, max(ratios) + margin))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
