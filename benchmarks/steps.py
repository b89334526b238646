"""The ordinary step, against the yardstick Y."""

import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import thread_time
from typing import Any

import numpy as np
from harness import (
    DT,
    EVERYTHING,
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

# The fields, the settings, and the limit in Y.
CASES: dict[str, tuple[Sequence[str], dict[str, Any], float | None]] = {
    "t, u, v": (WINDS, {}, 1.1),
    "with p": ((*WINDS, "p"), {}, 1.7),
    "with p and qv": ((*WINDS, "p", "qv"), {}, 2.7),
    "with p, qv and both soil fields": (EVERYTHING, {}, None),
    "t, u, v, linear in time": (WINDS, {"time_interpolation": "linear"}, None),
    "SPPT on t, u, v, qv": ((*WINDS, "qv"), {"scheme": "sppt"}, 2.2),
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
    """The thread's CPU time leaves out the turns of other programs."""
    for case, (fields, settings, limit) in CASES.items():
        jobs = {"Y": yardstick(PAPER), "plain": ordinary_step(PAPER, fields, settings)}
        for name, layout in LAYOUTS.items():
            jobs[name] = ordinary_step(PAPER, fields, settings, **layout)
        t = side_by_side(jobs, rounds=30, calls=3, clock=thread_time)
        detail = f"{1e3 * t['plain']:.2f} ms; Y = {1e3 * t['Y']:.2f} ms"
        yield Result(f"ordinary step, {case}", t["plain"] / t["Y"], "Y", limit, detail=detail)
        for name in LAYOUTS:
            yield Result(f"the same, {name}", t[name] / t["Y"], "Y")


def small_tile() -> Iterator[Result]:
    jobs = {"Y": yardstick(SMALL_TILE), "step": ordinary_step(SMALL_TILE, WINDS)}
    t = side_by_side(jobs, calls=200)
    detail = f"{1e6 * t['step']:.0f} µs; Y = {1e6 * t['Y']:.0f} µs"
    yield Result("24 x 24 x 50 tile, from Python", t["step"] / t["Y"], "Y", 5, detail=detail)


def large_grid() -> Iterator[Result]:
    y = yardstick(TEN_TIMES)
    for case, (fields, settings, _) in CASES.items():
        jobs = {"Y": y, "step": ordinary_step(TEN_TIMES, fields, settings)}
        t = side_by_side(jobs, rounds=7, calls=2, clock=thread_time)
        what, detail = f"ordinary step at ten times the size, {case}", f"Y = {1e3 * t['Y']:.0f} ms"
        yield Result(what, t["step"] / t["Y"], "Y of that size", detail=detail)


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
