"""`ampt experiment`: a control and an ensemble for each settings file, compared in one report."""

import argparse
from pathlib import Path

from ampt._errors import AmptError
from ampt._tools.ensemble import demo_model
from ampt._tools.ensemble.forecast import QUANTITIES
from ampt._tools.ensemble.launch import session
from ampt._tools.ensemble.options import add_run_arguments, at_least, launcher_words
from ampt._tools.experiment._page import print_summary, write_report
from ampt._tools.experiment._plan import DEMO_GRID, make_plan
from ampt._tools.experiment._results import collect, write_table
from ampt._tools.experiment._runs import Runs, refuse_changed_runs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings", nargs="*", type=Path, metavar="FILE", help="one settings file for each ensemble"
    )
    parser.add_argument(
        "--paper",
        action="store_true",
        help="run the paper's study of bias and spread, and its soil comparison",
    )
    add_run_arguments(parser, output="ampt-experiment", members=10)
    model = parser.add_mutually_exclusive_group()
    model.add_argument(
        "--command",
        help="your own model, with {settings}, {member} and {output} where it takes those, "
        "and {date} and {directory} if you need them (default: the demo model)",
    )
    model.add_argument(
        "--demo",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the demo model; may be repeated (default: "
        + " ".join(f"{name}={value}" for name, value in DEMO_GRID.items())
        + ")",
    )
    parser.add_argument(
        "--date",
        action="append",
        metavar="YYYYMMDDHH",
        help=f"a start date; repeat it to average over cases (default: {demo_model.START_DATE})",
    )
    parser.add_argument(
        "--control",
        type=Path,
        metavar="FILE",
        help="the control's settings (default: scheme = 'none')",
    )
    parser.add_argument(
        "--variable",
        action="append",
        default=[],
        metavar="QUANTITY=NAME[,NAME]",
        help=f"your model's NetCDF name for one of {', '.join(QUANTITIES)}, or for a quantity of "
        "your own. Two names are the components of a speed. May be repeated",
    )
    parser.add_argument(
        "--timeout",
        type=at_least(1),
        metavar="SECONDS",
        help="end a forecast that takes longer, and leave it out",
    )
    parser.add_argument(
        "--retry-failed", action="store_true", help="run the members that failed before again"
    )


def run(args: argparse.Namespace) -> int:
    plan = make_plan(args)
    launcher = launcher_words(args)
    refuse_changed_runs(plan)
    environment = demo_model.environment() if plan.on_demo_model else None
    with session(plan.folder, launcher, environment, len(plan.runs)) as runner:
        runs = Runs(plan, runner, args.timeout, args.retry_failed)
        runs.complete()
    results = collect(plan, runs.quantities, runs.failures)
    write_table(results, plan.folder / "scores.csv")
    write_report(plan, results, plan.folder / "report.html")
    print_summary(plan, results)
    print(f"Wrote {args.output / 'report.html'} and {args.output / 'scores.csv'}")
    if not results.scores:
        raise AmptError("no settings file has two members that finished.")
    return 0
