"""`ampt pattern`: write a pattern to NetCDF, and plot it beside its theory."""

import argparse
import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ampt import Config, Grid
from ampt._tools.pattern._figure import draw
from ampt._tools.pattern._measure import Curve, Sample
from ampt._tools.pattern._netcdf import pattern_file
from ampt._tools.pattern._source import Source

_POINTS_PER_LENGTH_SCALE = 20
_LEVELS_PER_VERTICAL_SCALE = 6
_TIME_SCALES_SAMPLED = 100
_LARGEST_DEFAULT_SAMPLE = 2000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    count, length = _number(int, 2), _number(float, 1e-9)
    add("settings", nargs="?", metavar="FILE", help="a settings file (default: the paper's values)")
    add("--name", help="a field, an extra pattern, or sppt (default: the first that is in use)")
    add("--output", type=Path, default="ampt-pattern", metavar="DIR", help="default: %(default)s")
    add("--nx", type=count, default=160, help="default: %(default)s")
    add("--ny", type=count, default=120, help="default: %(default)s")
    add("--nz", type=count, default=36, help="default: %(default)s")
    add("--dx", type=length, metavar="METRES", help="default: 1/20 of the length scale")
    add("--dy", type=length, metavar="METRES", help="default: as dx")
    add("--dz", type=length, metavar="METRES", help="default: 1/6 of the vertical scale")
    add("--member", type=int, default=1, help="default: %(default)s")
    add("--start-date", default="2014020100", metavar="DATE", help="default: %(default)s")
    add("--snapshots", type=_number(int, 1), default=10, metavar="N", help="to write (default: 10)")
    add("--sample", type=count, metavar="N", help="snapshots to measure (default: 100 time scales)")


def run(args: argparse.Namespace) -> int:
    config = Config.read(args.settings) if args.settings else Config()
    source = Source.of(config, args.name)
    grid = _grid(args, source)
    sample_size = args.sample or _default_sample_size(source)
    sample = Sample(source, grid)
    count = max(args.snapshots, sample_size)
    with closing(source.snapshots(grid, args.member, args.start_date)) as snapshots:
        first = pattern = next(snapshots)  # whatever is refused, is refused before we write
        args.output.mkdir(parents=True, exist_ok=True)
        netcdf, picture = args.output / "pattern.nc", args.output / "pattern.png"
        with pattern_file(netcdf, source, grid, args.member, args.start_date) as write:
            for index in tqdm(range(count), unit="snapshot", disable=None, leave=False):
                pattern = next(snapshots) if index else first
                if index < args.snapshots:
                    write(pattern)
                if index < sample_size:
                    sample.add(pattern)
    curves = sample.curves()
    draw(picture, source, grid, first, sample, curves)
    _print_summary(source, sample, curves)
    print(f"Wrote {netcdf} and {picture}")
    return 0


def _number(kind: Callable[[str], float], least: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= kind(text) < math.inf:
            raise argparse.ArgumentTypeError(f"{text} is not a number from {least:g} up")
        return kind(text)

    return number


def _grid(args: argparse.Namespace, source: Source) -> Grid:
    dx = args.dx or min(term.length_scale for term in source.terms) / _POINTS_PER_LENGTH_SCALE
    levels = np.zeros(1)
    if source.is_3d:
        dz = args.dz or source.terms[0].vertical_scale / _LEVELS_PER_VERTICAL_SCALE
        levels = dz * np.arange(args.nz)
    return Grid(nx=args.nx, ny=args.ny, dx=dx, dy=args.dy or dx, levels=levels)


def _default_sample_size(source: Source) -> int:
    time_scale = max(term.time_scale for term in source.terms)
    size = math.ceil(_TIME_SCALES_SAMPLED * time_scale / source.interval)
    return min(max(size, _TIME_SCALES_SAMPLED), _LARGEST_DEFAULT_SAMPLE)


def _print_summary(source: Source, sample: Sample, curves: list[Curve]) -> None:
    print(f"Pattern of '{source.name}', measured on {len(sample)} snapshots")
    print(f"{'':32}{'measured':>10}{'theory':>10}")
    print(f"{'variance':32}{sample.variance():10.3f}{source.variance:10.3f}")
    for curve in curves:
        label = f"correlation 0.5 along {curve.axis} ({curve.unit})"
        lags = curve.half_lags()
        print(f"{label:32}" + "".join(f"{'-' if lag is None else round(lag):>10}" for lag in lags))
