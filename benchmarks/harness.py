"""The paper's grid, a host's arrays on it, and timing side by side."""

import shlex
import statistics
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, thread_time
from typing import Any

import numpy as np

import ampt

Shape = tuple[int, int, int]

PAPER: Shape = (172, 132, 50)
TEN_TIMES: Shape = (544, 418, 50)
SMALL_TILE: Shape = (24, 24, 50)
HALO = 3
DT = 20.0
SOIL_THICKNESS = (0.01, 0.02, 0.06, 0.18, 0.54, 1.62, 4.86, 14.58)
WINDS = ("t", "u", "v")
EVERYTHING = ("t", "u", "v", "p", "qv", "t_so", "w_so")


@dataclass(frozen=True)
class Result:
    """`limit` is a ceiling, or with `at_least` a floor."""

    what: str
    value: float
    unit: str
    limit: float | None = None
    at_least: bool = False
    detail: str = ""

    def __str__(self) -> str:
        verdict = ""
        if self.limit is not None:
            met = self.value >= self.limit if self.at_least else self.value <= self.limit
            verdict = f"{'≥' if self.at_least else '≤'} {self.limit:g}{'' if met else ', MISSED'}"
        return f"| {self.what} | {self.value:.3g} {self.unit} | {verdict} | {self.detail} |"


def compile_host(source: str, folder: Path, *options: str) -> None:
    """Builds a Fortran program of this folder as `folder`/host."""
    config = [sys.executable, "-m", "ampt", "config", "--fflags", "--libs"]
    flags = shlex.split(subprocess.check_output(config, text=True))
    path = Path(__file__).resolve().with_name(source)
    subprocess.run(["mpif90", "-O2", *options, path, *flags, "-o", "host"], cwd=folder, check=True)


def levels(count: int) -> Any:
    """Downward from 21.5 km, and crowded near the ground like COSMO's."""
    return 10 + 21490 * np.linspace(1, 0, count) ** 2.2


def grid(shape: Shape, **tile: slice) -> ampt.Grid:
    return ampt.Grid(
        *shape[:2], 2200.0, 2200.0, levels(shape[2]), soil_thickness=SOIL_THICKNESS, **tile
    )


def perturber(
    shape: Shape, fields: Sequence[str], *, comm: Any = None, tile: Any = None, **settings: Any
) -> ampt.Perturber:
    config = ampt.Config(fields=tuple(fields), quiet=True, **settings)
    return ampt.Perturber(
        config, grid(shape, **(tile or {})), member=1, start_date="2014020100", comm=comm
    )


def host_arrays(
    shape: Shape, fields: Sequence[str], dtype: type = np.float64, order: str = "xyz"
) -> dict[str, Any]:
    """Sections of arrays with halos, whose axes lie in memory in `order`, fastest first."""
    random = np.random.default_rng(0)

    def section(profile: Any, noise: float = 0.0) -> Any:
        sizes = {"x": shape[0] + 2 * HALO, "y": shape[1] + 2 * HALO, "z": np.size(profile)}
        whole = np.zeros([sizes[axis] for axis in order], dtype, order="F")
        view = whole.transpose([order.index(axis) for axis in "xyz"])[HALO:-HALO, HALO:-HALO]
        for k, mean in enumerate(np.atleast_1d(profile)):
            view[:, :, k] = mean + noise * random.standard_normal(shape[:2])
        return view

    z, thickness = levels(shape[2]), np.array(SOIL_THICKNESS)
    profiles = {
        "t": np.maximum(288 - 0.0065 * z, 217),
        "u": 10 + 0 * z,
        "v": 5 + 0 * z,
        "qv": 0.006 * np.exp(-z / 2000),
        "t_so": np.full(len(thickness) + 1, 280.0),
        "w_so": 0.2 * thickness,
    }
    arrays = {}
    for name in set(fields) - {"p"}:
        arrays[name] = section(profiles[name])
        arrays[f"{name}_tend"] = section(0 * profiles[name], 1e-9 * profiles[name].max())
    if {"p", "qv"} & set(fields):
        arrays |= {"p": section(1e5 * np.exp(-z / 7500)), "t": section(profiles["t"])}
    if "qv" in fields:
        _add_clouds(arrays, z)
    if {"t_so", "w_so"} & set(fields):
        surface = {"land": 1.0, "wilting_point": 0.11, "field_capacity": 0.34}
        arrays |= {name: section(value)[:, :, 0] for name, value in surface.items()}
    return arrays


def _add_clouds(arrays: dict[str, Any], z: Any) -> None:
    """Near saturation the humidity cut costs more. Here a tenth of all points are saturated."""
    x, y = np.ogrid[: arrays["qv"].shape[0], : arrays["qv"].shape[1]]
    cloudy = np.sin(x / 9) + np.sin(y / 7) > 0.37
    for k in np.flatnonzero((z > 700) & (z < 5000)):
        t, p = float(arrays["t"][0, 0, k]), float(arrays["p"][0, 0, k])
        e = 610.78 * np.exp(17.2693882 * (t - 273.16) / (t - 35.86))
        arrays["qv"][:, :, k][cloudy] = 0.622 * e / (p - 0.378 * e)


def yardstick(shape: Shape) -> Callable[[], None]:
    """Y: np.add on three different pairs of contiguous float64 arrays of this size.

    One pair, added three times, would stay in a cache that a host's fields do not fit.
    """
    pairs = [(np.ones(shape), np.ones(shape)) for _ in range(3)]

    def three_additions() -> None:
        for a, b in pairs:
            np.add(a, b, out=a)

    return three_additions


def side_by_side(
    jobs: Mapping[str, Callable[[], Any]],
    *,
    rounds: int = 15,
    calls: int = 5,
    clock: Callable[[], float] = perf_counter,
) -> dict[str, float]:
    """Median seconds a call. The jobs take turns, and each turn starts with an untimed call."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            job()
            for _ in range(calls):
                started = clock()
                job()
                times[name].append(clock() - started)
    return {name: statistics.median(seconds) for name, seconds in times.items()}


def cpu_seconds(jobs: Mapping[str, Callable[[], Any]], rounds: int, calls: int) -> dict[str, float]:
    """`side_by_side` by the thread's CPU time, which leaves out the turns of other programs."""
    return side_by_side(jobs, rounds=rounds, calls=calls, clock=thread_time)
