"""Notices a scaling that feeds on itself (the paper's section 2.7.1).

Physics answers a perturbation with a tendency, which enters the next scaling and so the next
perturbation. A storm makes a scaling grow too, but its tendency does not mirror our pattern.
"""

import math

import numpy as np

from ampt._base import Doubles
from ampt._host.arrays import Tendency
from ampt._schemes.additive import AdditiveField

_MEMORY = 4.0  # time scales over which the correlation is averaged, so that chance averages out
_MIRRORING = 0.6  # damping gives 0.55 or less at the default kappa, and 0.85 in a runaway
_GROWTH = 3.0
_SAMPLED_COLUMNS = 1000


def moments(tendency: Tendency, field: AdditiveField) -> Doubles:
    """Σ T², Σ δ², Σ Tδ and Σ |T| of tendency and perturbation, on a sample of the columns."""
    if not field.products:  # this rank has no columns
        return np.zeros(4)
    both, (ni, nj) = (tendency.values, field.products[0]), tendency.values.shape[:2]
    step = 1 + math.isqrt(ni * nj // _SAMPLED_COLUMNS)
    sample = np.s_[:ni:step, :nj:step]
    used = True if tendency.counted is None else tendency.counted[sample]
    t, p = (np.where(used, values[sample], 0).astype(np.float64) for values in both)
    return np.array([(t * t).sum(), (p * p).sum(), (t * p).sum(), np.abs(t).sum()])


class FeedbackWatch:
    """Follows one scaling from renewal to renewal."""

    def __init__(self, time_scale: float) -> None:
        self._memory = _MEMORY * time_scale
        self._time: float | None = None
        self._correlation = 0.0
        self._size_before = math.inf  # of the tendency, when it began to mirror the perturbation

    def runs_away(self, time: float, sums: Doubles) -> bool:
        """`sums` are the `moments` of all ranks."""
        tendencies, perturbations, products, size = sums.tolist()
        norm = math.sqrt(tendencies * perturbations)
        correlation = products / norm if norm else 0.0
        elapsed, self._time = 0.0 if self._time is None else time - self._time, time
        weight = -math.expm1(-max(0.0, elapsed) / self._memory)
        self._correlation += weight * (correlation - self._correlation)
        mirrors = min(abs(correlation), abs(self._correlation)) > _MIRRORING
        self._size_before = min(size, self._size_before) if mirrors else size
        return bool(size > _GROWTH * self._size_before)
