"""What a Fortran host saves if it asks first, and adds the perturbations itself."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Result, compile_host

RUNS = 3


def from_fortran() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        compile_host("host_applies.f90", Path(folder))
        Path(folder, "INPUT_AMPT").write_text("&ampt fields = 't','u','v', quiet = .true. /\n")
        runs = [subprocess.check_output(["./host"], cwd=folder).split() for _ in range(RUNS)]
    medians = np.median(np.array(runs, float), axis=0)
    start, step, due, needs, stepping, renewing, get, copy = medians
    for call, seconds, limit in (("ampt_due", due, 0.01), ("ampt_needs", needs, None)):
        what = f"{call} on an ordinary step, against ampt_step on a 24 x 24 x 50 tile"
        detail = f"{1e9 * seconds:.0f} ns against {1e6 * step:.0f} µs"
        yield Result(what, seconds / step, "times", limit, detail=detail)
    what = "ampt_get of a perturbation, against a copy from real32 to real64"
    detail = f"{1e3 * get:.2f} ms against {1e3 * copy:.2f} ms"
    yield Result(what, get / copy, "times", detail=detail)
    what = "time inside ampt over 6 hours when the host applies, against ampt_step"
    detail = f"{renewing:.2f} s against {stepping:.2f} s"
    yield Result(what, renewing / stepping, "times", 0.35, detail=detail)
    ratio, detail = (start + renewing) / (start + stepping), f"which takes {start:.2f} s"
    yield Result("the same with Python's start", ratio, "times", 0.35, detail=detail)
