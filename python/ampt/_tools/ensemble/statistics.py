"""Bias and spread as the paper defines them: against the control."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ampt._tools.ensemble.case import Case
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.gridded.values import Array
from ampt._tools.scores import Ensemble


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


def score(case: Case, members: Sequence[Forecast]) -> dict[str, Scores]:
    """The scores of at least two members."""

    def measure(ensemble: Ensemble, control: Array, _: Array) -> list[Array]:
        return [ensemble.variance, *(ensemble.members.T - control)]

    scores = {}
    for name in case.control.outputs:
        pairs = [pair for some in case.control.by_time(name).values() for pair in some]
        table = case.means(members, name, pairs, measure)
        own = table[..., 1:]
        bias_error = own.std(axis=-1, ddof=1) / np.sqrt(len(members))
        scores[name] = Scores(own.mean(axis=-1), bias_error, np.sqrt(table[..., 0]))
    return scores


def pooled(cases: Sequence[Scores]) -> Scores:
    """The scores over several start dates, which count equally."""
    return Scores(
        bias=np.mean([case.bias for case in cases], axis=0),
        bias_error=np.sqrt(np.sum([case.bias_error**2 for case in cases], axis=0)) / len(cases),
        spread=np.sqrt(np.mean([case.spread**2 for case in cases], axis=0)),
    )
