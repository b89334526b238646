"""`ampt calibrate`: the settings whose perturbations are like the model's own errors."""

import argparse
import math
from collections.abc import Sequence
from contextlib import closing, nullcontext
from pathlib import Path

import netCDF4
import numpy as np

from ampt._base.errors import AmptError
from ampt._parallel import Team
from ampt._settings import Config
from ampt._tools.calibrate import _doubts
from ampt._tools.calibrate._estimate import Clock, Estimate, estimate
from ampt._tools.calibrate._inputs import Inputs
from ampt._tools.calibrate._mean_error import MeanError, new_file
from ampt._tools.calibrate._measuring import Field
from ampt._tools.calibrate._namelist import calibrated_groups, clock_of
from ampt._tools.calibrate._page import print_summary, taper_of, write_report
from ampt._tools.calibrate._scalings import OfBothWinds
from ampt._tools.ensemble.options import at_least
from ampt._tools.gridded.options import add_reading_arguments
from ampt._tools.printing import print_notes
from ampt._tools.rewriting import with_groups
from ampt._tools.saving import save_bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "settings", type=Path, metavar="SETTINGS", help="the settings to start from"
    )
    given = parser.add_mutually_exclusive_group(required=True)
    for group, name, text in (
        (given, "--errors", "analyses less short forecasts, or folders of them"),
        (given, "--forecasts", "short forecasts, to be taken from the --reference"),
        (parser, "--reference", "the analyses for --forecasts"),
    ):
        group.add_argument(name, type=Path, nargs="+", action="extend", metavar="FILE", help=text)
    for name, metavar, text in (
        ("--variable", "FIELD=NAME", "a field to calibrate, and its variable. A+B is a sum"),
        ("--reference-variable", "FIELD=NAME", "where the reference has another name"),
        ("--tendency", "FIELD=NAME", "its physical tendency; or a control's scaling records"),
        ("--levels", "HEIGHTS", "the levels' heights in metres in the files' order, or a file"),
    ):
        more = {"required": name == "--variable", "metavar": metavar, "help": text}
        parser.add_argument(name, nargs="+", action="extend", default=[], **more)  # type: ignore[arg-type]
    for name, metavar, text in (
        ("--interval", "SECONDS", "the forecasts' length (default: the spacing of the times)"),
        ("--spacing", "METRES", "that of a regular grid whose files do not state it"),
    ):
        parser.add_argument(name, type=_positive, metavar=metavar, help=text)
    parser.add_argument(
        "--boundary",
        type=at_least(0),
        default=0,
        metavar="N",
        help="leave out N rows of points at the domain's edge (default: 0)",
    )
    parser.add_argument(
        "--mean-error", action="store_true", help="also write mean-error.nc, and switch it on"
    )
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("ampt-calibrate"),
        metavar="DIR",
        help="the folder for the results (default: %(default)s)",
    )
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> int:
    config, content = Config.read(args.settings), args.settings.read_bytes()
    written = [args.output / "calibrated.nml", args.output / "report.html"]
    mean_error = args.output / "mean-error.nc" if args.mean_error else None
    if written[0].exists() and written[0].samefile(args.settings):
        raise AmptError(f"{written[0]} would be overwritten. Choose another --output.")
    if args.output.exists() and not args.output.is_dir():
        raise AmptError(f"--output {args.output} is not a folder.")
    with closing(Team(None)) as team, new_file(mean_error) if mean_error else nullcontext() as file:
        inputs = Inputs(args, config, team)
        fields = [inputs.field(name) for name in inputs.names]
        winds = [field for field in fields if field.name in ("u", "v")]
        groups = [winds if f in winds else [f] for f in fields if f not in winds[1:]]
        clock = clock_of(config, inputs.names)
        estimates = [_estimated(group, config, clock, file, inputs.notes) for group in groups]
        remark = "the amplitudes and scales are those of the model's errors."
        groups_found = calibrated_groups(config, estimates, clock, mean_error)
        content, calibrated = with_groups(content, groups_found, config.source, "calibrate", remark)

        notes = list(dict.fromkeys(inputs.notes))
        doubts = [_sentence(note) for note in notes if note.startswith("warning: ")]
        notes = [note for note in notes if not note.startswith("warning: ")]
        for found in estimates:
            doubts += _doubts.about_estimate(found)
            for profile in found.profiles:
                doubts += _doubts.about_taper(profile, taper_of(calibrated, profile).tolist())
        doubts += _doubts.about_settings(calibrated, estimates)
        write_report(calibrated, estimates, doubts, notes, written[1])
        save_bytes(written[0], content, "the settings")
    print_notes([*notes, *(f"warning: {doubt}" for doubt in doubts)])
    print_summary(estimates)
    print(f"Wrote {', '.join(map(str, filter(None, [written[0], mean_error])))} and {written[1]}")
    return 0


def _estimated(
    fields: Sequence[Field],
    config: Config,
    clock: Clock,
    file: netCDF4.Dataset | None,
    notes: list[str],
) -> Estimate:
    """With a `file`, it also writes their mean errors."""
    first, last = fields[0], fields[-1]
    is_default = config.defaults == "grid" and first.grid.is_global
    is_one_wind = len(fields) > 1 and (config.divergent_share != 0.5 or is_default)
    if len(fields) > 1 and not np.array_equal(first.heights, last.heights):
        raise AmptError("'u' and 'v' must have the same levels.")
    if is_one_wind and first.errors.points.shape == last.errors.points.shape:
        both = OfBothWinds([(field.errors, field.scalings) for field in fields])
        first.scalings = last.scalings = both
    sums = []
    for field in fields:
        mean = None if file is None else MeanError(len(field.heights), len(field.weights))
        sums.append(field.measure_sizes(mean, notes))
        if mean and file is not None:
            mean.write(file, field.name, field.grid, field.heights)
            errors = field.errors
            file.setncatts(
                {"interval": errors.timing.interval, "samples": np.int32(len(errors.cases))}
            )
    return estimate(fields, sums, config, clock, as_one_wind=is_one_wind)


def _sentence(warning: str) -> str:
    text = warning.removeprefix("warning: ")
    return text[0].upper() + text[1:]


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a plain number above 0")
