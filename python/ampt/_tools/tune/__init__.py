"""`ampt tune`: the factor on a settings file's amplitudes that gives the least CRPS."""

import argparse
import dataclasses
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble.options import at_least
from ampt._tools.ensemble.plan import add_plan_arguments, make_plan, read_settings
from ampt._tools.ensemble.runs import complete
from ampt._tools.ensemble.scoring import Scoring, add_scoring_arguments
from ampt._tools.printing import print_notes
from ampt._tools.tune._amplitudes import scaled
from ampt._tools.tune._page import print_summary, write_report, write_table
from ampt._tools.tune._search import Round, Search


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("settings", type=Path, metavar="SETTINGS", help="the settings to tune")
    parser.add_argument(
        "--rounds",
        type=at_least(2),
        default=4,
        metavar="N",
        help="run at most so many ensembles (default: %(default)s)",
    )
    add_plan_arguments(parser, output="ampt-tune")
    add_scoring_arguments(parser, needs_reference=True)


def run(args: argparse.Namespace) -> int:
    given = read_settings(args.settings.name, args.settings)
    plan = make_plan(args, [given])
    tuned = args.output / "tuned.nml"
    if tuned.exists() and tuned.samefile(args.settings):
        raise AmptError(f"{tuned} would be overwritten. Choose another --output.")
    settings = scaled(given, 1.0)
    scoring = Scoring(args)

    search, factor = Search(), 1.0
    while True:
        one_round = dataclasses.replace(plan, ensembles=(settings,))
        forecasts = complete(one_round, scoring, args)
        search.rounds.append(Round.of(factor, settings, forecasts))
        print_notes([f"Round {len(search.rounds)}: {search.rounds[-1]}"])
        following = search.next_factor()
        if following is None or len(search.rounds) == args.rounds:
            break
        try:
            settings, factor = scaled(given, following), following
        except AmptError as error:
            print_notes([f"The factor {following:g} cannot be tried: {error}"])
            break

    best = search.best()
    tuned.write_bytes(best.settings.content)
    write_table(search, plan.folder / "rounds.csv")
    write_report(plan, scoring, search, plan.folder / "report.html")
    print_summary(plan, search)
    print(f"Wrote {tuned}, {args.output / 'report.html'} and {args.output / 'rounds.csv'}")
    return 0
