"""One random pattern ξ, as a function of model time."""

from dataclasses import dataclass

import numpy as np

from ampt._arrays import Array, Doubles, Singles, zeros_in_order
from ampt._interpolation import unit_variance_weights
from ampt._patterns.generator import Generator

MOST_SNAPSHOTS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Scales:
    length_scale: float
    vertical_scale: float
    time_scale: float


class Pattern:
    """`patches` holds the current snapshot and, for linear interpolation, the next.

    `modes` are those of the last patch. Methods that change them are collective.
    """

    def __init__(self, generator: Generator, stream: Array, *, linear: bool) -> None:
        self.generator, self._stream, self._ahead = generator, stream, int(linear)
        self.modes: Array = np.empty(0, np.float32)
        self.patches: list[Singles] = []
        self.snapshot = 0
        self.weights = np.array([1.0, 0.0])  # of the patches; the C loops read them in place
        self.checksum_share = 0

    def start(self) -> None:
        self.modes, self.snapshot = self.generator.stepper.start(self._stream), 0
        self.patches = [self._render(checksum=True)]
        if self._ahead:
            self.generator.stepper.step(self.modes, self._stream, 1)
            self.patches.append(self._render())

    def resume(self, snapshot: int, modes: Array, earlier_patches: list[Singles]) -> None:
        self.snapshot, self.modes = snapshot, modes
        self.patches = [*earlier_patches, self._render(checksum=True)]

    def advance_to(self, snapshot: int) -> None:
        """Over a very long way, the steps that the modes would have forgotten are left out."""
        first = max(self.snapshot, snapshot - max(MOST_SNAPSHOTS_AT_ONCE, self.generator.memory))
        if first > self.snapshot:
            first = max(self.snapshot, snapshot - self.generator.memory)
        for number in range(first + self._ahead + 1, snapshot + self._ahead + 1):
            self.generator.stepper.step(self.modes, self._stream, number)
            if number >= snapshot:
                self.patches = [*self.patches[1:], self._render()]
        self.snapshot = snapshot

    def set_fraction(self, fraction: float) -> None:
        """How far the time has gone from this snapshot to the next."""
        if self._ahead:
            self.weights[:] = unit_variance_weights(fraction, self.generator.snapshot_correlation)

    def on_tile(self) -> list[Singles]:
        """Each patch as [x, y, level], with the extra faces."""
        shape = (*self.generator.to_tile.shape, self.generator.lattice.levels)
        snapshots = [zeros_in_order(shape, (0, 1, 2)) for _ in self.patches]
        for patch, out in zip(self.patches, snapshots, strict=True):
            self.generator.to_tile(patch, out)
        return snapshots

    def blend(self, snapshots: list[Singles]) -> Doubles:
        """The value at the current time, from one array for each patch."""
        value = np.multiply(snapshots[0], self.weights[0], dtype=np.float64)
        if self._ahead:
            value += np.multiply(snapshots[1], self.weights[1], dtype=np.float64)
        return np.asarray(value)

    def _render(self, *, checksum: bool = False) -> Singles:
        strip = self.generator.transform(self.modes)
        if checksum:  # strips do not overlap, so the ranks' shares add up alike on any layout
            self.checksum_share = int(strip.view(np.uint32).sum(dtype=np.uint32))
        return self.generator.distribute(strip)
