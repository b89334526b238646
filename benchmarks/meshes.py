"""Scattered columns against the regular grid, and a renewal on the globe."""

import itertools
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from harness import (
    DT,
    PAPER,
    SMALL_TILE,
    TEN_TIMES,
    WINDS,
    Result,
    Shape,
    grid,
    host_arrays,
    levels,
    side_by_side,
)
from memory import status

import ampt

BLOCK, RADIUS = 32, 6_371_229.0
GLOBE = (163_842, 50)
FIELDS = (*WINDS, "p")
HOUR = np.arange(0, 3600, DT).tolist()


def start(domain: Any, fields: tuple[str, ...], comm: Any = None, **settings: Any) -> Any:
    config = ampt.Config(fields=fields, quiet=True, **settings)
    return ampt.Perturber(config, domain, member=1, start_date="2014020100", comm=comm)


def in_blocks(values: Any) -> Any:
    """From [x, y] or [x, y, level] to ICON's (nproma, level, block), with a short last block."""
    columns = values.reshape(-1, *values.shape[2:], order="F")
    padded = np.pad(columns, [(0, -len(columns) % BLOCK), *[(0, 0)] * (columns.ndim - 1)])
    return np.asfortranarray(np.moveaxis(padded.reshape(-1, BLOCK, *columns.shape[1:]), 0, -1))


def blocked_host(shape: Shape) -> tuple[Callable[[], ampt.Columns], dict[str, Any]]:
    """The regular grid's own points."""
    x, y = (in_blocks(2200.0 * index) for index in np.indices(shape[:2]))
    area = in_blocks(np.full(shape[:2], 2200.0**2))
    arrays = host_arrays(shape, FIELDS)
    return (
        lambda: ampt.Columns(levels(shape[2]), area=area, x=x, y=y, owned=area > 0),
        {name: ampt.Field(in_blocks(values), "xzy") for name, values in arrays.items()},
    )


def forecast(domain: Callable[[], Any], arrays: dict[str, Any], times: list[float]) -> Any:
    def run() -> None:
        with start(domain(), FIELDS) as pert:
            for time in times:
                pert.step(time, DT, **arrays)

    return run


def columns() -> Iterator[Result]:
    """An hour from a cold start, with the set-up."""
    jobs = {
        "regular": forecast(lambda: grid(PAPER), host_arrays(PAPER, FIELDS), HOUR),
        "blocks": forecast(*blocked_host(PAPER), HOUR),
    }
    t = side_by_side(jobs, rounds=5, calls=1, clock=process_time)
    detail = f"{t['blocks']:.2f} s against {t['regular']:.2f} s"
    what = "an hour on blocks of 32 columns, against the regular grid"
    yield Result(what, t["blocks"] / t["regular"], "times", 1.3, detail=detail)

    jobs = {"blocks": jobs["blocks"], "large": forecast(*blocked_host(TEN_TIMES), HOUR)}
    t = side_by_side(jobs, rounds=1, calls=1, clock=process_time)
    growth = t["large"] / t["blocks"] * np.prod(PAPER) / np.prod(TEN_TIMES)
    yield Result("the same, time per point at ten times the columns", growth, "times", 1.3)

    added = int(subprocess.check_output([sys.executable, __file__]))
    per_point = added / np.prod(TEN_TIMES) / len(WINDS)
    what = "peak extra memory on those columns"
    yield Result(what, per_point, "bytes a point and 3-D field", 20, detail=f"{added / 1e6:.0f} MB")


def added_bytes() -> int:
    """As `memory.added_bytes`, with the host's `Columns` counted too."""
    start(grid(SMALL_TILE), ()).finalize()
    run = forecast(*blocked_host(TEN_TIMES), [0.0, DT, 3600.0])
    Path("/proc/self/clear_refs").write_text("5")
    before = status("VmRSS")
    run()
    return status("VmHWM") - before


def spiral(count: int) -> tuple[Any, Any]:
    """Longitudes and latitudes that cover the globe evenly, from south to north."""
    lat = np.degrees(np.arcsin(2 * (np.arange(count) + 0.5) / count - 1))
    return np.arange(count) * 180 * (3 - np.sqrt(5)) % 360, lat


def global_renewal(comm: Any = None) -> Callable[[], None]:
    """Each call moves one 3-D pattern on by a snapshot, and applies it to MPAS's (level, cell)."""
    count, depth = GLOBE
    rank, ranks = (comm.rank, comm.size) if comm else (0, 1)
    lon, lat = (np.array_split(angle, ranks)[rank] for angle in spiral(count))
    area = np.full(len(lon), 4 * np.pi * RADIUS**2 / count)
    domain = ampt.Columns(levels(depth), area=area, lon=lon, lat=lat)
    overrides = {"t": {"length_scale": 500e3, "time_scale": 33e3, "scaling_interval": 1e12}}
    pert = start(domain, ("t",), comm, overrides=overrides, scaling_spin_up=False)
    arrays = {
        name: ampt.Field(np.full((depth, len(lon)), value, order="F"), "zx")
        for name, value in (("t", 280.0), ("t_tend", 1e-7))
    }
    snapshots = itertools.count()
    return lambda: pert.step(1200.0 * next(snapshots), DT, **arrays)


def sphere() -> Iterator[Result]:
    random = np.random.default_rng(0)
    jobs = {"normals": lambda: random.standard_normal(GLOBE), "renewal": global_renewal()}
    t = side_by_side(jobs, rounds=3, calls=2, clock=process_time)
    detail = f"{1e3 * t['renewal']:.0f} ms; the normals take {1e3 * t['normals']:.0f} ms"
    what = "renewing and applying one 3-D pattern on the globe"
    yield Result(what, t["renewal"] / t["normals"], "of NumPy's normals", 5, detail=detail)


if __name__ == "__main__":
    print(added_bytes())
