"""The command: read, score, compare, print, and write the report."""

import argparse
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.csv_output import STANDARD_OUTPUT, add_format_arguments, check_outputs
from ampt._tools.gridded.kinds import add_dimension_argument, is_gridded
from ampt._tools.printing import print_notes
from ampt._tools.significance import add_seed_argument
from ampt._tools.tables import add_spelling_arguments
from ampt._tools.verify._event import Event
from ampt._tools.verify._output import print_as_json, print_as_tables, write_as_csv
from ampt._tools.verify._results import Judge
from ampt._tools.verify._source import Source
from ampt._tools.verify.stations import EXAMPLE, Inputs, Options, StationTable, add_table_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE",
        help=f"a table like {EXAMPLE}, or NetCDF or GRIB with members, or a folder of those",
    )
    parser.add_argument("--event", help="for the Brier score and the ROC area, e.g. '>273.15'")
    parser.add_argument("--variable", metavar="NAME", help="the one to score, of several")
    parser.add_argument(
        "--observation", "--obs", metavar="NAME", help="the observations' column or variable"
    )
    parser.add_argument(
        "--observations",
        type=Path,
        metavar="FILE",
        help="a table of observations, to be joined by station and valid time; "
        "or for a gridded ensemble, a file or folder of analyses",
    )
    parser.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="COLUMN",
        help="also score each value of this column; may be repeated",
    )
    add_format_arguments(parser)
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
    add_dimension_argument(parser)
    add_table_arguments(parser)
    add_spelling_arguments(parser, dates=True)


def run(args: argparse.Namespace) -> int:
    args.report = None if args.no_report else args.report
    event = None if args.event is None else Event.parse(args.event)
    if not 1 <= args.period_days <= 366:
        raise AmptError(f"--period-days is {args.period_days}, but must be from 1 to 366.")
    paths = [path for path in (args.table, args.baseline) if path]
    check_outputs(args, [*paths, args.observations] if args.observations else paths)
    gridded = [is_gridded(path) for path in paths]
    if args.dimension and not any(gridded):
        raise AmptError("--dimension is for NetCDF and GRIB. For a table, see --column.")
    if args.observations and any(gridded):
        args.observations.stat()  # so that a misspelt name is reported as such
    if args.observations and any(kind != is_gridded(args.observations) for kind in gridded):
        raise AmptError(
            f"--observations {args.observations}: a table of forecasts needs a table, "
            "and a gridded ensemble needs analyses in NetCDF or GRIB."
        )

    def open_inputs(options: Options) -> Inputs:
        sources = [_open(path, args, options, is_baseline=bool(n)) for n, path in enumerate(paths)]
        return Inputs(sources, None if any(gridded) else args.observations, options)

    judge = Judge(event, args.period_days, args.seed)
    results, notes = judge.results(open_inputs, Options.from_arguments(args))
    if args.csv:
        write_as_csv(args.csv, results)
    if args.json:
        print_as_json(results)
    elif args.csv != STANDARD_OUTPUT:
        print_as_tables(results)
    print_notes(notes)
    if args.report:
        from ampt._tools.verify._report import write_report  # matplotlib is slow

        write_report(args.report, results, notes)
        print_notes([f"Report: {args.report}"])
    return 0


def _open(path: Path, args: argparse.Namespace, options: Options, *, is_baseline: bool) -> Source:
    if not is_gridded(path):
        return StationTable(path, options, is_baseline=is_baseline)
    from ampt._tools.verify import grids  # tables need neither HDF5 nor xarray

    roles, missing = dict(args.dimension), options.spelling.missing
    choices = grids.Choices(missing, args.variable, args.observation, roles, args.observations)
    return grids.GriddedEnsemble(path, choices)
