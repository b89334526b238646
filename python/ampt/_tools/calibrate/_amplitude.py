"""The size of the errors on each level, as σ = floor + κ𝒫, and the window that tells it best.

The size of r is √(π/2) · |r|, whose mean is the standard deviation if r is Gaussian. Unlike a
square, it lets no few storms decide. All means are by area.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ampt._tools.gridded.values import Array

SIZE_OF_MODULUS = float(np.sqrt(np.pi / 2))
# Where the physics is all but idle, the regression may find any κ. The first storm to reach that
# level would then wreck the forecast.
MOST_KAPPA = 3.0
LEAST_SIGMA = 0.01  # of a level's mean, where one divides by it
_LEAST_GAIN = 0.001  # in the loss. A σ that varies by 4.5 % gains that
_LEAST_WHOLE_GAIN, _AS_GOOD = 0.003, 0.03  # of a window; the second is a share of the best's
_CLASS_BITS = 21  # those of a real32 that are dropped, which leaves four classes to an octave
_CLASSES = 2 ** (31 - _CLASS_BITS)


class Amplitude(NamedTuple):
    """By level. All but κ and the share are rates, in the field's unit per second."""

    floor: Array
    kappa: Array
    size: Array  # of the errors. NaN where there are none
    mean_scaling: Array
    rms_scaling: Array
    rms: Array
    explained: Array  # the share of the variance of |r|

    def sigma(self, scaling: Array | float, levels: slice) -> Array:
        return np.asarray(self.floor[levels, None] + self.kappa[levels, None] * scaling)


class SizeSums:
    """Sums that do not grow with the samples. Window 0 is none: a floor alone.

    `moments` are [block, window, level, (1, s, s², 𝒫, 𝒫², s𝒫)], for the size s. `classes` have
    (1, s, 𝒫) for each class of 𝒫, from which the loss follows without a second reading.
    """

    def __init__(self, blocks: int, windows: int, levels: int) -> None:
        self.moments = np.zeros((blocks, 1 + windows, levels, 6))
        self.classes = np.zeros((1 + windows, levels, 3, _CLASSES))

    def add(self, block: int, rates: Array, scalings: Sequence[Array], weights: Array) -> None:
        """One sample, as [level, point]. A scaling may be [level, 1]."""
        for level, rate in enumerate(rates):
            own = [np.zeros(1), *(scaling[level] for scaling in scalings)]
            is_known = ~np.isnan(rate + own[-1])
            w = weights * is_known
            size = SIZE_OF_MODULUS * np.abs(np.where(is_known, rate, 0), dtype=np.float64)
            ws = w * size
            totals = w.sum(), ws.sum(), (ws * size).sum()
            for window, scaling in enumerate(own):
                p = np.nan_to_num(scaling).astype(np.float32)
                parts = (w, ws) if len(p) > 1 else np.array(totals[:2])[:, None]
                wp, index = parts[0] * p, p.view(np.int32) >> _CLASS_BITS
                sums = (*totals, wp.sum(), (wp * p).sum(), (parts[1] * p).sum())
                self.moments[block, window, level] += sums
                self.classes[window, level] += [
                    np.bincount(index, x, _CLASSES) for x in (*parts, wp)
                ]

    def __add__(self, other: "SizeSums") -> "SizeSums":
        both = SizeSums(0, 0, 0)
        both.moments = np.concatenate([self.moments, other.moments])
        both.classes = self.classes + other.classes
        return both

    def amplitude(self, window: int) -> Amplitude:
        """A level on which the tendency gains next to nothing gets only a floor."""
        fitted = _regression(self.moments[:, window].sum(axis=0), MOST_KAPPA)
        plain = _regression(self.moments[:, window].sum(axis=0), 0.0)
        gains = self._losses(window, plain) - self._losses(window, fitted) > _LEAST_GAIN
        return Amplitude(*np.where(gains, fitted, plain))

    def loss(self, window: int) -> float:
        """Summed over the levels, so that a boundary layer counts among many quiet ones."""
        return float(self._losses(window, self.amplitude(window)).sum())

    def size_by_block(self) -> Array:
        """[block, level, (Σ s, Σ 1)]"""
        return self.moments[:, 0, :, 1::-1]

    def _losses(self, window: int, amplitude: Amplitude) -> Array:
        """The mean of log σ + s/σ on each level, less that of a floor alone."""
        w, ws, wp = self.classes[window].transpose(1, 0, 2)
        size = np.where(amplitude.size > 0, amplitude.size, np.inf)[:, None]
        sigma = np.maximum(amplitude.sigma(_over(wp, w), slice(None)) / size, LEAST_SIGMA)
        losses = _over((w * np.log(sigma) + ws / size / sigma).sum(axis=1), w.sum(axis=1)) - 1
        return np.where(amplitude.size > 0, losses, 0.0)


def best_window(losses: Sequence[float]) -> int:
    """The first that is as good as any. None comes first, and then the widest."""
    slack = max(_LEAST_WHOLE_GAIN, -_AS_GOOD * min(losses))
    return int(np.argmax(np.array(losses) <= min(losses) + slack))


def _regression(sums: Array, most_kappa: float) -> Amplitude:
    size, size2, p, p2, size_p = _over(sums.T[1:], sums.T[0])
    variance, covariance = p2 - p * p, size_p - size * p
    slope = _over(covariance, np.where(variance > 1e-10 * p2, variance, 0))
    kappa = np.clip(slope, 0, np.minimum(most_kappa, _over(size, p)))
    explained = _over(2 * kappa * covariance - kappa**2 * variance, size2 - size * size)
    floor = np.where(kappa * p < 0.999 * size, size - kappa * p, 0.0)
    known = np.where(sums.T[0] > 0, size, np.nan)
    rms = np.sqrt(size2) / SIZE_OF_MODULUS
    return Amplitude(floor, kappa, known, p, np.sqrt(p2), rms, explained)


def _over(top: Array, bottom: Array) -> Array:
    """0 where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)
