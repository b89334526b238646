"""The ranks that share the dates, under mpirun or srun. Otherwise there is one, and no MPI."""

import os
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from ampt._base.errors import AmptError
from ampt._tools.printing import print_notes

T = TypeVar("T")
R = TypeVar("R")


class Ranks:
    def __init__(self, comm: Any = None) -> None:
        self._comm = comm
        self._rank: int = comm.rank if comm else 0
        self._size: int = comm.size if comm else 1
        self.is_first = self._rank == 0

    @classmethod
    def given(cls, command: object) -> "Ranks":
        """Those that were started together for this command. Ranks with others work alone."""
        counts = [os.environ.get(name, "1") for name in ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")]
        in_step = os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1"
        if counts == ["1", "1"] and not (in_step and "PMIX_RANK" in os.environ):
            print_notes(
                ["Each task scores all dates. To share them, use srun --mpi=pmix."] * in_step
            )
            return cls()
        from mpi4py import MPI

        commands = MPI.COMM_WORLD.allgather(command)
        return cls(MPI.COMM_WORLD.Split(commands.index(command)))

    def each(self, work: Callable[[], R]) -> R:
        """Every rank does it. If it fails on any, it fails on all."""
        done = []
        self._share(lambda: done.append(work()))
        return done[0]

    def map(self, work: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
        """Every rank gets all results in the items' order, so their sum has the bits of one."""
        for first in range(0, len(items), self._size):
            mine = items[first + self._rank :][:1]
            for results in self._share(lambda mine=mine: list(map(work, mine))):
                yield from results

    def _share(self, work: Callable[..., R]) -> list[R]:
        if self._size == 1:
            return [work()]
        try:
            outcome = work(), ""
        except Exception as error:  # a rank that left now would keep the others waiting
            is_plain = isinstance(error, AmptError | OSError)
            outcome = None, str(error) if is_plain else f"rank {self._rank}: {error!r}"  # type: ignore[assignment]
        outcomes = self._comm.allgather(outcome)
        for _, fault in outcomes:
            if fault:
                raise AmptError(fault)
        return [result for result, _ in outcomes]
