"""The two libraries of the setting `fft`. FFTW is under the GPL, and is loaded only if used."""

import importlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, Protocol

import numpy as np

from ampt._base import AmptError, Array
from ampt._base.shared_libraries import setting_kept

_PLANNING = threading.Lock()


class FftPlan(Protocol):
    """An unnormalised inverse transform from [line, mode] to [line, point], which may spoil the
    modes. It gives real lines if its output is real."""

    def execute(self) -> None: ...
    def update_arrays(self, modes: Array, values: Array, /) -> None: ...


class _NumpyPlan:
    def __init__(self, modes: Array, values: Array) -> None:
        self._inverse: Any = np.fft.irfft if values.dtype.kind == "f" else np.fft.ifft
        self.update_arrays(modes, values)

    def execute(self) -> None:
        self._inverse(self._modes, self._values.shape[1], norm="forward", out=self._values)

    def update_arrays(self, modes: Array, values: Array, /) -> None:
        self._modes, self._values = modes, values


def _fftw_plan(modes: Array, values: Array) -> FftPlan:
    pyfftw, flags = _import_pyfftw(), ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    with _planner_borrowed(pyfftw):
        plan: FftPlan = pyfftw.FFTW(
            modes, values, axes=(1,), direction="FFTW_BACKWARD", flags=flags, threads=1
        )
    return plan


PLANNERS: dict[str, Callable[[Array, Array], FftPlan]] = {"pyfftw": _fftw_plan, "numpy": _NumpyPlan}


@cache
def _import_pyfftw() -> Any:
    """As it loads, the OpenMP runtime in its wheel pins the calling thread if OMP_PROC_BIND is
    set."""
    cores = os.sched_getaffinity(0)
    try:
        importlib.import_module("pyfftw.pyfftw")
    except ImportError as error:
        raise AmptError(
            f"pyfftw cannot be imported: {error}. Run `ampt doctor`, or set fft = 'numpy'."
        ) from None
    finally:
        if os.sched_getaffinity(0) != cores:
            os.sched_setaffinity(0, cores)
    return importlib.import_module("pyfftw")


@contextmanager
def _planner_borrowed(pyfftw: Any) -> Iterator[None]:
    """The host may use this FFTW too. It keeps its thread count and its wisdom.

    Even an estimated plan follows wisdom, which was timed, and so would change our bits.
    """
    threads = setting_kept("pyfftw.pyfftw", "fftwf_planner_nthreads", "fftwf_plan_with_nthreads")
    with _PLANNING, threads:
        wisdom = pyfftw.export_wisdom()
        pyfftw.forget_wisdom()
        try:
            yield
        finally:
            pyfftw.forget_wisdom()
            pyfftw.import_wisdom(wisdom)
