"""An ensemble and its control against a reference."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.ensemble.scoring import Case
from ampt._tools.ensemble.weights import domain_mean
from ampt._tools.gridded.values import Array

VALUES_IN_MEMORY = 10_000_000  # the CRPS needs all members at once, so levels are read in groups
_PLAIN_FIELDS = 5  # of Skill, before the rescaled CRPS


@dataclass(frozen=True)
class Skill:
    """Domain means. Each is [lead time, level], and NaN where there is no reference.

    variance: (N + 1) / N times the members', which a reliable ensemble's squared error equals.
    fair_crps: it does not depend on N. The control's is its absolute error.
    rescaled_crps: with a last axis for the factors on the members' departures from the control.
    """

    squared_error: Array
    variance: Array
    control_squared_error: Array
    control_crps: Array
    fair_crps: Array
    rescaled_crps: Array

    @property
    def rmse(self) -> Array:
        return np.sqrt(self.squared_error)

    @property
    def control_rmse(self) -> Array:
        return np.sqrt(self.control_squared_error)

    @property
    def spread_skill_ratio(self) -> Array:
        return np.sqrt(_ratio(self.variance, self.squared_error))

    @property
    def relative_crps(self) -> Array:
        return _ratio(self.fair_crps, self.control_crps)

    @property
    def relative_rescaled_crps(self) -> Array:
        return _ratio(self.rescaled_crps, self.control_crps[..., None])

    def mean(
        self, axis: int | tuple[int, ...], records: NDArray[np.bool_] | slice = slice(None)
    ) -> "Skill":
        """Over lead times (0), levels (1) or both, as far as they have a reference."""
        return Skill(*(_mean(getattr(self, f.name)[records], axis) for f in fields(self)))


def pooled_skill(
    ensembles: Sequence[tuple[Case, Sequence[Forecast]]], factors: Sequence[float] = ()
) -> dict[str, Skill]:
    """For each quantity. Start dates count equally, and so do several truths for one time."""
    tables = defaultdict(list)
    for case, members in ensembles:
        for name in case.truths:
            tables[name].append(_table(case, members, name, factors))
    means = {name: _mean(np.array(by_date), 0) for name, by_date in tables.items()}
    return {name: _as_skill(table) for name, table in means.items()}


def overall(skills: Mapping[str, Skill], hours: Array) -> dict[str, Skill]:
    """The means over all levels, and all lead times after the start."""
    return {name: skill.mean((0, 1), hours > 0) for name, skill in skills.items()}


def relative_crps(means: Mapping[str, Skill]) -> float:
    """The CRPS over the control's, so that quantities of any unit count equally.

    A quantity in which the control has no error, such as rain on a dry day, does not count.
    """
    return float(_mean(np.array([mean.relative_crps for mean in means.values()]), 0))


def relative_rescaled_crps(means: Mapping[str, Skill]) -> Array:
    """The same for each factor."""
    return _mean(np.array([mean.relative_rescaled_crps for mean in means.values()]), 0)


def _as_skill(table: Array) -> Skill:
    plain = [table[..., n] for n in range(_PLAIN_FIELDS)]
    return Skill(*[*plain, table[..., _PLAIN_FIELDS:]])


def _table(case: Case, members: Sequence[Forecast], name: str, factors: Sequence[float]) -> Array:
    """Skill's fields as [lead time, level, field]."""
    control, weights = case.control, case.weights[name]
    levels = control.layouts[name].shape[0]
    table = np.full((len(control.hours), levels, _PLAIN_FIELDS + len(factors)), np.nan)
    step = max(1, VALUES_IN_MEMORY // (len(members) * len(weights)))
    for record, truths in enumerate(case.truths[name]):
        for first in range(0, levels if truths else 0, step):
            group = slice(first, first + step)
            unperturbed = control.read(name, record, group)
            departures = np.array([m.read(name, record, group) - unperturbed for m in members])
            errors = (unperturbed - truth.read(group) for truth in truths)
            table[record, group] = _terms(departures, errors, weights, factors)
    return table


def _terms(
    departures: Array, errors: Iterable[Array], weights: Array, factors: Sequence[float]
) -> Array:
    """Skill's fields as [level, field], from departures d[member, level, point] and errors e.

    With a factor f, CRPS = mean |e + f dᵢ| − f Σ |dᵢ − dⱼ| / (2 N (N − 1)).
    """
    size = len(departures)
    departures.sort(axis=0)  # the sum over pairs is then one over ranks
    ranks = 2.0 * np.arange(size) - size + 1
    half_mean_difference = np.tensordot(ranks, departures, 1) / (size * (size - 1))
    shift, variance = departures.mean(axis=0), departures.var(axis=0, ddof=1) * (size + 1) / size
    by_truth = []
    for error in errors:
        plain = ((error + shift) ** 2, variance + 0 * error, error**2, np.abs(error))
        crps = (
            np.abs(error + factor * departures).mean(axis=0) - factor * half_mean_difference
            for factor in (1.0, *factors)
        )
        by_truth.append([domain_mean(term, weights) for terms in (plain, crps) for term in terms])
    return _mean(np.array(by_truth), 0).T


def _mean(values: Array, axis: int | tuple[int, ...]) -> Array:
    return _ratio(np.nansum(values, axis), np.sum(~np.isnan(values), axis).astype(float))


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(above / np.where(below > 0, below, np.nan))
