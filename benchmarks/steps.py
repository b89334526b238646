"""The ordinary step, against the yardstick Y."""

from collections.abc import Callable, Iterator, Sequence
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
    cpu_seconds,
    host_arrays,
    perturber,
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


def table() -> Iterator[str]:
    """A row for each case. All are in Y of their own size, and the limit is for the first."""
    yield f"| fields | real64 | {' | '.join(LAYOUTS)} | ten times the size | limit | Y, ms |"
    yield "|---" * (len(LAYOUTS) + 5) + "|"
    y, large_y = yardstick(PAPER), yardstick(TEN_TIMES)
    for case, (fields, settings, limit) in CASES.items():
        jobs = {"real64": ordinary_step(PAPER, fields, settings)}
        for name, layout in LAYOUTS.items():
            jobs[name] = ordinary_step(PAPER, fields, settings, **layout)
        t = cpu_seconds(jobs | {"Y": y}, rounds=15, calls=3)
        ratios = [t[name] / t["Y"] for name in jobs]
        jobs = {"Y": large_y, "step": ordinary_step(TEN_TIMES, fields, settings)}
        large = cpu_seconds(jobs, rounds=3, calls=2)
        cells = [f"{ratio:.2f}" for ratio in (*ratios, large["step"] / large["Y"])]
        cells.append("" if limit is None else f"≤ {limit}{', MISSED' * (ratios[0] > limit)}")
        yield f"| {case} | {' | '.join(cells)} | {1e3 * t['Y']:.1f} and {1e3 * large['Y']:.0f} |"


def bounds_and_masks() -> Iterator[Result]:
    """Each field that has one adds its own cost, and the others stay as they were."""
    arrays, mask = host_arrays(PAPER, WINDS), np.ones(PAPER[:2], bool, order="F")
    mask[:10] = False

    def step(bounded: Sequence[str] = (), masked: Sequence[str] = ()) -> Callable[[], None]:
        pert = perturber(PAPER, WINDS, overrides={name: {"upper_bound": 400} for name in bounded})
        masks = {f"{name}_mask": mask for name in masked}
        return lambda: pert.step(0.0, DT, **arrays, **masks)

    jobs = {
        "no bound and no mask": step(),
        "a bound on one field": step(bounded=["u"]),
        "a bound on all three": step(bounded=WINDS),
        "a horizontal mask on one field": step(masked=["u"]),
        "a horizontal mask on all three": step(masked=WINDS),
    }
    t = cpu_seconds(jobs | {"Y": yardstick(PAPER)}, rounds=15, calls=3)
    for name in jobs:
        yield Result(f"t, u, v with {name}", t[name] / t["Y"], "Y")


def small_tile() -> Iterator[Result]:
    jobs = {"Y": yardstick(SMALL_TILE), "step": ordinary_step(SMALL_TILE, WINDS)}
    t = cpu_seconds(jobs, rounds=15, calls=100)
    detail = f"{1e6 * t['step']:.0f} µs; Y = {1e6 * t['Y']:.0f} µs"
    yield Result("24 x 24 x 50 tile, from Python", t["step"] / t["Y"], "Y", 5, detail=detail)
