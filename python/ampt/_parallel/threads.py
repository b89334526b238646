"""The threads that share a rank's work inside a collective call. They call no MPI."""

import ctypes
import os
import re
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import count, pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ampt._base import AmptError

P = TypeVar("P")
T = TypeVar("T")

FEWEST_POINTS = 2**16  # in a part of the work. Fewer take no longer than waking a thread
_PARTS_PER_THREAD = 4  # so that a thread which starts late, or shares its core, just takes fewer
_OWN_FAULTS = {signal.SIGSEGV, signal.SIGBUS, signal.SIGFPE, signal.SIGILL}


class Threads:
    """The calling thread is one of the `count`. The others sleep between calls of `run`."""

    def __init__(self) -> None:
        self.count, self.cores = 1, 1
        self.may_work = True  # not in `get`, which the host's own threads may call at once
        self._pool: Any = None
        self._own = threading.local()

    def start(self, wanted: int) -> None:
        """0 takes the host's OpenMP count."""
        self.count = wanted or _openmp_count()
        if self.count == 1:
            return
        from concurrent.futures import ThreadPoolExecutor

        # A new thread inherits the caller's cores, and OpenMP may have pinned that to just one.
        callers = os.sched_getaffinity(0)
        others, helpers = _cores_of_process() - callers, self.count - 1
        cores, self.cores = (
            others if len(others) >= helpers else others | callers,
            len(others | callers),
        )
        self._pool = ThreadPoolExecutor(helpers, "ampt", _settle, (self._own, count(1), cores))
        everyone = threading.Barrier(self.count)
        try:  # all start now, when a failure can still be reported
            for _ in range(helpers):
                self._pool.submit(everyone.wait)
            everyone.wait()
        except RuntimeError as error:
            raise AmptError(f"{self.count} threads cannot be started: {error}.") from None
        finally:
            everyone.abort()

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown()
        self._pool = None

    def split(self, length: int, points_each: int) -> list[slice]:
        """range(length) in parts that are worth a thread's while."""
        most = _PARTS_PER_THREAD * self.count if self._pool and self.may_work else 1
        return even_parts(length, min(most, length * points_each // FEWEST_POINTS))

    def run(self, work: Callable[[P], T], parts: Sequence[P]) -> list[T]:
        """The parts must not depend on each other, nor their results on the thread."""
        if len(parts) < 2 or not (self._pool and self.may_work):
            return [work(part) for part in parts]
        waiting, results, helpers = iter(list(enumerate(parts))), {}, []

        def take_turns() -> None:
            for number, part in waiting:
                results[number] = work(part)

        try:
            with suppress(RuntimeError):  # Python is shutting down, and has ended the threads
                for _ in range(min(self.count, len(parts)) - 1):
                    helpers.append(self._pool.submit(take_turns))
            take_turns()
        finally:  # one that has not begun is not waited for: a forked process has none
            for helper in helpers:
                if not helper.cancel():
                    helper.exception()
        for helper in helpers:
            if not helper.cancelled():
                helper.result()
        return [results[number] for number in range(len(parts))]

    def one_each(self, make: Callable[[], T]) -> Callable[[], T]:
        """Makes one for each thread, and returns the function by which a thread finds its own."""
        made, own = [make() for _ in range(self.count)], self._own
        return lambda: made[getattr(own, "number", 0)]

    def warnings(self) -> Iterator[str]:
        if self.count > self.cores:
            yield (
                f"{self.count} threads share {self.cores} core{'s' * (self.cores > 1)} on rank 0. "
                "Lower threads, or give each rank more cores, as with srun --cpus-per-task."
            )


def even_parts(length: int, parts: int) -> list[slice]:
    """At least one, and none empty unless `length` is 0."""
    parts = max(1, min(length, parts))
    return [slice(*ends) for ends in pairwise(n * length // parts for n in range(parts + 1))]


def _settle(own: threading.local, numbers: Iterator[int], cores: set[int]) -> None:
    """In a new thread. The host's signals are left to the host's threads."""
    own.number = next(numbers)
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals() - _OWN_FAULTS)
    np.seterr(all="ignore")
    with suppress(OSError):
        os.sched_setaffinity(0, cores)


def _cores_of_process() -> set[int]:
    """Those of its threads and of OpenMP's places, so none that the launcher gave another rank."""
    cores: set[int] = set()
    for task in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has just ended
            cores |= os.sched_getaffinity(int(task.name))
    runtime = _openmp_runtime()
    for place in range(runtime.omp_get_num_places() if runtime else 0):
        ids = (ctypes.c_int * runtime.omp_get_place_num_procs(place))()
        runtime.omp_get_place_proc_ids(place, ids)
        cores |= set(ids)
    return cores


def _openmp_count() -> int:
    if runtime := _openmp_runtime():
        return int(runtime.omp_get_max_threads())
    stated = re.match(r"\s*([1-9]\d{0,3})\s*(,|$)", os.environ.get("OMP_NUM_THREADS", ""))
    return int(stated[1]) if stated else 1


def _openmp_runtime() -> Any:
    """The host's, or None. It may have come with a library that was loaded privately."""
    paths: list[str | None] = [None]
    with suppress(OSError):
        maps = Path("/proc/self/maps").read_text(errors="replace")
        paths += re.findall(r"/.*/lib(?:g|i|nv)?omp\d?\.so[.\d]*$", maps, re.MULTILINE)
    for path in paths:
        with suppress(OSError):
            if hasattr(library := ctypes.CDLL(path, os.RTLD_NOLOAD), "omp_get_num_places"):
                return library
    return None
