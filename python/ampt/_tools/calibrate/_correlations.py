"""The correlations of the errors over their size, z = r/σ, in space, height and time.

No mean is taken out of z: the perturbations stand for the model's bias too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ampt._geometry.projection import EARTH_RADIUS
from ampt._tools.calibrate._errors import Case
from ampt._tools.calibrate._grid import ModelGrid
from ampt._tools.gridded.values import Array

Indices = NDArray[np.intp]

_PAIRS, _FEWEST_PAIRS = 12_000, 20
_LADDER = (1, 2, 3, *(n * 2**power for power in range(1, 16) for n in (2, 3)))
_STEPS_IN_TIME = _LADDER[:8]  # so 16 samples are kept, at the pairs' first points
_QUANTILES = (np.arange(5) + 0.5) / 5
_MOST_Z = 5.0  # beyond it a few storms would decide. A Gaussian z keeps its correlation


class Lags(NamedTuple):
    """Along one axis."""

    distances: Array  # [lag, quantile]: how far apart the pairs lie, in metres or seconds
    sums: Array  # [block, lag, (Σ ab, Σ (a² + b²)/2)]

    def correlation(self, without: int | None = None) -> Array:
        """Of all samples, or `without` one block of them. NaN where that leaves no pair."""
        products, squares = np.delete(self.sums, [] if without is None else without, 0).sum(0).T
        return np.asarray(products / np.where(squares > 0, squares, np.nan))

    def pooled(self, other: "Lags") -> "Lags":
        lags, blocks = min(len(self.distances), len(other.distances)), len(other.sums)
        sums = self.sums[:, :lags].copy()
        np.add.at(sums, np.arange(blocks) % len(sums), other.sums[:, :lags])
        return Lags(self.distances[:lags], sums)

    def only(self, chosen: slice | NDArray[np.bool_]) -> "Lags":
        return Lags(self.distances[chosen], self.sums[:, chosen])


class Correlations(NamedTuple):
    space: Lags
    height: Lags
    time: Lags


class CorrelationSums:
    """It takes the cases in their order, each as batches of levels."""

    def __init__(
        self,
        grid: ModelGrid,
        weights: Array,
        heights: Array,
        has_errors: NDArray[np.bool_],
        step: float,
        blocks: int,
    ) -> None:
        """`heights` are as the pattern sees them, and `step` is that between the samples."""
        random = np.random.default_rng(0)
        self._first = np.sort(random.choice(len(weights), _PAIRS, p=weights / weights.sum()))
        self._pairs, in_space = _pairs_on_the_map(grid, weights, self._first, random)
        self._rises, in_height = _pairs_of_levels(heights, has_errors)
        in_time = [np.full(len(_QUANTILES), n * step) for n in _STEPS_IN_TIME]
        self._lags = Correlations(
            *(
                Lags(np.reshape(own, (-1, len(_QUANTILES))), np.zeros((blocks, len(own), 2)))
                for own in (in_space, in_height, in_time)
            )
        )
        self._step, self._batches = step, list[Array]()
        self._earlier: dict[tuple[int, int], Array] = {}

    def add_levels(self, block: int, z: Array) -> None:
        """z is [level, point], and NaN where it is not known."""
        z = np.clip(z, -_MOST_Z, _MOST_Z).astype(np.float32)
        self._batches.append(own := z[:, self._first])
        for lag, (kept, second) in enumerate(self._pairs):
            self._lags.space.sums[block, lag] += _sums(own[:, kept], z[:, second])

    def end_case(self, block: int, case: Case) -> None:
        z, self._batches = np.concatenate(self._batches), []
        for lag, rise in enumerate(self._rises):
            self._lags.height.sums[block, lag] += _sums(z[rise:], z[:-rise])
        for lag, steps in enumerate(_STEPS_IN_TIME):
            key = case.strand, round(case.time - steps * self._step)
            if key in self._earlier:
                self._lags.time.sums[block, lag] += _sums(z, self._earlier[key])
        oldest = case.strand, case.time - _STEPS_IN_TIME[-1] * self._step
        self._earlier = {key: old for key, old in self._earlier.items() if key > oldest}
        self._earlier[case.strand, round(case.time)] = z

    def result(self) -> Correlations:
        return Correlations(*(lags.only(~np.isnan(lags.correlation())) for lags in self._lags))


def pooled(parts: Sequence[Correlations]) -> Correlations:
    return Correlations(*map(Lags.pooled, *parts)) if len(parts) > 1 else parts[0]


def _sums(a: Array, b: Array) -> Array:
    product = a * b
    is_known = ~np.isnan(product)
    return np.array(
        [x.sum(where=is_known, dtype=np.float64) for x in (product, (a * a + b * b) / 2)]
    )


def _pairs_on_the_map(
    grid: ModelGrid, weights: Array, first: Indices, random: np.random.Generator
) -> tuple[list[tuple[Indices, Indices]], list[Array]]:
    """For each lag, which of the `first` points have a partner that far off, and the partners."""
    here, pairs, distances = grid.places[first], [], []
    up = here / EARTH_RADIUS if grid.is_curved else np.array([0.0, 0.0, 1.0])
    for wanted in (
        n * grid.spacing for n in _LADDER if n == 1 or n * grid.spacing < grid.width / 2.5
    ):
        heading = np.cross(up, random.normal(size=here.shape))
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
        turn = wanted / EARTH_RADIUS
        there = here + wanted * heading
        if grid.is_curved:
            there = np.cos(turn) * here + np.sin(turn) * EARTH_RADIUS * heading
        # Without the bound, a search from far outside a mesh would visit much of it.
        gaps, second = grid.tree.query(there, distance_upper_bound=min(wanted, 4 * grid.spacing))
        second = np.where(np.isfinite(gaps), second, first)
        found = grid.distances(here, grid.places[second])
        kept = np.flatnonzero((np.abs(found - wanted) < wanted / 2) & (weights[second] > 0))
        if len(kept) >= _FEWEST_PAIRS:
            pairs.append((kept, second[kept]))
            distances.append(np.quantile(found[kept], _QUANTILES))
    return pairs, distances


def _pairs_of_levels(
    heights: Array, has_errors: NDArray[np.bool_]
) -> tuple[list[int], list[Array]]:
    rises, distances = [], []
    for rise in (n for n in _LADDER if n < len(heights)):
        gaps = np.abs(heights[rise:] - heights[:-rise])[has_errors[rise:] & has_errors[:-rise]]
        if len(gaps):
            rises.append(rise)
            distances.append(np.quantile(gaps, _QUANTILES, method="hazen"))
    return rises, distances
