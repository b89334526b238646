"""The ordinary step, against the yardstick Y."""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from harness import (
    DT,
    EVERYTHING,
    HALO,
    PAPER,
    SMALL_TILE,
    TEN_TIMES,
    WINDS,
    Result,
    Shape,
    host_arrays,
    perturber,
    side_by_side,
    yardstick,
)

CASES = {
    "t, u, v": (WINDS, 1.2),
    "with p": ((*WINDS, "p"), 2.0),
    "with p, qv and both soil fields": (EVERYTHING, 4.0),
}
LAYOUTS: dict[str, dict[str, Any]] = {
    "real32": {"dtype": np.float32},
    "order (x, z, y)": {"order": "xzy"},
    "order (z, y, x)": {"order": "zyx"},
}


def ordinary_step(
    shape: Shape, fields: Sequence[str], settings: Any = None, **layout: Any
) -> Callable[[], None]:
    """The time stands still, so nothing is renewed."""
    pert = perturber(shape, fields, **(settings or {}))
    arrays = host_arrays(shape, fields, **layout)
    return lambda: pert.step(0.0, DT, **arrays)


def paper_grid() -> Iterator[Result]:
    for case, (fields, limit) in CASES.items():
        jobs = {"Y": yardstick(PAPER), "plain": ordinary_step(PAPER, fields)}
        jobs |= {name: ordinary_step(PAPER, fields, **layout) for name, layout in LAYOUTS.items()}
        t = side_by_side(jobs)
        detail = f"{1e3 * t['plain']:.2f} ms; Y = {1e3 * t['Y']:.2f} ms"
        yield Result(f"ordinary step, {case}", t["plain"] / t["Y"], "Y", limit, detail=detail)
        for name in LAYOUTS:
            detail = f"{t[name] / t['Y']:.2f} Y"
            yield Result(f"the same, {name}", t[name] / t["plain"], "times", 1.2, detail=detail)


def memory_floor() -> Iterator[Result]:
    """Y's two arrays can stay in a large cache, where a host's three or four fields cannot."""
    for count in (3, 4):
        fields = [np.ones(np.add(PAPER, (2 * HALO, 2 * HALO, 0))) for _ in range(count)]

        def touch(fields: Any = fields) -> None:
            for field in fields:
                np.add(field, 1.0, out=field)

        t = side_by_side({"Y": yardstick(PAPER), "touch": touch})
        yield Result(f"NumPy adding a constant to {count} whole fields", t["touch"] / t["Y"], "Y")


def other_schemes() -> Iterator[Result]:
    fields = (*WINDS, "qv")
    jobs = {
        "Y": yardstick(PAPER),
        "SPPT on t, u, v, qv": ordinary_step(PAPER, fields, {"scheme": "sppt"}),
        "t, u, v, linear in time": ordinary_step(PAPER, WINDS, {"time_interpolation": "linear"}),
    }
    t = side_by_side(jobs)
    for name in list(jobs)[1:]:
        yield Result(f"ordinary step, {name}", t[name] / t["Y"], "Y")


def small_tile() -> Iterator[Result]:
    jobs = {"Y": yardstick(SMALL_TILE), "step": ordinary_step(SMALL_TILE, WINDS)}
    t = side_by_side(jobs, calls=200)
    detail = f"{1e6 * t['step']:.0f} µs; Y = {1e6 * t['Y']:.0f} µs"
    yield Result("24 x 24 x 50 tile, from Python", t["step"] / t["Y"], "Y", 5, detail=detail)


def large_grid() -> Iterator[Result]:
    growth = np.prod(TEN_TIMES) / np.prod(PAPER)
    for case, (fields, _) in CASES.items():
        jobs = {"paper": ordinary_step(PAPER, fields), "large": ordinary_step(TEN_TIMES, fields)}
        jobs |= {"Y": yardstick(PAPER), "large Y": yardstick(TEN_TIMES)}
        t = side_by_side(jobs, rounds=7, calls=3)
        detail = f"Y itself takes {t['large Y'] / t['Y'] / growth:.2f} times as long a point"
        what = f"ordinary step at ten times the size, {case}"
        yield Result(what, t["large"] / t["large Y"], "Y of that size", detail=detail)
        what = "the same, time per point against the paper's size"
        yield Result(what, t["large"] / t["paper"] / growth, "times", 1.3)


def small_tile_from_fortran() -> Iterator[Result]:
    source = Path(__file__).resolve().with_name("small_tile.f90")
    config = [sys.executable, "-m", "ampt", "config", "--fflags", "--libs"]
    flags = shlex.split(subprocess.check_output(config, text=True))
    steps, yardsticks = [], []
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["mpif90", "-O2", source, *flags, "-o", "host"], cwd=folder, check=True)
        Path(folder, "INPUT_AMPT").write_text("&ampt fields = 't','u','v', quiet = .true. /\n")
        for _ in range(5):
            steps.append(float(subprocess.check_output(["./host"], cwd=folder)))
            yardsticks.append(side_by_side({"Y": yardstick(SMALL_TILE)}, calls=200)["Y"])
    step, y = float(np.median(steps)), float(np.median(yardsticks))
    detail = f"{1e6 * step:.0f} µs; Y = {1e6 * y:.0f} µs"
    yield Result("24 x 24 x 50 tile, from Fortran", step / y, "Y", 5, detail=detail)
