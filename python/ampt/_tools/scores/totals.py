"""The terms of a group of cases, added up, and the scores that follow. No case need be kept."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ampt._tools.scores.terms import Counts, Floats, Terms

_MEANS = 7  # the cases, their weight, and five terms. Three histograms follow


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


@dataclass(frozen=True)
class Totals:
    sums: Floats

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(self.sums + other.sums)

    def outcomes(self) -> tuple[Floats, Floats]:
        """For each number of votes, 0 to N: the cases, and those in which the event occurred."""
        _, quiet, events = self.sums[_MEANS:].reshape(3, -1)
        return quiet + events, events

    def scores(self, *, with_event: bool) -> Scores:
        count, weight = self.sums[:2]
        bias, squared, variance, crps, fair_crps = (self.sums[2:_MEANS] / weight).tolist()
        ranks = self.sums[_MEANS:].reshape(3, -1)[0]
        size, rmse, spread = len(ranks) - 1, squared**0.5, variance**0.5
        event_scores = _event_scores(*self.outcomes())
        return Scores(
            n=int(count),
            bias=bias,
            rmse=rmse,
            spread=spread,
            # A perfect ensemble's mean square error is (N + 1) / N times its variance.
            spread_skill_ratio=((size + 1) / size) ** 0.5 * spread / rmse if rmse else np.nan,
            crps=crps,
            fair_crps=fair_crps,
            rank_histogram=(ranks * (count / weight)).tolist(),  # all cases count as their number
            **(event_scores if with_event else dict.fromkeys(event_scores, np.nan)),
        )


def totals_of(terms: Terms, size: int, codes: Counts) -> Iterator[tuple[int, Totals]]:
    """For each code that occurs, of an ensemble of `size` members."""
    counts = np.bincount(codes)
    present, bins = np.flatnonzero(counts), size + 1
    group = (np.cumsum(counts > 0) - 1)[codes]
    weight = np.ones(len(codes)) if terms.weight is None else terms.weight

    def histogram(bin_: Counts, among: Counts) -> Floats:
        place = group[among] * bins + bin_[among]
        return (
            np.bincount(place, weight[among], len(present) * bins).reshape(-1, bins).astype(float)
        )

    # An observation that equals k members is shared evenly among its k + 1 possible ranks.
    ranks = np.zeros((len(present), bins))
    for ties in np.flatnonzero(np.bincount(terms.ties)).tolist():
        lowest = histogram(terms.below, np.flatnonzero(terms.ties == ties)) / (ties + 1)
        for shift in range(ties + 1):
            ranks[:, shift:] += lowest[:, : bins - shift]
    votes = [histogram(terms.votes, np.flatnonzero(terms.occurred == x)) for x in (False, True)]
    means = (1.0, terms.error, terms.error**2, terms.variance, terms.crps, terms.fair_crps)
    sums = [counts[present], *(np.bincount(group, weight * term) for term in means), ranks, *votes]
    return zip(present.tolist(), map(Totals, np.column_stack(sums)), strict=True)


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
    false_alarm_rate, hit_rate = roc_curve(cases, events)
    if_so, if_not = (1 - probability) ** 2, probability**2
    scores = {
        "brier": np.sum(weight * (frequency * if_so + (1 - frequency) * if_not)),
        "brier_reliability": np.sum(weight * (probability - frequency) ** 2),
        "brier_resolution": np.sum(weight * (frequency - climate) ** 2),
        "brier_uncertainty": climate * (1 - climate),
        "roc_area": np.sum(np.diff(false_alarm_rate) * (hit_rate[1:] + hit_rate[:-1]) / 2),
        "event_frequency": climate,
    }
    return {name: float(value) for name, value in scores.items()}
