"""Runs forecasts, some at once, under a progress bar, and leaves no process behind."""

import fcntl
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ampt._base.errors import AmptError
from ampt._tools.ensemble.demo_model import share_done
from ampt._tools.printing import printable

_POLL_SECONDS = 0.25
_GRACE_SECONDS = 10.0
# Unlike mpirun, srun by default lets the other ranks wait for ever for one that is gone.
_END_WITH_ANY_RANK = {"SLURM_KILL_BAD_EXIT": "1"}
# Otherwise each srun claims all the job's cores, and each mpirun binds to the same first ones.
_SIDE_BY_SIDE = {
    "SLURM_EXACT": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}
_BAR = "{percentage:3.0f}%|{bar}| {n:.1f}/{total} forecasts [{elapsed}<{remaining}] {desc}"
_COMPLAINT = re.compile(r"ampt_\w+: \D*[a-z]|error|fatal|signal \d", re.IGNORECASE)


@dataclass
class Session:
    """Runs forecasts in a folder that no other session may use meanwhile."""

    launcher: Sequence[str]
    environment: Mapping[str, str]
    lock: int
    bar: tqdm  # disabled unless on a terminal
    map: Callable[..., Iterable[Any]]  # like Python's own, with up to --jobs calls at once
    ending: threading.Event = field(default_factory=threading.Event)
    shares: list[float] = field(default_factory=list)  # how far each that has begun has come
    _turn: threading.Lock = field(default_factory=threading.Lock)

    def run(
        self, label: str, command: Sequence[str], log: Path, timeout: float | None
    ) -> int | None:
        """Return the forecast's exit status, or None if it was ended for taking too long."""
        words = [*self.launcher, *command]
        with self._turn:
            number = len(self.shares)
            self.shares.append(0.0)
            self.bar.set_description_str(printable(label))
            if self.bar.disable:  # a batch job's log gets whole lines
                self.say(f"Forecast {number + 1} of {self.bar.total}: {label}")
        log.write_bytes(os.fsencode(f"$ {shlex.join(words)}\n"))
        deadline = time.monotonic() + (timeout or float("inf"))
        with log.open("ab") as stream:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=stream,
                stderr=stream,
                env=self.environment,
                start_new_session=True,
                pass_fds=[self.lock],  # a forecast that outlives us keeps the folder locked
            )
        try:
            while time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    return process.wait(_POLL_SECONDS)
                if self.ending.is_set():
                    raise KeyboardInterrupt  # which a signal raises only in the main thread
                if not self.bar.disable:
                    self._show(number, share_done(log))
            return None
        finally:
            _end(process)
            self._show(number, 1.0)

    def pass_over(self) -> None:
        """Count a forecast that was done before."""
        self.shares.append(0.0)
        self._show(-1, 1.0)

    def _show(self, number: int, share: float) -> None:
        with self._turn:
            self.shares[number] = share
            self.bar.update(sum(self.shares) - self.bar.n)

    def say(self, message: str) -> None:
        self.bar.write(printable(message), file=sys.stderr)


@contextmanager
def session(
    folder: Path,
    launcher: Sequence[str],
    environment: Mapping[str, str] | None,
    forecasts: int,
    jobs: int = 1,
) -> Iterator[Session]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock, _signals_interrupt():
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise AmptError(f"{folder} is in use: forecasts are still running there.") from None
        except OSError:
            pass  # some cluster file systems have no locks
        with tqdm(total=forecasts, bar_format=_BAR, miniters=0, smoothing=0, disable=None) as bar:
            defaults = _END_WITH_ANY_RANK | (_SIDE_BY_SIDE if jobs > 1 else {})
            environment, pool = (
                {**defaults, **(environment or os.environ)},
                ThreadPoolExecutor(jobs),
            )
            runner = Session(
                launcher, environment, lock.fileno(), bar, pool.map if jobs > 1 else map
            )
            try:
                yield runner
            finally:
                runner.ending.set()
                pool.shutdown(cancel_futures=True)
            bar.set_description_str("")


def describe_failure(status: int | None, log: Path) -> str:
    """The exit status, and the line of the log that most likely says why."""
    if status is None:
        return "it ran out of time"
    lines = [line.strip() for line in log.read_text(errors="replace").splitlines()[1:]]
    lines = [line for line in lines if line.strip("-")]
    complaints = [line for line in lines if _COMPLAINT.search(line)]
    telling = [line for line in complaints if not line.startswith("ampt: warning")] or lines[-1:]
    ending = f"signal {-status} ended it" if status < 0 else f"exit status {status}"
    return ": ".join([ending, *(line[:500].rstrip(".") for line in telling[:1])])


def _end(process: subprocess.Popen[bytes]) -> None:
    """Ask first, because mpirun and srun take their ranks with them only when asked."""
    if process.poll() is not None:
        return
    with suppress(ProcessLookupError, subprocess.TimeoutExpired):
        os.killpg(process.pid, signal.SIGTERM)
        process.wait(_GRACE_SECONDS)
        return
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


@contextmanager
def _signals_interrupt() -> Iterator[None]:
    """Treat a batch system's SIGTERM and a closed terminal like Ctrl-C, unless under nohup."""
    caught = [s for s in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(s) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)
