"""The pattern whose sum over a forecast has the errors' correlations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ampt._plan import Scales
from ampt._tools.calibrate._correlations import Correlations, Lags
from ampt._tools.calibrate._theory import Sampling, SummedPattern
from ampt._tools.gridded.values import Array

_FITTED_DOWN_TO = 0.4  # lags count up to the first whose correlation is below this
_AS_GOOD = 0.02  # in a correlation
# Below these, a correlation is about 0.1 at the first lag, and the errors look like noise.
_LEAST_SHARE_OF_A_LEVEL, _LEAST_SHARE_OF_A_FORECAST = 0.4, 1 / 8
_MOST_REACH = 10  # times the longest lag


class Limits(NamedTuple):
    """Of L, H and T. Where both are the same, the samples say nothing of that scale."""

    least: Array
    most: Array


class Fit(NamedTuple):
    scales: Scales
    summed: SummedPattern
    limits: Limits
    misfits: Array  # along each axis, the greatest among the lags that count

    def along(self, axis: int, lags: Lags) -> Array:
        summed = self.summed
        law = (summed.in_space, summed.in_height, summed.in_time)[axis]
        return np.asarray(law(lags.distances).mean(axis=1))


def counted(lags: Lags) -> Lags:
    is_low = [*(lags.correlation() < _FITTED_DOWN_TO), True]
    return lags.only(slice(1 + is_low.index(True)))


def limits_of(
    found: Correlations, otherwise: Scales, length: tuple[float, float], interval: float
) -> Limits:
    """`length` has the limits of L. A scale without a single lag is kept as it is `otherwise`."""
    ranges = [length, (0.0, 0.0), (0.0, 0.0)]
    if len(gaps := found.height.distances):
        ranges[1] = _LEAST_SHARE_OF_A_LEVEL / np.mean(1 / gaps[0]), _MOST_REACH * gaps.max()
    if len(gaps := found.time.distances):
        ranges[2] = _LEAST_SHARE_OF_A_FORECAST * interval, _MOST_REACH * max(interval, gaps.max())
    for axis, lags in enumerate(found):
        if not len(lags.distances):
            ranges[axis] = (max(otherwise[:3][axis], ranges[axis][0]),) * 2
    return Limits(*np.array(ranges).T)


def fit_scales(
    found: Correlations,
    start: Scales,
    limits: Limits,
    sampling: Sampling,
    without: int | None = None,
) -> Fit:
    """By least squares. Each axis weighs the same. It keeps the cut and interval of the `start`."""
    lags, is_free = [counted(own) for own in found], limits.least < limits.most
    measured = [own.correlation(without) for own in lags]
    # In height and time no pattern has a negative one, which would only drag the others down.
    targets = [measured[0], *(np.maximum(own, 0) for own in measured[1:])]

    def fit_at(logarithms: Array) -> tuple[Fit, Array]:
        values = limits.least.copy()
        values[is_free] = np.exp(logarithms)
        scales = Scales._make([*values.tolist(), *start[3:]])
        fit = Fit(scales, SummedPattern(scales, sampling), limits, np.zeros(3))
        residuals = [np.zeros(1)]
        for axis, own in enumerate(lags):
            if len(own.distances):
                law = fit.along(axis, own)
                fit.misfits[axis] = np.nan_to_num(np.abs(law - measured[axis])).max()
                residuals.append(np.nan_to_num(law - targets[axis]) / len(law) ** 0.5)
        return fit, np.concatenate(residuals)

    if not is_free.any():
        return fit_at(np.zeros(0))[0]
    bounds = [np.log(limit[is_free]) for limit in limits]
    first = np.clip(np.log(np.array(start[:3])[is_free]), *bounds)
    best = least_squares(lambda x: fit_at(x)[1], first, bounds=bounds, diff_step=1e-3, xtol=1e-4)
    return fit_at(best.x)[0]


def first_guess(found: Correlations, otherwise: Scales) -> Scales:
    """As if each correlation fell exponentially."""
    values = list(otherwise[:3])
    for axis, lags in enumerate(map(counted, found)):
        if len(lags.distances):
            halvings = -np.log2(np.clip(lags.correlation()[-1], 0.1, 0.95))
            values[axis] = float(lags.distances[-1].mean() / halvings)
    return Scales._make([*values, *otherwise[3:]])


def cheapest(fits: Sequence[Fit]) -> Fit:
    """The first that is as good as the best, along each axis."""
    best = min(fits, key=lambda fit: np.square(fit.misfits).sum())
    return next(fit for fit in fits if (fit.misfits <= best.misfits + _AS_GOOD).all())
