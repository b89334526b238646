"""What a pattern looks like once it is summed over a forecast: weaker, and more widely correlated.

The short waves are the quick ones, so the sum cancels those first. Each ring of horizontal waves
is taken on its own, with the formulas of `_patterns/theory.py`.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import special

from ampt._base import Integers
from ampt._geometry.projection import EARTH_RADIUS
from ampt._patterns.theory import half_correlation_distance, mode_correlation
from ampt._plan import Scales
from ampt._settings.field import SHORTEST_WAVE
from ampt._tools.gridded.values import Array

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(96)
_MOST_DEGREES = 200  # with more harmonics than these, the sphere is like a plane
_MOMENTS = (np.arange(192) + 0.5) / 192  # of a forecast
_MOST_SNAPSHOTS = 48  # in a forecast. More would change no correlation
_PHASES = 12
_X = np.linspace(1e-3, 5, 1000) ** 2
_MATERN = _X**2 * special.kv(2, _X) / 2


class Sampling(NamedTuple):
    """How the model meets the pattern. Times are in seconds."""

    interval: float  # of a forecast
    step: float  # from one forecast to the next
    is_linear: bool  # between the snapshots
    is_global: bool
    is_wind: bool


class SummedPattern:
    """`scales.interval` must be set. `variance` is that of the mean over a forecast."""

    def __init__(self, scales: Scales, sampling: Sampling) -> None:
        self._scales, self._sampling = scales, sampling
        self._c = half_correlation_distance(scales.vertical_scale > 0)
        self._every = max(scales.interval or 0.0, sampling.interval / _MOST_SNAPSHOTS)
        self._degrees, self._k, self._shares = self._rings()
        self._neighbours = float(self._shares @ self._within_rings(np.array(self._every), 0.0))
        self._by_ring = self._shares * self._over_forecasts(0.0, 0.0)
        self.variance = float(self._by_ring.sum())

    def in_space(self, distances: Array) -> Array:
        if self._degrees is None:
            waves = special.j0(distances[..., None] * self._k * self._c / self._scales.length_scale)
        else:
            cosines = np.cos(distances[..., None] / EARTH_RADIUS)
            waves = special.eval_legendre(self._degrees, cosines)
        return np.asarray(waves @ self._by_ring / self.variance)

    def in_height(self, rises: Array) -> Array:
        return np.asarray(self._over_forecasts(0.0, rises) @ self._shares / self.variance)

    def in_time(self, lags: Array) -> Array:
        distinct, index = np.unique(lags, return_inverse=True)
        found = np.array([self._over_forecasts(lag, 0.0) @ self._shares for lag in distinct])
        return np.asarray(found[index].reshape(lags.shape) / self.variance)

    def _rings(self) -> tuple[Integers | None, Array, Array]:
        """Their degrees if they are the sphere's, their λk, and their shares of the variance."""
        length = self._scales.length_scale
        shortest = max(self._scales.shortest_wavelength or 0.0, SHORTEST_WAVE * length)
        most, degrees = 2 * np.pi / shortest, None
        k = most * (_NODES + 1) / 2
        count = k * _NODE_WEIGHTS
        if self._sampling.is_global and most * EARTH_RADIUS < _MOST_DEGREES:
            highest = max(1, int(math.sqrt((most * EARTH_RADIUS) ** 2 + 0.25) - 0.5))
            degrees = np.arange(int(self._sampling.is_wind), highest + 1)
            k, count = np.sqrt(degrees * (degrees + 1)) / EARTH_RADIUS, 2.0 * degrees + 1
        k = k * length / self._c
        shares = count * (1 + k * k) ** -(2 if self._scales.vertical_scale else 2.5)
        return degrees, k, shares / shares.sum()

    def _within_rings(self, seconds: Array, rises: Array | float) -> Array:
        """The correlation of each ring's waves with themselves, as [..., ring]."""
        scales, rates = self._scales, self._c * np.sqrt(1 + self._k**2)
        r = np.hypot(seconds / scales.time_scale, rises / (scales.vertical_scale or np.inf))
        x = r[..., None] * rates
        return np.interp(x, _X, _MATERN) if scales.vertical_scale else mode_correlation(x)

    def _over_forecasts(self, lag: float, rises: Array | float) -> Array:
        """The same between the means over two forecasts, as a covariance."""
        step, weights = self._sampling.step, defaultdict[int, float](float)
        phases = 1 if math.isclose(step / self._every, round(step / self._every)) else _PHASES
        for begin in step * np.arange(phases):
            (first, early), (second, late) = self._snapshots(begin), self._snapshots(begin + lag)
            for gap, weight in enumerate(
                np.convolve(late, early[::-1]), second - first - len(early) + 1
            ):
                weights[abs(gap)] += weight / phases
        seconds = self._every * np.array(list(weights))
        each = self._within_rings(seconds, np.asarray(rises)[..., None])
        return np.asarray(np.array(list(weights.values())) @ each)

    def _snapshots(self, begin: float) -> tuple[int, Array]:
        """The first that a forecast uses, and the weight of each in its mean."""
        number, ahead = np.divmod((begin + _MOMENTS * self._sampling.interval) / self._every, 1)
        ahead, index = ahead * self._sampling.is_linear, (number - number[0]).astype(int)
        spread = len(_MOMENTS) * np.sqrt(1 - 2 * ahead * (1 - ahead) * (1 - self._neighbours))
        both = np.concatenate([index, index + 1]), np.concatenate([1 - ahead, ahead])
        return int(number[0]), np.asarray(np.bincount(both[0], both[1] / np.tile(spread, 2)))
