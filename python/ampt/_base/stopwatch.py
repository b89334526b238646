"""Shares out the time spent inside ampt among its phases, for the log."""

from time import perf_counter


class Stopwatch:
    def __init__(self, *phases: str) -> None:
        self.seconds = dict.fromkeys(phases, 0.0)
        self.start()

    def start(self) -> None:
        self._last = perf_counter()

    def lap(self, phase: str) -> None:
        """Books the time since the last lap, or the start, to `phase`."""
        before, self._last = self._last, perf_counter()
        self.seconds[phase] += self._last - before
