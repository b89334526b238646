"""ampt_apply and ampt_collect on blocks of 32 columns, against ampt_step on the same arrays."""

import ctypes
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import PAPER, WINDS, Result, compile_host, host_arrays, perturber

MOIST = "fields = 't', 'u', 'v', 'p', 'qv'"
LINEAR = f"{MOIST}, time_interpolation = 'linear'"
# The settings, and how many arrays they need on every step.
CASES = {
    "t, u, v": ("fields = 't', 'u', 'v'", 3),
    "with p, the default": ("", 4),
    "with p and qv": (MOIST, 5),
    "the same, linear in time": (LINEAR, 5),
    "the same as a hybrid": (f"{LINEAR}, scheme = 'hybrid'", 9),
}


def table() -> Iterator[str]:
    yield "| fields | ampt_step, ms | one thread | two threads | the serial part |"
    yield "|---|---|---|---|---|"
    # A model's threads are awake already, since they have just run its physics.
    environment = os.environ | {"OMP_WAIT_POLICY": "active"}
    with tempfile.TemporaryDirectory() as folder:
        compile_host("rectangles.f90", Path(folder), "-fopenmp")
        for case, (settings, arrays) in CASES.items():
            Path(folder, "INPUT_AMPT").write_text(f"&ampt quiet = .true., {settings} /\n")
            output = subprocess.check_output(["./host", str(arrays)], cwd=folder, env=environment)
            seconds = np.array(output.split(), float).reshape(-1, 4)
            one, two, serial = np.median(seconds[:, 1:] / seconds[:, :1], axis=0)
            step = 1e3 * np.median(seconds[:, 0])
            yield f"| {case} | {step:.1f} | {one:.2f} | {two:.2f} | 1/{1 / serial:.0f} |"


class _HeapUse(ctypes.Structure):
    """glibc's mallinfo2."""

    _fields_ = [(name, ctypes.c_size_t) for name in (*"abcd", "mapped", *"ef", "in_arenas", *"gh")]


def _heap_bytes() -> int:
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = _HeapUse
    return int(mallinfo().mapped + mallinfo().in_arenas)


def memory() -> Iterator[Result]:
    tendencies = {k: v for k, v in host_arrays(PAPER, WINDS).items() if k.endswith("_tend")}
    with perturber(PAPER, WINDS) as pert:
        before = _heap_bytes()
        pert.collect((0, 0), **tendencies)
        added = (_heap_bytes() - before) / np.prod(PAPER) / len(tendencies)
    yield Result("memory for ampt_collect", round(added, 2), "bytes a point and tendency", 4)
