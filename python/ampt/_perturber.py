"""The front end. It loads MPI and FFTW only when a perturber is made."""

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from datetime import date
from threading import Lock
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar

from numpy.typing import ArrayLike

from ampt._base import AmptError, Array
from ampt._forecast import Arguments
from ampt._geometry.columns.columns import Columns
from ampt._geometry.regular.grid import Grid
from ampt._host.field import Field, layout_key
from ampt._settings import Config

if TYPE_CHECKING:
    from mpi4py import MPI

    from ampt._forecast.nests import Domain
    from ampt._forecast.queries import Answers
    from ampt._forecast.run import Run

T = TypeVar("T")

Column = int | Sequence[int]
Passed = ArrayLike | Field | None  # an array that is written must be NumPy's

_NOT_COLLECTIVE = ("get", "due", "needs")


class Perturber:
    """Perturbs one member of an ensemble on one grid.

    Making one, `step`, `renew`, `save` and `finalize` are collective over `comm`, by default
    `MPI.COMM_SELF`. A refusal is the same `AmptError` on every rank, and changes nothing.

    `member` is 0 or more, and `start_date` a `datetime` or text such as '2014020100'. `restart` is
    a file from `save`. With a `parent` the grid is a nest, and gets the parent's patterns over the
    same ground.

    Arrays are passed by name, with any strides, and are indexed [x, y, z] or [column, z]. `None`
    counts as not passed. One that ampt writes must be NumPy's. One that it only reads may be
    anything that `np.asarray` takes, and is then checked on every step.

    Anything unforeseen in the middle of an exchange aborts the MPI job, because the other ranks
    would wait for ever. For your own exceptions to do so too, start with `python -m mpi4py`.
    """

    _run: "Run | None"

    def __init__(
        self,
        config: Config,
        grid: Grid | Columns,
        *,
        member: int,
        start_date: str | date,
        comm: "MPI.Comm | None" = None,
        restart: str | os.PathLike[str] | None = None,
        parent: "Perturber | None" = None,
    ) -> None:
        self._start(
            comm, lambda: Arguments(config, grid, member, start_date, restart, None, parent)
        )

    def step(self, time: float, dt: float, **fields: Passed) -> None:
        """Add the perturbation of the step from `time` to `time + dt` to the arrays, in place."""
        self._step("step", time, dt, fields.copy, layout_key(fields))

    def renew(self, time: float, dt: float, **fields: Passed) -> None:
        """A step that changes no array, for a host that adds what `get` offers. It needs only
        what is averaged, and may be left out where `due` is false."""
        self._step("renew", time, dt, fields.copy, layout_key(fields))

    def apply(self, time: float, dt: float, first: Column, **arrays: Passed) -> None:
        """All that `step` does to the arrays, on one rectangle of this rank's columns. `first` is
        the index of its first column. Threads may call it at once, on rectangles of their own."""
        self._on_rectangle("apply", lambda run: run.gate.apply(time, dt, first, arrays))

    def collect(self, first: Column, **tendencies: Passed) -> None:
        """Keep a rectangle's tendencies for the next `renew`. Threads may call it at once."""
        self._on_rectangle("collect", lambda run: run.gate.collect(first, tendencies))

    def due(self, time: float) -> bool:
        """Whether the step at `time` renews a pattern or a scaling. Not collective."""
        return self._call("due", lambda run: run.queries.due(time))

    def needs(self, time: float, name: str) -> bool:
        """Whether the step at `time` reads or writes the array `name`. Not collective."""
        return self._call("needs", lambda run: run.queries.needs(time, name))

    def get(
        self,
        name: str,
        *,
        stagger: str | None = None,
        axes: str = "xyz",
        out: Array | Field | None = None,
    ) -> Array:
        """An array for this rank, such as 't_pattern', as of the last step. Not collective.

        Its indices are in the order of `axes`. It is new, or else `out`, which is then filled. If
        that is a `Field`, its own axes and stagger count.
        """
        if out is None:
            return self._call("get", lambda run: run.outputs.get(name, stagger, axes))
        field = out if isinstance(out, Field) else Field(out, axes, stagger)
        self._fill(name, field)
        filled: Array = field.array
        return filled

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a restart file. Until it is complete, the old one at `path` stays."""
        self._call("save", lambda run: run.save(path))

    def finalize(self) -> None:
        """Write the log's summary, and free everything. Leaving a `with` block calls it."""
        if self._run and not self._run.team.closed:
            self._call("finalize", self._finish)
        self._run = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            self.finalize()
        except AmptError as later:
            if error is None:
                raise
            error.add_note(str(later))  # the first error is the cause

    # The rest is for the bridge to compiled hosts.

    @classmethod
    def _from_host(cls, comm: "MPI.Comm", describe: Callable[[], Arguments]) -> Self:
        """If `describe` raises, all ranks report it."""
        return cls.__new__(cls)._start(comm, describe)

    def _start(self, comm: "MPI.Comm | None", describe: Callable[[], Arguments]) -> Self:
        from ampt._forecast.run import Run

        def with_parents_domain() -> Arguments:
            given = describe()
            return given._replace(parent=_domain_of(given.parent))

        self._guard, self._run = _ThreadGuard(), Run(comm, with_parents_domain)
        return self

    def _step(
        self,
        call: str,
        time: float,
        dt: float,
        fields: Callable[[], Mapping[str, Any]],
        key: Hashable,
    ) -> bool:
        """`key` identifies the arrays' names, addresses and layouts. With one that it knows, an
        ordinary step does not call `fields`. Says whether the `_answers` have changed."""
        try:
            return self._call(call, lambda run: run.stepper.step(call, time, dt, fields, key))
        except AmptError as error:  # the rooms below know a renewal only as part of a step
            error.args = (str(error).replace("ampt_step: ", f"ampt_{call}: ", 1),)
            raise

    def _answers(self) -> "Answers":
        return self._call("due", lambda run: run.queries.answers)

    def _gate(self) -> Any:
        return self._living("init").gate.in_c

    def _refuse(self, call: str, message: str) -> NoReturn:
        """Join a collective call with a fault, so that all ranks report it."""
        self._call(call, lambda run: run.team.agree(call, message))
        raise AmptError(message)

    def _fill(self, name: str, out: Array | Field) -> None:
        self._call("get", lambda run: run.outputs.fill(name, out))

    def _finish(self, run: "Run") -> None:
        self._run = None
        run.finish()

    def _living(self, call: str) -> "Run":
        if (run := self._run) is None or run.team.closed:
            raise AmptError(f"ampt_{call}: this perturber has been finalized. Start a new one.")
        return run

    def _on_rectangle(self, call: str, work: Callable[["Run"], None]) -> None:
        """The gate has a guard of its own."""
        _alone(call, self._living(call), work)

    def _call(self, call: str, work: Callable[["Run"], T]) -> T:
        is_collective = call not in _NOT_COLLECTIVE
        self._guard.enter(call, changes=is_collective)
        try:
            run = self._living(call)
            run.team.threads.may_work = is_collective
            if not is_collective:
                run.stepper.catch_up()
                return _alone(call, run, work)
            if not run.gate.close():
                raise _in_another_thread(call, "apply or ampt_collect")
            try:
                run.stepper.catch_up()
                return work(run)
            finally:
                if self._run:  # that of a finalized perturber stays closed
                    run.gate.open()
        finally:
            self._guard.leave()


def _alone(call: str, run: "Run", work: Callable[["Run"], T]) -> T:
    try:
        return work(run)
    except AmptError as error:
        raise AmptError(f"ampt_{call}: rank {run.team.rank}: {error}") from None


def _in_another_thread(call: str, other: str) -> AmptError:
    return AmptError(
        f"ampt_{call}: another thread is in ampt_{other} with this perturber. Call it from one "
        "thread, outside the parallel region."
    )


def _domain_of(parent: object) -> "Domain | None":
    if parent is None:
        return None
    if not isinstance(parent, Perturber):
        raise AmptError(f"parent is a {type(parent).__name__}. It must be an ampt.Perturber.")
    if parent._run is None:
        raise AmptError("the parent has been finalized. Start a nest while its parent lives.")
    return parent._run.domain


class _ThreadGuard:
    """Any number of a host's threads may read at once, or one may change. A latecomer is refused:
    to wait would hide the mistake, and every thread would add the perturbation again."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._readers, self._changer = 0, ""

    def enter(self, call: str, *, changes: bool) -> None:
        with self._lock:
            if self._changer or (changes and self._readers):
                raise _in_another_thread(call, self._changer or "get")
            self._readers, self._changer = self._readers + 1, call if changes else ""

    def leave(self) -> None:
        with self._lock:
            self._readers, self._changer = self._readers - 1, ""
