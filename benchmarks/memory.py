"""Peak memory beyond the host's arrays. Each case runs in a process of its own."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import DT, EVERYTHING, SMALL_TILE, TEN_TIMES, WINDS, Result, host_arrays, perturber

CASES = {"t, u, v and p": ((*WINDS, "p"), 3), "with qv and soil": (EVERYTHING, 4)}


def status(entry: str) -> int:
    text = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{entry}:\s*(\d+)", text)[0])


def added_bytes(fields: list[str]) -> int:
    """Over a start, the first step, and a renewal of every pattern and scaling."""
    perturber(SMALL_TILE, []).finalize()  # the libraries are counted under ampt_init
    arrays = host_arrays(TEN_TIMES, fields)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = status("VmRSS")
    with perturber(TEN_TIMES, fields) as pert:
        for time in (0.0, DT, 3600.0):
            pert.step(time, DT, **arrays)
    return status("VmHWM") - before


def peak() -> Iterator[Result]:
    for case, (fields, count) in CASES.items():
        added = int(subprocess.check_output([sys.executable, __file__, *fields]))
        yield Result(
            f"peak extra memory at ten times the size, {case}",
            added / np.prod(TEN_TIMES) / count,
            "bytes a point and 3-D field",
            16,
            detail=f"{added / 1e6:.0f} MB",
        )


if __name__ == "__main__":
    print(added_bytes(sys.argv[1:]))
