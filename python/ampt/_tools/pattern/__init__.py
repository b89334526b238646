"""`ampt pattern`: write a pattern to NetCDF, and plot it beside its theory."""

import argparse
import math
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ampt import AmptError, Config, Grid
from ampt._base import Doubles
from ampt._geometry.kinds import geometry_maker
from ampt._parallel import Team
from ampt._settings.grid_rules import GridFacts
from ampt._settings.on_grid import on_grid
from ampt._tools.gridded.mesh import Mesh
from ampt._tools.gridded.mesh_finder import read_mesh
from ampt._tools.pattern._figure import draw
from ampt._tools.pattern._measure import Curve, LineSample, Sample
from ampt._tools.pattern._netcdf import pattern_file
from ampt._tools.pattern._pairs import PairSample
from ampt._tools.pattern._source import Source

_POINTS_PER_LENGTH_SCALE = 20
_LEVELS_PER_VERTICAL_SCALE = 6
_TIME_SCALES_SAMPLED = 100
_LARGEST_DEFAULT_SAMPLE = 2000
_PAPERS_SPACING, _PAPERS_TOP = 2200.0, 21500.0


class _Default(int):
    """A number that the user did not give."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    count, length = _number(int, 2), _number(float, 1e-9)
    add("settings", nargs="?", metavar="FILE", help="a settings file (default: the paper's values)")
    add("--name", help="a field, an extra pattern, or sppt (default: the first that is in use)")
    add("--output", type=Path, default="ampt-pattern", metavar="DIR", help="default: %(default)s")
    add("--grid", type=Path, metavar="FILE", help="NetCDF or GRIB, on whose grid to draw a map")
    add("--nx", type=count, default=_Default(160), help="default: %(default)s")
    add("--ny", type=count, default=_Default(120), help="default: %(default)s")
    add("--nz", type=count, default=_Default(36), help="default: %(default)s; 1 with --grid")
    add("--dx", type=length, metavar="METRES", help="default: 1/20 of the length scale")
    add("--dy", type=length, metavar="METRES", help="default: as dx")
    add("--dz", type=length, metavar="METRES", help="default: 1/6 of the vertical scale")
    add("--member", type=int, default=1, help="default: %(default)s")
    add("--start-date", default="2014020100", metavar="DATE", help="default: %(default)s")
    add("--snapshots", type=_number(int, 1), default=10, metavar="N", help="to write (default: 10)")
    add("--sample", type=count, metavar="N", help="snapshots to measure (default: 100 time scales)")


def run(args: argparse.Namespace) -> int:
    config = Config.read(args.settings) if args.settings else Config()
    mesh = _mesh(args) if args.grid else None
    if config.defaults == "grid":
        config = on_grid(config, _grid_facts(args, mesh))
    source = Source.of(config, args.name)
    levels = _levels(args, source)
    grid = mesh or _regular_grid(args, source, levels)
    domain = grid.columns(levels) if isinstance(grid, Mesh) else grid
    sample_size = args.sample or _default_sample_size(source)
    count = max(args.snapshots, sample_size)
    with closing(source.snapshots(domain, args.member, args.start_date)) as snapshots:
        try:
            first = next(snapshots)  # whatever is refused, is refused before we write
        except AmptError as error:
            raise AmptError(f"on {args.grid}: {error}" if args.grid else str(error)) from None
        sample = (
            PairSample(source, grid, levels) if isinstance(grid, Mesh) else LineSample(source, grid)
        )
        args.output.mkdir(parents=True, exist_ok=True)
        netcdf, picture = args.output / "pattern.nc", args.output / "pattern.png"
        with pattern_file(netcdf, source, grid, levels, args.member, args.start_date) as write:
            for index in tqdm(range(count), unit="snapshot", disable=None, leave=False):
                pattern = next(snapshots) if index else first
                if index < args.snapshots:
                    write(pattern)
                if index < sample_size:
                    sample.add(pattern)
    curves = sample.curves()
    draw(picture, source, first, sample, curves)
    _print_summary(source, sample, curves)
    print(f"Wrote {netcdf} and {picture}")
    return 0


def _number(kind: Callable[[str], float], least: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= kind(text) < math.inf:
            raise argparse.ArgumentTypeError(f"{text} is not a number from {least:g} up")
        return kind(text)

    return number


def _grid_facts(args: argparse.Namespace, mesh: Mesh | None) -> GridFacts:
    """The paper's spacing and top stand for those that the options leave open."""
    top = np.array([args.dz * (args.nz - 1) if args.dz else _PAPERS_TOP])
    dx = args.dx or args.dy or _PAPERS_SPACING
    grid = mesh.columns(top) if mesh else Grid(int(args.nx), int(args.ny), dx, args.dy or dx, top)
    with closing(Team(None)) as team:
        return geometry_maker(grid)(team, grid, None).placement.outermost.facts


def _levels(args: argparse.Namespace, source: Source) -> Doubles:
    if not source.is_3d:
        return np.zeros(1)
    least = min(term.vertical_scale for term in source.terms if term.vertical_scale)
    dz = args.dz or least / _LEVELS_PER_VERTICAL_SCALE
    # A map shows one level, and a model's mesh may have millions of cells.
    return float(dz) * np.arange(1 if args.grid and isinstance(args.nz, _Default) else args.nz)


def _regular_grid(args: argparse.Namespace, source: Source, levels: Doubles) -> Grid:
    dx = args.dx or min(term.length_scale for term in source.terms) / _POINTS_PER_LENGTH_SCALE
    return Grid(nx=int(args.nx), ny=int(args.ny), dx=dx, dy=args.dy or dx, levels=levels)


def _mesh(args: argparse.Namespace) -> Mesh:
    for option in ("nx", "ny", "dx", "dy"):
        if not isinstance(getattr(args, option), _Default | None):
            raise AmptError(f"--{option} is for a regular grid. Leave out either it or --grid.")
    return read_mesh(args.grid)


def _default_sample_size(source: Source) -> int:
    time_scale = max(term.time_scale for term in source.terms)
    size = math.ceil(_TIME_SCALES_SAMPLED * time_scale / source.interval)
    return min(max(size, _TIME_SCALES_SAMPLED), _LARGEST_DEFAULT_SAMPLE)


def _print_summary(source: Source, sample: Sample, curves: list[Curve]) -> None:
    print(f"Pattern of '{source.name}', measured on {len(sample)} snapshots")
    print(f"{'':34}{'measured':>10}{'theory':>10}")
    print(f"{'variance':34}{sample.variance():10.3f}{source.variance:10.3f}")
    for curve in curves:
        label = f"correlation 0.5 along {curve.axis} ({curve.unit})"
        lags = curve.half_lags()
        print(f"{label:34}" + "".join(f"{'-' if lag is None else round(lag):>10}" for lag in lags))
