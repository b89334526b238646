"""One random pattern ξ: its state, and its values at the columns, alone or mixed with others."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ampt._base.arrays import Array, Doubles, Singles, empty_in_order
from ampt._geometry.protocol import Factors
from ampt._patterns.clock import Clock
from ampt._patterns.generator import Generator
from ampt._plan import PatternPlan
from ampt._storage import SharedFile, Stored, Variable, lattice_variable


class Noise(NamedTuple):
    """What drives a pattern."""

    stream: Array
    clock: Clock  # which ticks at the pattern's own interval
    lead: int  # the modes start this many snapshots before snapshot 0
    sign: int  # of the whole pattern


class Snapshots(ABC):
    """What the schemes read of a pattern. It has one snapshot, and if it is `ahead` the next."""

    generator: Generator
    ahead: int
    weights: Doubles  # of the snapshots; the C loops read them in place

    @abstractmethod
    def sample(self, index: int, out: Singles, factors: Factors, *, add: bool = False) -> None:
        """out (+)= the factors times that snapshot, at the columns."""

    def at_columns(self, order: Sequence[int] = (0, 1, 2)) -> list[Singles]:
        """Each snapshot as [i, j, level], in the geometry's `kept_shape`."""
        shape = (*self.generator.kept_shape, self.generator.lattice.levels)
        snapshots = [empty_in_order(shape, order) for _ in range(1 + self.ahead)]
        for index, out in enumerate(snapshots):
            self.sample(index, out, (1.0, None))
        return snapshots


class Pattern(Snapshots):
    """The pattern is drawn once in each of its intervals, and each drawing is a snapshot.

    `patches` holds this rank's part of the current one and, for linear interpolation, of the next.
    `modes` are those of the last patch. An `Evolution` moves both on.
    """

    def __init__(
        self, plan: PatternPlan, generator: Generator, noise: Noise, *, linear: bool
    ) -> None:
        self.plan, self.generator, self.noise, self.ahead = plan, generator, noise, int(linear)
        self.modes: Array = np.empty(0, np.float32)
        self.patches: list[Singles] = []  # changed in place, since a wind reads its partner's
        self.weights = np.array([1.0, 0.0])
        self.checksum_share = 0
        # The value at a column is the sum of these patterns', each times its factor there.
        self.parts: Sequence[tuple[list[Singles], Singles | None]] = [(self.patches, None)]

    def stored(self, name: str) -> list[Stored]:
        """The last patch follows from the modes. An earlier one does not. Collective."""
        modes, snapshot = self._variables(name)
        spread = self.generator.sampler.spread
        lines = self.modes.reshape(*self.modes.shape[:2], modes.shape[2])
        return [(modes, lines), *((snapshot, spread(patch)) for patch in self.patches[:-1])]

    def restore(self, name: str, file: SharedFile) -> None:
        """All but the last patch. Collective."""
        modes, earlier = self._variables(name)
        self.modes = file.read(modes).reshape(self.generator.stepper.shape)
        self.patches[:] = [self.generator.sampler.collect(file.read(earlier))] if self.ahead else []

    def sample(self, index: int, out: Singles, factors: Factors, *, add: bool = False) -> None:
        for patches, share in self.parts:
            by_point = factors[1] if share is None else share
            if share is not None and factors[1] is not None:
                by_point = np.multiply(share, factors[1], dtype=np.float32)
            self.generator.sampler(patches[index], out, (factors[0], by_point), add)
            add = True

    def _variables(self, name: str) -> tuple[Variable, Variable]:
        lattice, lines = self.generator.lattice, self.generator.plan.modes
        modes = {
            "ky": lattice.y_modes,
            "kx": lattice.x_modes,
            "number": 2 * self.generator.stepper.stages * lattice.z.size,
        }
        whole_lines = np.broadcast_to([[0], [modes["number"]]], (len(lines), 2, 1))
        points = {"y": lattice.y.kept, "level": lattice.levels, "x": lattice.x.kept}
        return (
            lattice_variable("modes", name, modes, np.concatenate([lines, whole_lines], axis=2)),
            lattice_variable("snapshot", name, points, self.generator.sampler.boxes),
        )


class Mixture(Snapshots):
    """Σ share · pattern, of patterns with the same scales, which therefore move together."""

    def __init__(self, shares: Sequence[tuple[Pattern, float]]) -> None:
        self._shares, self.first = shares, shares[0][0]
        self.generator, self.ahead = self.first.generator, self.first.ahead
        self.weights = self.first.weights

    def sample(self, index: int, out: Singles, factors: Factors, *, add: bool = False) -> None:
        for pattern, share in self._shares:
            pattern.sample(index, out, (factors[0] * share, factors[1]), add=add)
            add = True
