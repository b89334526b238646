"""The course of a pattern in time, or of the two that make up a wind. All of it is collective."""

import numpy as np

from ampt._base import Singles
from ampt._patterns.pattern import Pattern

MOST_SNAPSHOTS_AT_ONCE = 10_000


class Course:
    def __init__(self, *patterns: Pattern) -> None:
        self._patterns, self._generator = patterns, patterns[0].generator
        self._ahead, self._snapshot = patterns[0].ahead, 0

    def start(self) -> None:
        (_, clock, lead, _), stepper = self._patterns[0].noise, self._generator.stepper
        for pattern in self._patterns:
            pattern.modes = stepper.start(pattern.noise.stream, clock.counter(-lead))
            pattern.patches.clear()
        self._snapshot = -lead - self._ahead
        if not lead:
            self._render(checksum=True)
        self.advance_to(0, checksum=True)

    def resume(self, snapshot: int) -> None:
        """After the patterns have been restored."""
        self._snapshot = snapshot
        self._render(checksum=True)

    def advance_to(self, snapshot: int, *, checksum: bool = False) -> None:
        """Over a very long way, the steps that the modes would have forgotten are left out."""
        first, memory = self._snapshot, self._generator.memory
        if snapshot - first > max(MOST_SNAPSHOTS_AT_ONCE, memory):
            first = snapshot - memory
        for number in range(first + self._ahead + 1, snapshot + self._ahead + 1):
            for pattern in self._patterns:
                stream, clock, _, _ = pattern.noise
                self._generator.stepper.step(pattern.modes, stream, clock.counter(number))
            if number >= snapshot:
                self._render(checksum=checksum and number == snapshot)
        self._snapshot = snapshot

    def _strips(self) -> list[Singles]:
        return [self._generator.transform(self._patterns[0].modes)]

    def _render(self, *, checksum: bool) -> None:
        """Adds a patch for the modes as they are now, in place of the oldest."""
        for pattern, strip in zip(self._patterns, self._strips(), strict=True):
            if pattern.noise.sign < 0:
                np.negative(strip, out=strip)
            if checksum:  # strips do not overlap, so the ranks' shares add up alike on any layout
                pattern.checksum_share = int(strip.view(np.uint32).sum(dtype=np.uint32))
            del pattern.patches[: max(0, len(pattern.patches) - self._ahead)]
            pattern.patches.append(self._generator.distribute(strip))


class WindCourse(Course):
    """u and v as one vector field. `axes` turn it from the lattice's x and y to the host's."""

    def __init__(
        self, u: Pattern, v: Pattern, divergent_share: float, axes: tuple[Singles, Singles] | None
    ) -> None:
        super().__init__(u, v)
        self._divergent_share = divergent_share
        if axes:
            cos, sin = axes
            u.parts = [(u.patches, cos), (v.patches, sin)]
            v.parts = [(u.patches, -sin), (v.patches, cos)]

    def _strips(self) -> list[Singles]:
        modes = [pattern.modes for pattern in self._patterns]
        return self._generator.transform_winds(modes, self._divergent_share)
