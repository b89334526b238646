"""What each case contributes to the scores.

No sum goes through BLAS, whose bits may depend on the number of threads.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ampt._tools.scores.event import Event

VALUES_IN_A_BLOCK = 1_000_000  # of members, since the terms need several copies of them

Floats = NDArray[np.float64]
Counts = NDArray[np.integer]


@dataclass(frozen=True)
class Terms:
    """All that the scores need of each case, however many members it has."""

    observation: Floats
    error: Floats  # of the ensemble mean
    variance: Floats  # unbiased
    crps: Floats  # of the empirical distribution
    fair_crps: Floats  # what infinitely many such members would score, on average
    below: Counts  # members below the observation
    ties: Counts  # members equal to it
    votes: Counts  # members that forecast the event
    occurred: NDArray[np.bool_]
    weight: Floats | None = None  # None if all cases count alike

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: values for name, values in vars(self).items() if values is not None}

    def __getitem__(self, cases: Counts | slice) -> "Terms":
        return Terms(**{name: values[cases] for name, values in self.arrays().items()})


class Ensemble:
    """`members` is [case, member]. A case with a missing value has NaN in each result.

    The CRPS is mean |xᵢ − y| − ½ mean |xᵢ − xⱼ|. The fair one leaves out the N pairs with i = j.
    """

    def __init__(self, members: Floats) -> None:
        self.size = size = members.shape[1]
        self.members, self.sorted = members, np.array(members, order="C")
        self.sorted.sort(axis=1)  # the sum over pairs is then one over ranks
        above = self.sorted - self.sorted[:, :1]  # so that equal members have no spread at all
        self._pairs = np.einsum("cm,m->c", above, 2.0 * np.arange(size) - size + 1)  # over i < j
        shift = np.einsum("cm->c", above) / size
        above -= shift[:, None]
        unbiased = 1 / (size - 1) if size > 1 else np.nan
        self._half_difference = self._pairs / size * unbiased  # ½ mean |xᵢ − xⱼ| over i ≠ j
        self.mean = self.sorted[:, 0] + shift
        self.variance = np.einsum("cm,cm->c", above, above) * unbiased

    def terms(self, observation: Floats, event: Event | None, weight: Floats | None) -> Terms:
        count, distance = np.min_scalar_type(self.size), _mean_distance(self.sorted, observation)
        forecast, observed = self.sorted.astype(np.float32), observation.astype(np.float32)[:, None]
        never = np.zeros(len(observation), bool)
        return Terms(
            observation=observation,
            error=self.mean - observation,
            variance=self.variance,
            crps=distance - self._pairs / self.size**2,
            fair_crps=distance - self._half_difference,
            below=(forecast < observed).sum(axis=1, dtype=count),
            ties=(forecast == observed).sum(axis=1, dtype=count),
            votes=event.occurs(forecast).sum(axis=1, dtype=count) if event else never.astype(count),
            occurred=event.occurs(observation) if event else never,
            weight=weight,
        )

    def fair_crps(
        self, observation: Floats, centre: Floats | float = 0.0, factor: float = 1.0
    ) -> Floats:
        """With each member's departure from `centre` multiplied by `factor`."""
        distance = _mean_distance(self.sorted, centre + (observation - centre) / factor)
        return np.asarray(factor * (distance - self._half_difference))

    def fair_crps_without(self, observation: Floats) -> Floats:
        """[member, case]: that of all the others, for a jackknife. NaN for under three members."""
        size, distances = self.size, np.abs(self.members - observation[:, None])
        # Below a member of rank k lie k others, and above it N − 1 − k.
        above = self.sorted - self.sorted[:, :1]
        to_others = (2 * np.arange(1, size + 1) - size) * above - 2 * above.cumsum(axis=1)
        own = np.empty_like(above)
        np.put_along_axis(
            own, self.members.argsort(axis=1), to_others + above.sum(axis=1)[:, None], 1
        )
        pairs = (self._pairs - own.T) / (size - 2 if size > 2 else np.nan)
        return np.asarray((distances.sum(axis=1) - distances.T - pairs) / (size - 1))


def _mean_distance(members: Floats, observation: Floats) -> Floats:
    distances = members - observation[:, None]
    return np.asarray(np.einsum("cm->c", np.abs(distances, out=distances)) / members.shape[1])
