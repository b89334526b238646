"""The front end. It loads MPI and FFTW only when a perturber is made."""

import os
from collections.abc import Callable, Hashable, Mapping
from datetime import date
from typing import TYPE_CHECKING, Any, NoReturn, Self

from ampt._arrays import Array, Doubles
from ampt._errors import AmptError
from ampt._field import Field
from ampt._grid import Grid
from ampt._host.layout import layout_key
from ampt._settings import Config

if TYPE_CHECKING:
    from mpi4py import MPI

    from ampt._run import Run


class Perturber:
    """Perturbs one member of an ensemble on one grid.

    Making one, `step`, `save` and `finalize` are collective over `comm`, which is by default
    `MPI.COMM_SELF`. A refusal is the same `AmptError` on every rank, and changes nothing.
    """

    _run: "Run | None"

    def __init__(
        self,
        config: Config,
        grid: Grid,
        *,
        member: int,
        start_date: str | date,
        comm: "MPI.Comm | None" = None,
        restart: str | os.PathLike[str] | None = None,
    ) -> None:
        from ampt._run import Run
        from ampt._start import Arguments

        self._run = Run(comm, lambda: Arguments(config, grid, member, start_date, restart))

    def step(self, time: float, dt: float, **fields: Array | Field | None) -> None:
        """Add the perturbation of the step from `time` to `time + dt` to the arrays, in place."""
        self._step(time, dt, fields.copy, layout_key(fields))

    def get(self, name: str, *, stagger: str | None = None) -> Doubles:
        """A new array for this tile, such as 't_pattern', as of the last step. Not collective."""
        run = self._running("get")
        try:
            return run.outputs.get(name, stagger)
        except AmptError as error:
            raise AmptError(f"ampt_get: rank {run.team.rank}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a restart file. Until it is complete, the old one at `path` stays."""
        self._running("save").save(path)

    def finalize(self) -> None:
        """Write the log's summary, and free the memory and the communicator."""
        run, self._run = self._run, None
        if run and not run.team.closed:
            run.finish()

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
    def _from_host(cls, comm: "MPI.Comm", describe: Callable[[], tuple[Any, ...]]) -> Self:
        """`describe` gives (settings path, grid, member, start date, restart), or raises."""
        from ampt._run import Run
        from ampt._start import Arguments

        def arguments() -> Arguments:
            settings_path, grid, member, start_date, restart = describe()
            return Arguments(None, grid, member, start_date, restart, settings_path)

        perturber = cls.__new__(cls)
        perturber._run = Run(comm, arguments)
        return perturber

    def _step(
        self, time: float, dt: float, fields: Callable[[], Mapping[str, Any]], key: Hashable
    ) -> None:
        """`key` identifies the arrays' names, addresses and layouts. With one that it knows, an
        ordinary step does not call `fields`."""
        self._running("step").stepper.step(time, dt, fields, key)

    def _refuse(self, call: str, message: str) -> NoReturn:
        """Join a collective call with a fault, so that all ranks report it."""
        self._running(call).team.agree(call, message)
        raise AmptError(message)

    def _fill(self, name: str, out: Array | Field) -> None:
        run = self._running("get")
        try:
            run.outputs.fill(name, out)
        except AmptError as error:
            raise AmptError(f"ampt_get: rank {run.team.rank}: {error}") from None

    def _running(self, call: str) -> "Run":
        if self._run is None or self._run.team.closed:
            raise AmptError(f"ampt_{call}: this perturber has been finalized. Start a new one.")
        return self._run
