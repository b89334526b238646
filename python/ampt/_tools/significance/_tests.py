"""The two one-sided tests of the paper's appendix B, on scores paired by period."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import stdtr

BOOTSTRAP_SAMPLES = 100_000
_DRAWS_AT_A_TIME = 2_000_000
_ROUNDING = 1e-12  # relative differences below this are noise of the arithmetic


@dataclass(frozen=True)
class Verdict:
    """Is the candidate better? The means are over the periods; NaN is undefined."""

    better: str
    periods: int
    missing: int
    candidate: float
    baseline: float
    p_student: float
    p_bootstrap: float
    p_student_worse: float  # the same tests, with the two sides exchanged
    p_bootstrap_worse: float


def student_p(gains: NDArray[np.float64]) -> float:
    """P(t ≥ mean / standard error) with n - 1 degrees of freedom."""
    standard_error = gains.std(ddof=1) / math.sqrt(gains.size)
    return float(stdtr(gains.size - 1, -gains.mean() / standard_error))


def bootstrap_p(gains: NDArray[np.float64], seed: int) -> float:
    """The share of resampled means that reach the observed one, once the gains are centred."""
    shifted = np.sort(gains) - gains.mean()  # sorted, so that the order of rows changes nothing
    observed = gains.mean() - _ROUNDING * np.abs(gains).max()
    generator = np.random.default_rng(seed)
    batch = max(1, _DRAWS_AT_A_TIME // gains.size)
    reached = 0
    for done in range(0, BOOTSTRAP_SAMPLES, batch):
        samples = generator.choice(shifted, (min(batch, BOOTSTRAP_SAMPLES - done), gains.size))
        reached += int(np.count_nonzero(samples.mean(axis=1) >= observed))
    return reached / BOOTSTRAP_SAMPLES


def judge(candidate: ArrayLike, baseline: ArrayLike, better: str, seed: int) -> Verdict:
    """Test one score. Periods in which either value is NaN are left out."""
    pairs = np.array([candidate, baseline], dtype=np.float64)
    complete = pairs[:, ~np.isnan(pairs).any(axis=0)]
    periods = complete.shape[1]
    means = complete.mean(axis=1).tolist() if periods else [math.nan, math.nan]
    gains = (complete[0] - complete[1]) * (1 if better == "higher" else -1)
    # With no variation to resample, the bootstrap would call any gain certain.
    varies = periods > 1 and np.ptp(gains) > _ROUNDING * np.abs(complete).max()
    return Verdict(
        better,
        periods,
        missing=pairs.shape[1] - periods,
        candidate=means[0],
        baseline=means[1],
        p_student=student_p(gains) if varies else math.nan,
        p_bootstrap=bootstrap_p(gains, seed) if varies else math.nan,
        p_student_worse=student_p(-gains) if varies else math.nan,
        p_bootstrap_worse=bootstrap_p(-gains, seed) if varies else math.nan,
    )
