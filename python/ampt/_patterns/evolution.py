"""Moves patterns from snapshot to snapshot: alone, as a wind, and together with a nest's."""

from collections.abc import Hashable
from typing import NamedTuple
from weakref import WeakSet

import numpy as np

from ampt._base import Array, Singles
from ampt._parallel import Team
from ampt._patterns.pattern import Pattern

MOST_SNAPSHOTS_AT_ONCE = 10_000


class Drawing(NamedTuple):
    """This rank's share of one snapshot, before it is dealt out. Nobody writes to its arrays."""

    number: int  # as the outermost domain counts
    modes: list[Array]
    strips: list[Singles]
    strip_form: Hashable


class SharedDrawings:
    """For a parent and nests on the same ranks. Whichever computes a snapshot leaves it here, in
    place of the last. A host may run its domains in threads, so ranks may see it differently."""

    def __init__(self) -> None:
        self.latest: dict[Hashable, Drawing] = {}
        self.members: WeakSet[object] = WeakSet()

    @property
    def is_shared(self) -> bool:
        return len(self.members) > 1

    def leave(self, member: object) -> None:
        self.members.discard(member)
        if not self.is_shared:
            self.latest.clear()


class Evolution:
    """All of it is collective. Snapshots are numbered by the patterns' own clock."""

    def __init__(self, team: Team, shared: SharedDrawings, *patterns: Pattern) -> None:
        self._team, self._shared, self.patterns = team, shared, patterns
        self._generator, self._ahead = patterns[0].generator, patterns[0].ahead
        self.clock, self._lead = patterns[0].noise.clock, patterns[0].noise.lead
        self._of_modes, self._owns_modes = 0, True  # their snapshot; no other domain reads them
        streams = (pattern.noise.stream.tobytes() for pattern in patterns)
        self._key = *streams, patterns[0].plan.scales, self._generator.plan.workers

    @property
    def snapshot(self) -> int:
        """The one in force."""
        return self._of_modes - self._ahead

    def start(self) -> None:
        self._of_modes, self._owns_modes = -self._lead, True
        for pattern in self.patterns:
            counter = self.clock.counter(self._of_modes)
            pattern.modes = self._generator.stepper.start(pattern.noise.stream, counter)
            pattern.patches.clear()
        for number in range(1 + self._ahead):
            self._draw(number, checksum=not number)

    def resume(self, snapshot: int) -> None:
        """After the patterns have been restored."""
        self._of_modes = snapshot + self._ahead
        self._draw(self._of_modes, checksum=True)

    def advance_to(self, snapshot: int) -> None:
        for number in range(max(snapshot, self._of_modes + 1), snapshot + self._ahead + 1):
            self._draw(number, checksum=False)

    def _draw(self, number: int, *, checksum: bool) -> None:
        """Adds that snapshot's patches, in place of the oldest."""
        generator, drawing = self._generator, self._drawn_by_another(number)
        if drawing:
            for pattern, modes in zip(self.patterns, drawing.modes, strict=True):
                pattern.modes = modes
            self._of_modes, self._owns_modes = number, False
        self._step_to(number)
        if drawing and drawing.strip_form == generator.strip_form:
            strips = drawing.strips
        else:
            strips = self._strips()
            for strip in strips if self.patterns[0].noise.sign < 0 else ():
                np.negative(strip, out=strip)
        if self._shared.is_shared and not drawing:
            own = [pattern.modes for pattern in self.patterns]
            self._shared.latest[self._key] = Drawing(
                number + self.clock.late, own, strips, generator.strip_form
            )
            self._owns_modes = False
        for pattern, strip in zip(self.patterns, strips, strict=True):
            if checksum:  # strips do not overlap, so the ranks' shares add up alike on any layout
                own_bits = strip[:, generator.own_levels].view(np.uint32)
                pattern.checksum_share = int(own_bits.sum(dtype=np.uint32))
            oldest = pattern.patches.pop(0) if len(pattern.patches) > self._ahead else None
            pattern.patches.append(generator.distribute(strip, oldest))

    def _drawn_by_another(self, number: int) -> Drawing | None:
        """Only if all ranks have it, with strips that serve on all or on none."""
        found = self._shared.latest.get(self._key)
        is_there = found is not None and found.number == number + self.clock.late
        fits = found is not None and found.strip_form == self._generator.strip_form
        lacks, misfits, any_fits = self._team.maximum(
            np.array([not is_there, not fits, fits], np.int64)
        )
        return None if lacks or (misfits and any_fits) else found

    def _step_to(self, last: int) -> None:
        """Over a very long way, the steps that the modes would have forgotten are left out."""
        first, memory, way = self._of_modes, self._generator.memory, last - self.snapshot
        if way > max(MOST_SNAPSHOTS_AT_ONCE, memory):
            first = last - memory + self._ahead
        for number in range(first + 1, last + 1):
            for pattern in self.patterns:
                before = pattern.modes
                pattern.modes = before if self._owns_modes else np.empty_like(before)
                stream, counter = pattern.noise.stream, self.clock.counter(number)
                self._generator.stepper.step(before, pattern.modes, stream, counter)
            self._owns_modes = True
        self._of_modes = last

    def _strips(self) -> list[Singles]:
        return [self._generator.transform(self.patterns[0].modes)]


class WindEvolution(Evolution):
    """u and v as one vector field. `axes` turn it from the lattice's x and y to the host's."""

    def __init__(
        self,
        team: Team,
        shared: SharedDrawings,
        winds: tuple[Pattern, Pattern],
        divergent_share: float,
        axes: tuple[Singles, Singles] | None,
    ) -> None:
        super().__init__(team, shared, *winds)
        self._divergent_share, (u, v) = divergent_share, winds
        if axes:
            cos, sin = axes
            u.parts = [(u.patches, cos), (v.patches, sin)]
            v.parts = [(u.patches, -sin), (v.patches, cos)]

    def _strips(self) -> list[Singles]:
        modes = [pattern.modes for pattern in self.patterns]
        return self._generator.transform_winds(modes, self._divergent_share)
