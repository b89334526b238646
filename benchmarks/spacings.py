"""Whole forecasts on the paper's number of points, by grid spacing. Each has its own process."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from time import thread_time

import numpy as np
from harness import (
    EVERYTHING,
    PAPER,
    SMALL_TILE,
    SOIL_THICKNESS,
    WINDS,
    host_arrays,
    levels,
    perturber,
)
from memory import status

import ampt

SECONDS = 3 * 3600
FIELDS = {"defaults": (*WINDS, "p"), "with qv and soil": EVERYTHING}
# The fields, the spacing and the step, and the length_scale of t, u and v. The default is 50 km.
CASES = [
    ("defaults", 1e3, 10, 50e3),
    ("defaults", 2.2e3, 20, 50e3),
    ("with qv and soil", 2.2e3, 20, 50e3),
    ("defaults", 7e3, 60, 50e3),
    ("defaults", 12e3, 100, 50e3),
    ("defaults", 12e3, 100, 120e3),
    ("defaults", 25e3, 200, 50e3),
    ("defaults", 25e3, 200, 250e3),
    ("defaults", 45e3, 400, 50e3),
    ("defaults", 45e3, 400, 450e3),
]


def forecast(fields: str, dx: float, dt: int, length_scale: float) -> tuple[float, float]:
    """CPU nanoseconds a point and step, from the first step on, and the peak of added MB."""
    perturber(SMALL_TILE, []).finalize()  # the libraries are counted under ampt_init
    scales = {name: {"length_scale": length_scale} for name in WINDS}
    config = ampt.Config(fields=FIELDS[fields], quiet=True, overrides=scales)
    grid = ampt.Grid(*PAPER[:2], dx, dx, levels(PAPER[2]), soil_thickness=SOIL_THICKNESS)
    arrays, times = host_arrays(PAPER, config.fields), range(0, SECONDS, dt)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = status("VmRSS")
    with ampt.Perturber(config, grid, member=1, start_date="2014020100") as pert:
        started = thread_time()
        for time in times:
            pert.step(time, dt, **arrays)
        seconds = thread_time() - started
    return 1e9 * seconds / len(times) / float(np.prod(PAPER)), (status("VmHWM") - before) / 1e6


def table() -> Iterator[str]:
    yield "| fields | spacing, km | step, s | length_scale, km | ns a point and step | MB |"
    yield "|---|---|---|---|---|---|"
    for number, (fields, dx, dt, scale) in enumerate(CASES):
        output = subprocess.check_output([sys.executable, __file__, str(number)], text=True)
        cost, memory = map(float, output.splitlines()[-1].split())  # after any warnings
        yield f"| {fields} | {dx / 1e3:g} | {dt} | {scale / 1e3:g} | {cost:.1f} | {memory:.0f} |"


if __name__ == "__main__":
    print(*forecast(*CASES[int(sys.argv[1])]))
