"""An ensemble and its control against a reference."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ampt._tools.ensemble.case import Case
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.gridded.values import Array
from ampt._tools.scores import Ensemble


@dataclass(frozen=True)
class Skill:
    """Domain means. Each is [lead time, level], and NaN where there is no reference.

    variance: (N + 1) / N times the members', which a reliable ensemble's squared error equals.
    fair_crps: it does not depend on N. The control's is its absolute error.
    further_crps: with a last axis, for the variants of the ensemble that `skill_of` was asked for.
    """

    squared_error: Array
    variance: Array
    control_squared_error: Array
    control_crps: Array
    fair_crps: Array
    further_crps: Array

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
        return _ratio(self.further_crps, self.control_crps[..., None])

    def mean(
        self, axis: int | tuple[int, ...], records: NDArray[np.bool_] | slice = slice(None)
    ) -> "Skill":
        """Over lead times (0), levels (1) or both, as far as they have a reference."""
        return Skill(*(_mean(getattr(self, f.name)[records], axis) for f in fields(self)))


Skills = dict[str, Skill]  # by quantity


def skill_of(
    case: Case,
    members: Sequence[Forecast],
    factors: Sequence[float] = (),
    *,
    jackknife: bool = False,
) -> Skills:
    """The further CRPS are those with the members' departures from the control multiplied by each
    of `factors`; or, for a `jackknife`, those without each member.
    """

    def measure(ensemble: Ensemble, control: Array, truth: Array) -> list[Array]:
        return [
            (ensemble.mean - truth) ** 2,
            ensemble.variance * (ensemble.size + 1) / ensemble.size,
            (control - truth) ** 2,
            np.abs(control - truth),
            ensemble.fair_crps(truth),
            *(ensemble.fair_crps(truth, control, factor) for factor in factors),
            *(ensemble.fair_crps_without(truth) if jackknife else ()),
        ]

    plain = len(fields(Skill)) - 1
    tables = {
        name: case.means(members, name, pairs, measure) for name, pairs in case.truths.items()
    }
    return {
        n: Skill(*[*np.moveaxis(t[..., :plain], -1, 0), t[..., plain:]]) for n, t in tables.items()
    }


def pooled_skill(dates: Sequence[Skills]) -> Skills:
    """Start dates count equally."""
    pooled = {}
    for name in dict.fromkeys(name for skills in dates for name in skills):
        own = [vars(skills[name]).values() for skills in dates if name in skills]
        pooled[name] = Skill(*map(np.array, zip(*own, strict=True))).mean(0)
    return pooled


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


def _mean(values: Array, axis: int | tuple[int, ...]) -> Array:
    return _ratio(np.nansum(values, axis), np.sum(~np.isnan(values), axis).astype(float))


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(above / np.where(below > 0, below, np.nan))
