"""`ampt demo`: a small ensemble of the demo model, its picture, and what AMPT cost."""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble import demo_model
from ampt._tools.ensemble.options import add_run_arguments, launcher_words

_GRID = {"nx": 64, "ny": 48, "nz": 20, "dx": 6000, "dt": 60, "hours": 12}
_QUICK_GRID = {"nx": 24, "ny": 18, "nz": 10, "dx": 16000, "dt": 150, "hours": 3}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser, output="ampt-demo", members=4)
    parser.add_argument(
        "--quick", action="store_true", help="a tiny grid and three hours, to try an installation"
    )


def run(args: argparse.Namespace) -> int:
    # A missing model is reported first, and missing extras before any forecast is run.
    demo_model.executable()
    from ampt._tools.demo._picture import draw
    from ampt._tools.ensemble.case import Case
    from ampt._tools.ensemble.domain import Domain
    from ampt._tools.ensemble.forecast import Forecast
    from ampt._tools.ensemble.statistics import score
    from ampt._tools.gridded.options import Choices
    from ampt._tools.pairing.quantities import QUANTITIES
    from ampt._tools.pairing.reading import Reader

    grid = _QUICK_GRID if args.quick else _GRID
    print(
        f"A control and {args.members} members with AMPT, {grid['hours']} hours over the western "
        f"Caucasus, {grid['nx']} x {grid['ny']} x {grid['nz']} points at {grid['dx'] / 1e3:g} km.",
        flush=True,
    )
    paths = _run_forecasts(args, grid)
    control, *members = (Forecast([path], QUANTITIES, Choices()) for path in paths)
    scores = score(Case(control, Domain(Reader(Choices(), []), boundary=0), {}), members)
    draw(paths[0], paths[1:], scores, args.output / "demo.png")

    print(f"Spread after {grid['hours']} hours:")
    for name, units in (("t_2m", "K"), ("wind_10m", "m/s"), ("precipitation", "mm")):
        print(f"  {QUANTITIES[name].title:<18}{scores[name].spread[-1, 0]:7.3f} {units}")
    _print_cost([path.with_suffix(".log") for path in paths[1:]])
    print(f"Wrote {args.output / 'demo.png'}. The forecasts (NetCDF) and their logs are beside it.")
    return 0


def _run_forecasts(args: argparse.Namespace, grid: Mapping[str, int]) -> list[Path]:
    from ampt._tools.ensemble.launch import describe_failure, session

    names = ["control", *(f"member-{number}" for number in range(1, args.members + 1))]
    forecasts = [args.output.absolute() / f"{name}.nc" for name in names]
    with session(args.output, launcher_words(args), demo_model.environment(), len(names)) as runner:
        for member, forecast in enumerate(forecasts):
            settings = {
                **grid,
                "settings": demo_model.paper_settings("AMPT-NOSOIL" if member else "NOPERT"),
                "member": member,
                "output": forecast,
                "ampt_output": "t_pattern,t_scaling" if member == 1 else "",
            }
            log = forecast.with_suffix(".log")
            status = runner.run(forecast.stem, demo_model.command(settings), log, timeout=None)
            if status != 0:
                raise AmptError(f"{forecast.stem}: {describe_failure(status, log)}. See {log}")
    return forecasts


def _print_cost(logs: Sequence[Path]) -> None:
    timings = [demo_model.timings(log) for log in logs]
    mean = {name: sum(member[name] for member in timings) / len(logs) for name in timings[0]}
    print(f"AMPT's share of a member's run time of {mean['whole run']:.2f} s:")
    for name, what in (("ampt_step", "all steps"), ("ampt_init", "once, with Python's start")):
        print(
            f"  {name:<18}{mean[name]:7.3f} s {100 * mean[name] / mean['whole run']:5.1f} %  {what}"
        )
    print("  This model does far less work a point than an operational one, so the share is high.")
