"""Keeps the threads of a host from racing in one perturber."""

from threading import Lock

from ampt._base.errors import AmptError


class Turns:
    """Any number of threads may read at once, or one may change. A latecomer is refused: to wait
    would hide the mistake, and every thread would add the perturbation again."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._readers, self._changer = 0, ""

    def enter(self, call: str, *, changes: bool) -> None:
        with self._lock:
            if self._changer or (changes and self._readers):
                raise AmptError(
                    f"ampt_{call}: another thread is in ampt_{self._changer or 'get'} with this "
                    "perturber. Call it from one thread, outside the parallel region."
                )
            self._readers, self._changer = self._readers + 1, call if changes else ""

    def leave(self) -> None:
        with self._lock:
            self._readers, self._changer = self._readers - 1, ""
