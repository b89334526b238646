"""The command: read, score, compare, print, and write the report."""

import argparse
from dataclasses import replace
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.csv_output import STANDARD_OUTPUT, add_format_arguments, check_outputs
from ampt._tools.ensemble.outputs import ensembles_in
from ampt._tools.gridded.kinds import is_gridded
from ampt._tools.gridded.options import Choices, add_grid_arguments
from ampt._tools.printing import print_notes
from ampt._tools.scores import Event
from ampt._tools.significance import add_seed_argument
from ampt._tools.tables import add_spelling_arguments
from ampt._tools.verify._output import print_as_json, print_as_tables, write_as_csv
from ampt._tools.verify._ranks import Ranks
from ampt._tools.verify._results import Judge
from ampt._tools.verify._source import Source
from ampt._tools.verify.stations import EXAMPLE, Inputs, Options, StationTable, add_table_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table",
        type=Path,
        metavar="TABLE",
        help=f"a table like {EXAMPLE}, NetCDF or GRIB, a folder of those, or an experiment's",
    )
    parser.add_argument("--event", help="for the Brier score and the ROC area, e.g. '>273.15'")
    parser.add_argument(
        "--variable",
        metavar="NAME",
        help="the one to score. On grids, A+B is a sum and U,V a speed",
    )
    parser.add_argument(
        "--observation", "--obs", metavar="NAME", help="the observations' column or variable"
    )
    parser.add_argument(
        "--observations",
        type=Path,
        metavar="FILE",
        help="a table of observations, to be joined by station and valid time; "
        "for a gridded ensemble, that or a file or folder of analyses",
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
    parser.add_argument(
        "--no-mpi", action="store_true", help="work alone, even under mpirun or srun"
    )
    add_grid_arguments(parser)
    add_table_arguments(parser)
    add_spelling_arguments(parser, dates=True)


def run(args: argparse.Namespace) -> int:
    ranks = Ranks() if args.no_mpi else Ranks.given((str(Path.cwd()), repr(args)))
    try:
        return _run(args, ranks)
    except AmptError:
        if ranks.is_first:
            raise
        return 0  # the first rank tells, and its status is the job's


def _run(args: argparse.Namespace, ranks: Ranks) -> int:
    args.report = None if args.no_report else args.report
    event = None if args.event is None else Event.parse(args.event)
    if not 1 <= args.period_days <= 366:
        raise AmptError(f"--period-days is {args.period_days}, but must be from 1 to 366.")
    options = Options.from_arguments(args)
    paths = [path for path in (args.table, args.baseline) if path]
    gridded, names = ranks.each(lambda: _survey(args, options, paths))
    if not all(gridded):  # a table is read from its start to its end, so it cannot be shared
        if not ranks.is_first:
            return 0
        ranks = Ranks()

    results, notes = [], []
    for name in names:

        def open_inputs(options: Options, first: Path = args.table / name) -> Inputs:
            sources = [
                _open_grid(path, args, options)
                if is_grid
                else StationTable(path, options, is_baseline=bool(n))
                for n, (path, is_grid) in enumerate(zip([first, *paths[1:]], gridded, strict=True))
            ]
            return Inputs(sources, None if all(gridded) else args.observations, options)

        found, more = Judge(event, args.period_days, args.seed, ranks).results(open_inputs, options)
        results += [replace(result, subset=name or result.subset) for result in found]
        notes += [note for note in more if note not in notes]
    if not ranks.is_first:
        return 0
    if args.csv:
        write_as_csv(args.csv, results)
    if args.json:
        print_as_json(results)
    elif args.csv != STANDARD_OUTPUT:
        print_as_tables(results)
    print_notes(notes)
    if args.report:
        from ampt._tools.verify._report import write_report  # matplotlib is slow

        write_report(args.report, " against ".join(path.name for path in paths), results, notes)
        print_notes([f"Report: {args.report}"])
    return 0


def _survey(
    args: argparse.Namespace, options: Options, paths: list[Path]
) -> tuple[list[bool], list[str]]:
    """Which inputs are gridded, and the ensembles to score, if an experiment has several."""
    check_outputs(args, [*paths, args.observations] if args.observations else paths)
    ensembles = [ensembles_in(path) for path in paths]
    gridded = [
        bool(found) or is_gridded(path) for path, found in zip(paths, ensembles, strict=True)
    ]
    if not any(gridded) and Choices.from_arguments(args) != Choices(
        equal_weights=args.equal_weights
    ):
        raise AmptError(
            "--dimension, --files, --level, --accumulation and --by-position are for NetCDF and "
            "GRIB. For a table, see --column and --where."
        )
    if args.observations and any(gridded):
        args.observations.stat()  # so that a misspelt name is reported as such
    is_table = bool(args.observations) and not is_gridded(args.observations)
    for path in (path for path, is_grid in zip(paths, gridded, strict=True) if not is_grid):
        if path.is_dir():
            raise AmptError(f"{path} holds no NetCDF or GRIB file, and no experiment's members.")
        if args.observations and not is_table and path.stat():
            raise AmptError(f"{path} is a table, so --observations must be one too.")
    for_tables = [role for role, _ in options.columns if role != "observation"] + [*options.pool]
    if (
        all(gridded)
        and not is_table
        and (for_tables or {name for name, _ in options.where} - {"level"})
    ):
        raise AmptError("--column, --pool and --where are for tables, except --where level=LEVEL.")
    names = [name for name in ensembles[0] if args.table / name != args.baseline]
    return gridded, names if len(ensembles[0]) > 1 else [""]


def _open_grid(path: Path, args: argparse.Namespace, options: Options) -> Source:
    from ampt._tools.verify.grids import GriddedEnsemble  # tables need neither HDF5 nor xarray

    choices, spelling = Choices.from_arguments(args), options.spelling
    levels = choices.levels + dict(options.where).get("level", ())
    choices = replace(choices, levels=levels, missing=spelling.missing, date_order=spelling.dates)
    return GriddedEnsemble(path, args.observations, options, choices)
