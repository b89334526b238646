"""Renewing patterns and scalings."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import (
    DT,
    EVERYTHING,
    PAPER,
    TEN_TIMES,
    WINDS,
    Result,
    Shape,
    host_arrays,
    perturber,
    side_by_side,
    yardstick,
)

NEVER = 1e12
INTERVAL = 1200.0


def renewing_step(shape: Shape, *, comm: Any = None, tile: Any = None, **layout: Any) -> Any:
    """Each call moves on one snapshot of one 3-D pattern, and also applies it to its field."""
    overrides = {"u": {"scaling_interval": NEVER}}
    pert = perturber(shape, ["u"], comm=comm, tile=tile, overrides=overrides)
    width = shape[1] if tile is None else tile["y"].stop - tile["y"].start
    arrays = host_arrays((shape[0], width, shape[2]), ["u"], **layout)
    snapshots = itertools.count()
    return lambda: pert.step(INTERVAL * next(snapshots), DT, **arrays)


def scaling_step(shape: Shape, window: float) -> Callable[[], None]:
    """Each call computes the scaling anew, and keeps the pattern."""
    overrides = {"u": {"scaling_interval": 1.0, "window": window}}
    pert, arrays = perturber(shape, ["u"], overrides=overrides), host_arrays(shape, ["u"])
    seconds = itertools.count()
    return lambda: pert.step(float(next(seconds)), DT, **arrays)


def patterns() -> Iterator[Result]:
    random = np.random.default_rng(0)
    layouts: dict[str, dict[str, Any]] = {
        "real32": {"dtype": np.float32},
        "order (x, z, y)": {"order": "xzy"},
        "order (z, y, x)": {"order": "zyx"},
    }
    jobs = {"normals": lambda: random.standard_normal(PAPER), "plain": renewing_step(PAPER)}
    jobs |= {name: renewing_step(PAPER, **layout) for name, layout in layouts.items()}
    t = side_by_side(jobs | {"large": renewing_step(TEN_TIMES)}, rounds=7, calls=3)
    detail = f"{1e3 * t['plain']:.1f} ms; the normals take {1e3 * t['normals']:.1f} ms"
    what = "renewing and applying one 3-D pattern"
    yield Result(what, t["plain"] / t["normals"], "of NumPy's normals", 1.2, detail=detail)
    for name in layouts:
        yield Result(f"the same, {name}", t[name] / t["plain"], "times", 1.2)
    growth = np.prod(TEN_TIMES) / np.prod(PAPER)
    what = "the same, time per point at ten times the size"
    yield Result(what, t["large"] / t["plain"] / growth, "times", 1.3)


def scalings() -> Iterator[Result]:
    jobs = {
        "Y": yardstick(PAPER),
        "level": scaling_step(PAPER, 0),
        "window": scaling_step(PAPER, 35e3),
        "wide": scaling_step(PAPER, 350e3),
        "large": scaling_step(TEN_TIMES, 35e3),
    }
    t = side_by_side(jobs, rounds=7, calls=3)
    growth = np.prod(TEN_TIMES) / np.prod(PAPER)
    yield Result("renewing and applying one scaling, level means", t["level"] / t["Y"], "Y")
    yield Result("the same, window of 35 km", t["window"] / t["Y"], "Y")
    yield Result("the same, window ten times as wide", t["wide"] / t["window"], "times", 1.3)
    what = "the same, time per point at ten times the size"
    yield Result(what, t["large"] / t["window"] / growth, "times", 1.3)


def forecasts() -> Iterator[Result]:
    """Two hours of steps with all their renewals."""
    steps = round(7200 / DT)
    for case, fields in {"defaults": (*WINDS, "p"), "with qv and soil": EVERYTHING}.items():
        pert, arrays, clock = (
            perturber(PAPER, fields),
            host_arrays(PAPER, fields),
            itertools.count(),
        )

        def two_hours(pert: Any = pert, arrays: Any = arrays, clock: Any = clock) -> None:
            for _ in range(steps):
                pert.step(DT * next(clock), DT, **arrays)

        t = side_by_side({"Y": yardstick(PAPER), "run": two_hours}, rounds=3, calls=1)
        detail = f"{1e9 * t['run'] / steps / np.prod(PAPER):.1f} ns a point"
        yield Result(
            f"mean step of a forecast, {case}", t["run"] / steps / t["Y"], "Y", detail=detail
        )
