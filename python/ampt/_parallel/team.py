"""The ranks that share one perturber. All communication of the core is here."""

import struct
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn, TypeVar

import numpy as np
from mpi4py import MPI

from ampt._base import AmptError, Array, differences
from ampt._parallel.boxes import Transfer
from ampt._parallel.threads import Threads

T = TypeVar("T")
Pieces = list[tuple[int, Array]]  # each with the other rank

CALLS = ("init", "step", "renew", "save", "finalize")
_CODES = {call: code for code, call in enumerate(CALLS)}
_VOTE = struct.Struct("10d")
_NO_LAYERS = -1e9  # the vote of a rank that has no soil array, which every other outweighs


class Team:
    """A duplicate of the host's communicator, so that no message of ours can meet one of its."""

    def __init__(self, comm: Any) -> None:
        self._require_mpi("init")
        if comm is None:
            comm = MPI.COMM_SELF
        if not isinstance(comm, MPI.Comm) or comm == MPI.COMM_NULL or comm.Is_inter():
            raise AmptError(
                "ampt_init: comm is not an mpi4py intracommunicator that this rank belongs to."
            )
        self._comm = comm.Dup()
        self.rank: int = self._comm.rank
        self.size: int = self._comm.size
        self.threads, self.closed = Threads(), False
        self._vote, self._result = bytearray(_VOTE.size), bytearray(_VOTE.size)
        self._ballot = ([self._vote, MPI.DOUBLE], [self._result, MPI.DOUBLE], MPI.MAX)

    def close(self) -> None:
        if not self.closed and not MPI.Is_finalized():
            self._comm.Free()
        self.threads.close()
        self.closed = True

    def agree(
        self,
        call: str,
        fault: str | None = None,
        time: float = 0.0,
        dt: float = 0.0,
        layers: int = 0,
        flag: bool = False,
    ) -> tuple[int, bool]:
        """Raise the same error on all ranks if one has a fault, or if they are out of step.

        Returns the ranks' number of soil layers, and whether any raised `flag`. This is one
        Allreduce of the same size in every call, so ranks in different calls still meet.
        """
        self._require_mpi(call)
        code, faulty = _CODES[call], 0 if fault is None else self.size - self.rank
        votes = (faulty, code, -code, time, -time, dt, -dt, layers, -layers or _NO_LAYERS, flag)
        _VOTE.pack_into(self._vote, 0, *votes)
        self._comm.Allreduce(*self._ballot)
        if fault is None and self._result == self._vote:
            return layers, flag

        most = _VOTE.unpack(self._result)
        if most[1] != -most[2]:
            self._refuse_mixed_calls(call)
        if most[0]:
            first = self.size - int(most[0])
            raise AmptError(f"ampt_{call}: rank {first}: {self._comm.bcast(fault, first)}")
        for name, value, at in (("time", time, 3), ("dt", dt, 5)):
            if most[at] != -most[at + 1]:
                self._refuse_mixed_values(call, name, value)
        if most[7] and most[7] != -most[8]:
            self._refuse_mixed_values(call, "the number of layers of 't_so'", layers or None)
        return int(most[7]), bool(most[9])

    @contextmanager
    def agreeing(self, call: str) -> Iterator[None]:
        """For work without communication: if it fails on any rank, all raise the same error."""
        fault = None
        try:
            yield
        except Exception as error:
            fault = describe_fault(error)
        self.agree(call, fault)

    @contextmanager
    def committed(self) -> Iterator[None]:
        """For work with communication. A rank that dropped out would leave the others waiting."""
        try:
            with np.errstate(all="ignore"):
                yield
        except AmptError:
            raise  # these have been agreed on
        except BaseException:
            if self.size > 1:
                print(f"ampt: rank {self.rank} failed while others wait for it:", file=sys.stderr)
                sys.excepthook(*sys.exc_info())
                sys.stderr.flush()
                self._comm.Abort(1)
            raise

    def members(self) -> object:
        """Equal for two teams of the same processes in the same order."""
        own, world = self._comm.Get_group(), MPI.COMM_WORLD.Get_group()
        ranks = tuple(MPI.Group.Translate_ranks(own, list(range(self.size)), world))
        own.Free()
        world.Free()
        return object() if MPI.UNDEFINED in ranks else ranks

    def from_first(self, value: T) -> T:
        """Rank 0's value."""
        result: T = self._comm.bcast(value, 0)
        return result

    def require_same(self, ours: Mapping[str, Any]) -> None:
        """Refuses a start for which any rank was given other values than rank 0."""
        theirs = self.from_first(ours)
        with self.agreeing("init"):
            if different := differences(ours, theirs, here="here", there="on rank 0"):
                raise AmptError(f"the ranks disagree: {different}.")

    def gather_all(self, own: Array) -> Array:
        everyone = np.empty((self.size, *own.shape), own.dtype)
        self._comm.Allgather(np.ascontiguousarray(own), everyone)
        return everyone

    def merged(self, own: dict[str, T]) -> dict[str, T]:
        """The entries of all ranks. For a few small ones."""
        return {key: value for each in self._comm.allgather(own) for key, value in each.items()}

    def sum(self, own: Array) -> Array:
        return self._reduce(own, MPI.SUM)

    def maximum(self, own: Array) -> Array:
        return self._reduce(own, MPI.MAX)

    def anywhere(self, flag: bool) -> bool:
        """Whether it is true on any rank."""
        return bool(self.maximum(np.array([flag], np.int64))[0])

    def move(self, transfer: Transfer, source: Array) -> Array:
        """Redistribute along the last axes. The result is contiguous, and may share `source`."""
        shape = (*source.shape[: source.ndim - len(transfer.shape)], *transfer.shape)
        leaving = [(rank, source[part]) for rank, part in transfer.sends]
        kept = [values for rank, values in leaving if rank == self.rank and values.shape == shape]
        if kept:
            self.trade([piece for piece in leaving if piece[1] is not kept[0]], [])
            return np.ascontiguousarray(kept[0])
        target = np.empty(shape, source.dtype)
        self.trade(leaving, [(rank, target[part]) for rank, part in transfer.receives])
        return target

    def trade(self, leaving: Pieces, places: Pieces) -> None:
        """Sends arrays, and fills `places`. Those between the same two ranks pair up in order."""
        requests, buffers = [], []
        for rank, place in places:
            if rank != self.rank:
                buffer = place if place.flags.c_contiguous else np.empty(place.shape, place.dtype)
                buffers.append((place, buffer))
                requests.append(self._comm.Irecv(buffer, rank))
        packed = [(rank, np.ascontiguousarray(part)) for rank, part in leaving if rank != self.rank]
        requests += [self._comm.Isend(part, rank) for rank, part in packed]
        own = ([part for rank, part in pieces if rank == self.rank] for pieces in (leaving, places))
        for part, place in zip(*own, strict=True):
            place[...] = part
        MPI.Request.Waitall(requests)
        for place, buffer in buffers:
            if buffer is not place:
                place[...] = buffer

    def swap_counts(self, to_each: Array) -> Array:
        """One number for each rank, and one from each. For planning only."""
        from_each = np.empty_like(to_each)
        self._comm.Alltoall(to_each, from_each)
        return from_each

    def _reduce(self, own: Array, operation: MPI.Op) -> Array:
        result = np.array(own, order="C")
        self._comm.Allreduce(MPI.IN_PLACE, result, operation)
        return result

    def _refuse_mixed_calls(self, call: str) -> NoReturn:
        calls = self._comm.allgather(call)
        other = next(rank for rank, theirs in enumerate(calls) if theirs != calls[0])
        if "finalize" in calls:
            self.close()  # the finalizing rank will not come back
        raise AmptError(
            f"ampt: rank {other} called ampt_{calls[other]} while rank 0 called ampt_{calls[0]}. "
            "All ranks must make the same calls in the same order."
        )

    def _refuse_mixed_values(self, call: str, name: str, own: float | None) -> NoReturn:
        votes = [(rank, v) for rank, v in enumerate(self._comm.allgather(own)) if v is not None]
        first, expected = votes[0]
        other, found = next(vote for vote in votes if vote[1] != expected)
        raise AmptError(
            f"ampt_{call}: rank {other}: {name} is {found!r} here, but {expected!r} on rank "
            f"{first}. All ranks must pass the same."
        )

    @staticmethod
    def _require_mpi(call: str) -> None:
        if MPI.Is_finalized() or not MPI.Is_initialized():
            raise AmptError(
                f"ampt_{call}: MPI is not running. Call ampt between MPI_Init and MPI_Finalize."
            )


def describe_fault(error: Exception) -> str:
    return str(error) if isinstance(error, AmptError) else f"{type(error).__name__}: {error}"
