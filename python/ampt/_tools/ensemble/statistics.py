"""Bias and spread as the paper defines them, with one lead time of one member in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.ensemble.weights import domain_mean
from ampt._tools.gridded.values import Array


class Moments:
    """A running mean and unbiased variance at each point, by Welford's method."""

    def __init__(self) -> None:
        self.count = 0
        self.mean: Array = np.zeros(())
        self._squares: Array = np.zeros(())

    def add(self, values: Array) -> None:
        self.count += 1
        surprise = values - self.mean
        self.mean = self.mean + surprise / self.count
        self._squares = self._squares + surprise * (values - self.mean)

    @property
    def variance(self) -> Array:
        return self._squares / (self.count - 1)


@dataclass(frozen=True)
class Scores:
    """Each is [lead time, level].

    bias: the domain mean of the ensemble mean less the control.
    bias_error: its standard error, from the scatter of the members' own domain means.
    spread: the root of the domain mean of the unbiased ensemble variance.
    """

    bias: Array
    bias_error: Array
    spread: Array


def score(
    control: Forecast, members: Sequence[Forecast], weights: Mapping[str, Array]
) -> dict[str, Scores]:
    """The scores of at least two members. Points that the control marks missing are left out."""
    scores = {}
    for name in control.quantities:
        records = range(len(control.hours))
        rows = [_score_record(control, members, name, n, weights[name]) for n in records]
        scores[name] = Scores(*np.stack(rows, axis=1))
    return scores


def pooled(cases: Sequence[Scores]) -> Scores:
    """The scores over several start dates, which count equally."""
    return Scores(
        bias=np.mean([case.bias for case in cases], axis=0),
        bias_error=np.sqrt(np.sum([case.bias_error**2 for case in cases], axis=0)) / len(cases),
        spread=np.sqrt(np.mean([case.spread**2 for case in cases], axis=0)),
    )


def _score_record(
    control: Forecast, members: Sequence[Forecast], name: str, record: int, weights: Array
) -> Array:
    unperturbed = control.read(name, record)
    points, means = Moments(), Moments()
    for member in members:
        departure = member.read(name, record) - unperturbed
        points.add(departure)
        means.add(domain_mean(departure, weights))
    bias_error = np.sqrt(means.variance / means.count)
    return np.array([means.mean, bias_error, np.sqrt(domain_mean(points.variance, weights))])
