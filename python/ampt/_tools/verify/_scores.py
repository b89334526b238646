"""The scores: first what each case contributes, then their means over groups of cases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scoringrules
from numpy.typing import NDArray

from ampt._tools.verify._event import Event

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

    def __getitem__(self, cases: Counts) -> "Terms":
        return Terms(**{name: values[cases] for name, values in self.arrays().items()})

    def mean(self, values: Floats) -> float:
        return float(np.average(values, weights=self.weight))

    def count(self, bins: Counts, length: int, among: NDArray[np.bool_] | None = None) -> Floats:
        """The cases in each bin, by weight. All cases together count as their number."""
        chosen = slice(None) if among is None else among
        weights = None if self.weight is None else self.weight[chosen] / self.weight.mean()
        return np.bincount(bins[chosen], weights, minlength=length).astype(np.float64)


@dataclass(frozen=True)
class Scores:
    """The scores of one group of cases. NaN is undefined."""

    n: int
    bias: float
    rmse: float
    spread: float
    spread_skill_ratio: float
    crps: float
    fair_crps: float
    brier: float
    brier_reliability: float
    brier_resolution: float
    brier_uncertainty: float
    roc_area: float
    event_frequency: float
    rank_histogram: list[float]


def case_terms(
    observation: Floats, members: Floats, event: Event | None, weight: Floats | None
) -> Terms:
    """`members` is [case, member], without gaps."""
    size = members.shape[1]
    count = np.min_scalar_type(size)
    forecast, observed = members.astype(np.float32), observation.astype(np.float32)[:, None]
    forecast_event = event.occurs(members) if event else np.zeros(members.shape, bool)
    crps = scoringrules.crps_ensemble(observation, members, estimator="qd", backend="numpy")
    # CRPS = mean |x - y| - mean |x - x'| / 2. The fair one leaves out the N pairs with x' = x.
    distance = np.abs(members - observation[:, None]).mean(axis=1)
    undefined = np.full(len(members), np.nan)
    return Terms(
        observation=observation,
        error=members.mean(axis=1) - observation,
        variance=members.var(axis=1, ddof=1) if size > 1 else undefined,
        crps=crps,
        fair_crps=crps - (distance - crps) / (size - 1) if size > 1 else undefined,
        below=(forecast < observed).sum(axis=1, dtype=count),
        ties=(forecast == observed).sum(axis=1, dtype=count),
        votes=forecast_event.sum(axis=1, dtype=count),
        occurred=event.occurs(observation) if event else np.zeros(len(members), bool),
        weight=weight,
    )


def outcome_counts(terms: Terms, size: int) -> tuple[Floats, Floats]:
    """For each number of votes, 0 to `size`: the cases, and those in which the event occurred."""
    return terms.count(terms.votes, size + 1), terms.count(terms.votes, size + 1, terms.occurred)


def score(terms: Terms, size: int, *, with_event: bool) -> Scores:
    """The scores of at least one case of an ensemble of `size` members."""
    rmse = float(np.sqrt(terms.mean(terms.error**2)))
    spread = float(np.sqrt(terms.mean(terms.variance)))
    event_scores = _event_scores(*outcome_counts(terms, size))
    return Scores(
        n=len(terms.error),
        bias=terms.mean(terms.error),
        rmse=rmse,
        spread=spread,
        # A perfect ensemble's mean square error is (N + 1) / N times its variance.
        spread_skill_ratio=((size + 1) / size) ** 0.5 * spread / rmse if rmse else np.nan,
        crps=terms.mean(terms.crps),
        fair_crps=terms.mean(terms.fair_crps),
        rank_histogram=_rank_histogram(terms, size).tolist(),
        **(event_scores if with_event else dict.fromkeys(event_scores, np.nan)),
    )


def roc_curve(cases: Floats, events: Floats) -> tuple[Floats, Floats]:
    """False-alarm and hit rates as the probability that raises an alarm falls. NaN if undefined."""
    false_alarms, hits = (np.append(0, np.cumsum(n[::-1])) for n in (cases - events, events))
    with np.errstate(invalid="ignore"):
        return false_alarms / false_alarms[-1], hits / hits[-1]


def _event_scores(cases: Floats, events: Floats) -> dict[str, float]:
    """With one bin for each probability, Brier = reliability - resolution + uncertainty exactly."""
    probability = np.linspace(0, 1, len(cases))
    weight = cases / cases.sum()
    frequency = events / np.where(cases > 0, cases, 1)
    climate = events.sum() / cases.sum()
    if_not, if_so = (
        scoringrules.brier_score(np.full(len(cases), outcome), probability, backend="numpy")
        for outcome in (0.0, 1.0)
    )
    false_alarm_rate, hit_rate = roc_curve(cases, events)
    scores = {
        "brier": np.sum(weight * (frequency * if_so + (1 - frequency) * if_not)),
        "brier_reliability": np.sum(weight * (probability - frequency) ** 2),
        "brier_resolution": np.sum(weight * (frequency - climate) ** 2),
        "brier_uncertainty": climate * (1 - climate),
        "roc_area": np.sum(np.diff(false_alarm_rate) * (hit_rate[1:] + hit_rate[:-1]) / 2),
        "event_frequency": climate,
    }
    return {name: float(value) for name, value in scores.items()}


def _rank_histogram(terms: Terms, size: int) -> Floats:
    """An observation that equals k members is shared evenly among its k + 1 possible ranks."""
    histogram = np.zeros(size + 1)
    for ties in np.flatnonzero(np.bincount(terms.ties)).tolist():
        lowest_rank = terms.count(terms.below, size + 1 - ties, terms.ties == ties)
        histogram += np.convolve(lowest_rank, np.ones(ties + 1)) / (ties + 1)
    return histogram
