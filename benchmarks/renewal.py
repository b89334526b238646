"""Renewing patterns and scalings."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import (
    DT,
    PAPER,
    TEN_TIMES,
    Result,
    Shape,
    cpu_seconds,
    host_arrays,
    perturber,
    yardstick,
)
from steps import LAYOUTS

NEVER = 1e12
INTERVAL = 1200.0


def renewing_step(
    shape: Shape, *, comm: Any = None, tile: Any = None, kind: str = "matern", **layout: Any
) -> Any:
    """Each call moves on one snapshot of one 3-D pattern, and also applies it to its field."""
    overrides = {"u": {"scaling_interval": NEVER, "shape": kind}}
    pert = perturber(shape, ["u"], comm=comm, tile=tile, overrides=overrides, scaling_spin_up=False)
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
    jobs = {"normals": lambda: random.standard_normal(PAPER), "plain": renewing_step(PAPER)}
    jobs |= {name: renewing_step(PAPER, **layout) for name, layout in LAYOUTS.items()}
    jobs["gaussian"] = renewing_step(PAPER, kind="gaussian")
    t = cpu_seconds(jobs | {"large": renewing_step(TEN_TIMES)}, rounds=5, calls=2)
    detail = f"{1e3 * t['plain']:.1f} ms; the normals take {1e3 * t['normals']:.1f} ms"
    what = "renewing and applying one 3-D pattern"
    yield Result(what, t["plain"] / t["normals"], "of NumPy's normals", 1.2, detail=detail)
    yield Result("the same, in the Gaussian shape", t["gaussian"] / t["plain"], "times", 1.0)
    for name in LAYOUTS:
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
    t = cpu_seconds(jobs, rounds=5, calls=2)
    growth = np.prod(TEN_TIMES) / np.prod(PAPER)
    for name, what in {"level": "level means", "window": "window of 35 km"}.items():
        what, detail = f"renewing and applying one scaling, {what}", f"{1e3 * t[name]:.1f} ms"
        yield Result(what, t[name] / t["Y"], "Y", detail=detail)
    yield Result("the same, window ten times as wide", t["wide"] / t["window"], "times", 1.3)
    what = "the same, time per point at ten times the size"
    yield Result(what, t["large"] / t["window"] / growth, "times", 1.3)
