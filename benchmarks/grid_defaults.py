"""Forecasts with defaults = 'grid' on a million points, from a large-eddy model to the globe."""

from collections.abc import Iterator
from time import process_time
from typing import Any

import numpy as np
from globe import arrays_of, even_globe
from harness import PAPER, WINDS, Result, cpu_seconds, host_arrays, levels, yardstick
from meshes import in_blocks

import ampt

STEPS = 288
SECONDS_PER_KM = 6.0  # WRF's rule for its step, which is among the longest
SPACINGS = (50.0, 2.2e3, 12e3, 45e3, 120e3, 200e3, 320e3, 500e3)
TOPS = {"": 1.0, ", top at 75 km": 3.5}
GLOBES = ((81_920, 13), (20_480, 50), (10_242, 100))  # columns and levels
CONFIG = ampt.Config(defaults="grid", fields=WINDS, quiet=True)


def forecasts() -> Iterator[Result]:
    arrays = host_arrays(PAPER, WINDS)
    for remark, stretch in TOPS.items():
        for spacing in SPACINGS:
            grid = ampt.Grid(*PAPER[:2], spacing, spacing, stretch * levels(PAPER[2]))
            what = f"a plane at {spacing / 1e3:g} km{remark}"
            yield _forecast(what, grid, arrays, spacing, int(np.prod(PAPER)), 4)
        for count, depth in GLOBES:
            mesh = even_globe(count)
            lon, lat, area = (in_blocks(values[:, None]) for values in mesh)
            globe = ampt.Columns(
                stretch * levels(depth), area=area, lon=lon, lat=lat, owned=area > 0
            )
            spacing = float(np.sqrt(area.max()))
            what = f"a globe at {spacing / 1e3:.0f} km with {depth} levels{remark}"
            yield _forecast(what, globe, arrays_of(mesh, depth=depth), spacing, count * depth, 7)


def _forecast(
    what: str, grid: Any, arrays: dict[str, Any], spacing: float, points: int, limit: float
) -> Result:
    """The mean step, renewals included. Y is taken on the way, since the machine's speed drifts."""
    dt, y, steps, yardsticks = SECONDS_PER_KM * spacing / 1e3, yardstick((points, 1, 1)), [], []
    with ampt.Perturber(CONFIG, grid, member=1, start_date="2014020100") as pert:
        for number in range(STEPS):
            started = process_time()
            pert.step(number * dt, dt, **arrays)
            steps.append(process_time() - started)
            if number % 18 == 4:
                yardsticks.append(cpu_seconds({"Y": y}, rounds=1, calls=3)["Y"])
    unit = float(np.median(yardsticks))
    detail = f"steps of {dt:.3g} s; an ordinary one takes {np.median(steps) / unit:.1f} Y"
    return Result(what, float(np.mean(steps)) / unit, "Y", limit, detail=detail)
