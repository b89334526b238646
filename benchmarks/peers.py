"""Other generators of the same kind of random field."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import process_time

import numpy as np
from harness import PAPER, Result, cpu_seconds, levels, side_by_side
from renewal import INTERVAL, renewing_step

import ampt

STRIDES = 24
# The order is that of the generator's input. The accuracy settings are the cheaper of each pair
# in the two examples that come with it.
SPG_INPUT = {
    "nx": PAPER[0],
    "ny": PAPER[1],
    "nz": PAPER[2],
    "stride, s": int(INTERVAL),
    "strides": STRIDES,
    "samples": 1,
    "standard deviation": 1.0,
    "L05, km": 50.0,
    "T05, s": 3333.0,
    "delta": 1.05,
    "least a dt": 0.15,
    "most a dt": 3.0,
    "start of the coarse spectral grid": 20,
    "its growth": 0.15,
    "interpolation accelerator": 1,
    "points per scale": 10,
    "statistics": -1,
    "mesh, km": 2.2,
    "seed": 405.7,
}


def children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def authors_generator(executable: Path) -> Iterator[Result]:
    """Whole runs, set-up included on both sides. Ours also adds each snapshot to a field."""

    def ours() -> None:
        step = renewing_step(PAPER)
        for _ in range(STRIDES + 1):
            step()

    with tempfile.TemporaryDirectory() as folder:
        lines = ["ampt's benchmark", *(f"{value} ! {name}" for name, value in SPG_INPUT.items())]
        Path(folder, "input").write_text("\n".join(lines) + "\n")
        started = children_seconds()
        output = subprocess.check_output([executable.resolve(), "input"], cwd=folder, text=True)
        theirs = children_seconds() - started
    if "successfully completed" not in output:
        raise SystemExit(f"{executable} failed:\n{output}")
    t = cpu_seconds({"run": ours, "one": renewing_step(PAPER)}, rounds=2, calls=2)
    snapshot = theirs / (STRIDES + 1)
    detail = f"{1e3 * t['one']:.1f} ms against {1e3 * snapshot:.0f} ms a snapshot"
    yield Result(
        "renewal against the authors' generator",
        snapshot / t["one"],
        "times faster",
        25,
        True,
        detail,
    )
    yield Result("the same, whole run with our set-up", theirs / t["run"], "times faster")


def gstools() -> Iterator[Result]:
    """Its Matérn model of order 1 is our pattern in space. It has no time dimension here."""
    import gstools as gs

    model = gs.Matern(dim=3, nu=1, len_scale=np.array([50e3, 50e3, 3e3]) / 1.257151)
    axes = [2200.0 * np.arange(PAPER[0]), 2200.0 * np.arange(PAPER[1]), levels(PAPER[2])[:2]]
    field = gs.SRF(model, seed=1)
    jobs = {"theirs": lambda: field.structured(axes), "ours": renewing_step(PAPER)}
    t = side_by_side(jobs, rounds=1, calls=2, clock=process_time)  # it may have threads
    speed = t["theirs"] / 2 * PAPER[2] / t["ours"]
    yield Result(
        "renewal against GSTools", speed, "times faster", detail="theirs timed on 2 levels"
    )

    config = ampt.Config(fields=(), patterns=("xi",), pattern_interval=1e5, quiet=True)
    wide = ampt.Grid(400, 200, 5e3, 12.5e3, [0.0, 9e3, 18e3])
    with ampt.Perturber(config, wide, member=0, start_date="2014020100") as pert:
        samples = []
        for snapshot in range(20):
            pert.step(snapshot * config.pattern_interval, 1.0)
            samples.append(pert.get("xi_pattern"))
    xi, lags = np.array(samples), np.arange(1, 41)
    found = np.array([np.mean(xi[:, lag:] * xi[:, :-lag]) for lag in lags]) / np.mean(xi**2)
    error = np.abs(found - model.correlation(lags * wide.dx)).max()
    yield Result("sampled correlation against GSTools' model", error, "at most", 0.03)
