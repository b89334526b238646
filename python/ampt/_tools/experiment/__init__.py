"""`ampt experiment`: a control and an ensemble for each settings file, compared in one report."""

import argparse
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble.plan import add_plan_arguments, make_plan
from ampt._tools.ensemble.runs import complete
from ampt._tools.ensemble.scoring import Scoring, add_scoring_arguments
from ampt._tools.experiment._ensembles import read_ensembles
from ampt._tools.experiment._page import print_summary, write_report
from ampt._tools.experiment._results import collect, write_tables


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings", nargs="*", type=Path, metavar="FILE", help="one settings file for each ensemble"
    )
    parser.add_argument(
        "--paper",
        action="store_true",
        help="run the paper's study of bias and spread, and its soil comparison",
    )
    add_plan_arguments(parser, output="ampt-experiment")
    add_scoring_arguments(parser, needs_reference=False)


def run(args: argparse.Namespace) -> int:
    plan = make_plan(args, read_ensembles(args.settings, paper=args.paper))
    scoring = Scoring(args)
    results = collect(plan, complete(plan, scoring, args))
    write_tables(results, plan.folder)
    write_report(plan, scoring, results, plan.folder / "report.html", paper=args.paper)
    print_summary(plan, results)
    print(f"Wrote {args.output / 'report.html'}, with scores.csv and more tables beside it")
    if not results.scores:
        raise AmptError("no settings file has two members that finished.")
    return 0
