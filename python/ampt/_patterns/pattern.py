"""One random pattern ξ, as a function of model time."""

from typing import NamedTuple

import numpy as np

from ampt._base.arrays import Array, Doubles, Singles, zeros_in_order
from ampt._geometry.interpolation import unit_variance_weights
from ampt._patterns.clock import Clock
from ampt._patterns.generator import Generator
from ampt._patterns.modes import STAGES
from ampt._storage import SharedFile, Stored, Variable, lattice_variable

MOST_SNAPSHOTS_AT_ONCE = 10_000


class Noise(NamedTuple):
    """What drives a pattern."""

    stream: Array
    clock: Clock
    lead: int  # the modes start this many snapshots before snapshot 0
    sign: int  # of the whole pattern


class Pattern:
    """The pattern is drawn once every `pattern_interval`, and each drawing is a snapshot.

    `patches` holds this rank's part of the current one and, for linear interpolation, of the next.

    `modes` are those of the last patch. Methods that change them are collective.
    """

    def __init__(self, generator: Generator, noise: Noise, *, linear: bool) -> None:
        self.generator, self._noise, self._ahead = generator, noise, int(linear)
        self.modes: Array = np.empty(0, np.float32)
        self.patches: list[Singles] = []
        self.snapshot = 0
        self.weights = np.array([1.0, 0.0])  # of the patches; the C loops read them in place
        self.checksum_share = 0

    def start(self) -> None:
        stream, clock, lead, _ = self._noise
        self.modes, self.snapshot = self.generator.stepper.start(stream, clock.counter(-lead)), 0
        for number in range(1 - lead, 1):
            self._step_to(number)
        self.patches = [self._render(checksum=True)]
        if self._ahead:
            self._step_to(1)
            self.patches.append(self._render())

    def stored(self, name: str) -> list[Stored]:
        """The last patch follows from the modes. An earlier one does not."""
        modes, snapshot = self._variables(name)
        spread = self.generator.sampler.spread
        lines = self.modes.reshape(*self.modes.shape[:2], modes.shape[2])
        return [(modes, lines), *((snapshot, spread(patch)) for patch in self.patches[:-1])]

    def restore(self, name: str, file: SharedFile, snapshot: int) -> None:
        modes, earlier = self._variables(name)
        self.snapshot, self.modes = snapshot, file.read(modes).reshape(self.generator.stepper.shape)
        self.patches = [self.generator.sampler.collect(file.read(earlier))] if self._ahead else []
        self.patches.append(self._render(checksum=True))

    def advance_to(self, snapshot: int) -> None:
        """Over a very long way, the steps that the modes would have forgotten are left out."""
        first = max(self.snapshot, snapshot - max(MOST_SNAPSHOTS_AT_ONCE, self.generator.memory))
        if first > self.snapshot:
            first = max(self.snapshot, snapshot - self.generator.memory)
        for number in range(first + self._ahead + 1, snapshot + self._ahead + 1):
            self._step_to(number)
            if number >= snapshot:
                self.patches = [*self.patches[1:], self._render()]
        self.snapshot = snapshot

    def set_fraction(self, fraction: float) -> None:
        """How far the time has gone from this snapshot to the next."""
        if self._ahead:
            self.weights[:] = unit_variance_weights(fraction, self.generator.snapshot_correlation)

    def at_columns(self) -> list[Singles]:
        """Each patch as [i, j, level], in the geometry's `kept_shape`."""
        shape = (*self.generator.kept_shape, self.generator.lattice.levels)
        snapshots = [zeros_in_order(shape, (0, 1, 2)) for _ in self.patches]
        for patch, out in zip(self.patches, snapshots, strict=True):
            self.generator.sampler(patch, out)
        return snapshots

    def blend(self, snapshots: list[Singles]) -> Doubles:
        """The value at the current time, from one array for each patch."""
        value = np.multiply(snapshots[0], self.weights[0], dtype=np.float64)
        if self._ahead:
            value += np.multiply(snapshots[1], self.weights[1], dtype=np.float64)
        return np.asarray(value)

    def _variables(self, name: str) -> tuple[Variable, Variable]:
        lattice, lines = self.generator.lattice, self.generator.plan.modes
        modes = {
            "ky": lattice.y_modes,
            "kx": lattice.x_modes,
            "number": 2 * STAGES * lattice.z.size,
        }
        whole_lines = np.broadcast_to([[0], [modes["number"]]], (len(lines), 2, 1))
        points = {"y": lattice.y.kept, "level": lattice.levels, "x": lattice.x.kept}
        return (
            lattice_variable("modes", name, modes, np.concatenate([lines, whole_lines], axis=2)),
            lattice_variable("snapshot", name, points, self.generator.sampler.boxes),
        )

    def _step_to(self, snapshot: int) -> None:
        noise = self._noise
        self.generator.stepper.step(self.modes, noise.stream, noise.clock.counter(snapshot))

    def _render(self, *, checksum: bool = False) -> Singles:
        strip = self.generator.transform(self.modes)
        if self._noise.sign < 0:
            strip = -strip
        if checksum:  # strips do not overlap, so the ranks' shares add up alike on any layout
            self.checksum_share = int(strip.view(np.uint32).sum(dtype=np.uint32))
        return self.generator.distribute(strip)
