"""The command: read, score, compare, print, and write the report."""

import argparse
from pathlib import Path

from ampt._errors import AmptError
from ampt._tools.printing import print_json, print_notes, print_table, printable
from ampt._tools.significance import VERDICT_HEADER, add_seed_argument, verdict_rows
from ampt._tools.tables import Spelling, add_spelling_arguments, first_bytes
from ampt._tools.verify._cases import read_cases
from ampt._tools.verify._comparison import Comparison, compare
from ampt._tools.verify._event import Event
from ampt._tools.verify._source import COLUMNS, Source, StationTable
from ampt._tools.verify._summary import Summary

_NETCDF_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE",
        help=f"a table like {COLUMNS.example}, or NetCDF with a member dimension",
    )
    parser.add_argument("--event", help="for the Brier score and the ROC area, e.g. '>273.15'")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    report = parser.add_mutually_exclusive_group()
    report.add_argument(
        "--report",
        type=Path,
        default=Path("ampt-verify.html"),
        metavar="FILE",
        help="where to write the HTML report (default: %(default)s)",
    )
    report.add_argument("--no-report", action="store_true", help="write no report")
    comparing = parser.add_argument_group("comparing two ensembles")
    comparing.add_argument("--baseline", type=Path, metavar="TABLE", help="the ensemble to beat")
    comparing.add_argument(
        "--period-days",
        type=int,
        default=7,
        metavar="DAYS",
        help="length of the periods that the tests take as independent (default: 7)",
    )
    add_seed_argument(parser)
    netcdf = parser.add_argument_group("NetCDF")
    netcdf.add_argument("--variable", metavar="NAME", help="the forecasts, if there are several")
    netcdf.add_argument("--observation", metavar="NAME", help="the variable of the observations")
    add_spelling_arguments(parser, dates=True)


def run(args: argparse.Namespace) -> int:
    event = None if args.event is None else Event.parse(args.event)
    if not 1 <= args.period_days <= 366:
        raise AmptError(f"--period-days is {args.period_days}, but must be from 1 to 366.")
    sources = [_open(path, args) for path in (args.table, args.baseline) if path]
    if args.report.exists() and any(args.report.samefile(source.path) for source in sources):
        raise AmptError(f"--report {args.report} would overwrite the forecasts.")
    if (args.variable or args.observation) and all(isinstance(s, StationTable) for s in sources):
        raise AmptError("--variable and --observation are for NetCDF. In a table, rename columns.")

    ensembles = (read_cases(source, event, args.dates) for source in sources)
    if args.baseline:
        comparison = compare(next(ensembles), next(ensembles), event, args.period_days, args.seed)
        summaries = [comparison.candidate, comparison.baseline]
    else:
        comparison = None
        summaries = [Summary.of(args.table.name, next(ensembles), event)]

    (_print_json if args.json else _print_tables)(summaries, comparison)
    notes = [note for source in sources for note in source.notes]
    notes += [note for summary in summaries for note in summary.notes()]
    notes += comparison.notes() if comparison else []
    print_notes(notes)
    if not args.no_report:
        from ampt._tools.verify._report import write_report  # matplotlib is slow

        write_report(args.report, summaries, comparison, notes)
        print_notes([f"Report: {args.report}"])
    return 0


def _open(path: Path, args: argparse.Namespace) -> Source:
    spelling = Spelling.from_arguments(args)
    if not first_bytes(path).startswith(_NETCDF_SIGNATURES):
        return StationTable(path, spelling)
    from ampt._tools.verify._netcdf import NetcdfEnsemble  # only NetCDF needs HDF5

    return NetcdfEnsemble(path, spelling, args.variable, args.observation)


def _print_json(summaries: list[Summary], comparison: Comparison | None) -> None:
    event = summaries[0].event
    results = {"event": str(event) if event else None} | summaries[0].as_json()
    if comparison:
        results |= {"baseline": comparison.baseline.as_json(), "comparison": comparison.as_json()}
    print_json(results)


def _print_tables(summaries: list[Summary], comparison: Comparison | None) -> None:
    for summary in summaries:
        print(printable(f"{summary.name}: {summary.contents()}"), end="\n\n")
        print_table(*summary.table())
        counts = " ".join(f"{count:.0f}" for count in summary.overall.rank_histogram)
        print(f"\nrank histogram: {counts}", end="\n\n" if comparison else "\n")
    if comparison:
        print(printable(comparison.contents()), end="\n\n")
        print_table(VERDICT_HEADER, verdict_rows(comparison.verdicts))
