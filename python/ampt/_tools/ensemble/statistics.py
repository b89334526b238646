"""Bias and spread as the paper defines them, with one lead time of one member in memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ampt._tools.ensemble.forecast import Array, Quantity, lead_hours, opened, read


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
    control: Path, members: Sequence[Path], quantities: Mapping[str, Quantity]
) -> dict[str, Scores]:
    """The scores of at least two members. Points that the control marks missing are left out."""
    with opened(control) as dataset:
        records = len(lead_hours(dataset, next(iter(quantities.values()))))
    scores = {}
    for name, quantity in quantities.items():
        rows = [_score_record(control, members, quantity, record) for record in range(records)]
        scores[name] = Scores(*np.stack(rows, axis=1))
    return scores


def pooled(cases: Sequence[Scores]) -> Scores:
    """The scores over several start dates, which count equally."""
    return Scores(
        bias=np.mean([case.bias for case in cases], axis=0),
        bias_error=np.sqrt(np.sum([case.bias_error**2 for case in cases], axis=0)) / len(cases),
        spread=np.sqrt(np.mean([case.spread**2 for case in cases], axis=0)),
    )


def _score_record(control: Path, members: Sequence[Path], quantity: Quantity, record: int) -> Array:
    with opened(control) as dataset:
        reference = read(dataset, quantity, record)
    points, means = Moments(), Moments()
    for member in members:
        with opened(member) as dataset:
            departure = read(dataset, quantity, record) - reference
        points.add(departure)
        means.add(_domain_mean(departure))
    bias_error = np.sqrt(means.variance / means.count)
    return np.array([means.mean, bias_error, np.sqrt(_domain_mean(points.variance))])


def _domain_mean(values: Array) -> Array:
    with np.errstate(invalid="ignore"):  # a level without values has no mean
        return np.asarray(np.nansum(values, axis=(1, 2)) / np.sum(~np.isnan(values), axis=(1, 2)))
