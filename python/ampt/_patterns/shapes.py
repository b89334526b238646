"""The shapes of a pattern: each mode's variance and pace, and the correlations that they give.

Lengths and times are in the pattern's scales, at which the correlation is 0.5.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ampt._base import Array, Doubles
from ampt._geometry.lattice import POINTS_PER_SCALE, Lattice
from ampt._patterns import theory

_FAINTEST_WAVE = 1e-20  # of the variance: too faint for real32 to show beside the uniform mode


class Modes(NamedTuple):
    """Each is [class of horizontal wavenumbers, kz]."""

    variance: Doubles  # in any unit
    rate: Doubles  # at which it forgets, per time scale
    is_kept: Array  # along kz, these are in one piece


class Shape(ABC):
    """A mode is a chain of `stages` complex numbers, and s is its rate times an interval."""

    stages: int
    shortest_wave: float  # below which it has no variance. 0: it has waves of all lengths
    stationary_variance: float
    phase_step: float  # radians of a typical wave between the points of a cut pattern's lattice
    slowness: float  # a factor on the time that it takes to forget its first state

    @abstractmethod
    def unit_wavenumber(self, three_dimensional: bool) -> float:
        """c, in radians per scale."""

    @abstractmethod
    def modes(self, lattice: Lattice, horizontal: Doubles, kz: Doubles) -> Modes:
        """`horizontal` is a column of 1 + (kx² + ky²)/c²."""

    @abstractmethod
    def mode_correlation(self, s: Doubles) -> Doubles: ...

    @abstractmethod
    def transition(self, s: Doubles) -> list[Doubles]:
        """Those of `advance_modes` in kernels.h."""

    @abstractmethod
    def noise_factor(self, s: Doubles) -> list[Doubles]:
        """Likewise. They give the first stage the `stationary_variance`."""

    @abstractmethod
    def typical_wavenumber(self, shortest_wave: float, three_dimensional: bool) -> float:
        """The root mean square of the horizontal ones, in radians per scale."""

    @abstractmethod
    def correlation(
        self, scale: str, r: ArrayLike, three_dimensional: bool, shortest_wave: float = 0.0
    ) -> Doubles:
        """On a plane, along the axis of the setting `scale`, such as 'time_scale'."""

    def cut_scale(self, scale: str, three_dimensional: bool, shortest_wave: float) -> float:
        """Where the correlation of a cut pattern is 0.5, in scales of the uncut pattern."""
        r = np.linspace(0, 2.5 + (scale == "length_scale") * shortest_wave / 2, 200)
        found = self.correlation(scale, r, three_dimensional, shortest_wave)
        below = int(np.argmax(found < 0.5))
        return float(np.interp(0.5, found[[below, below - 1]], r[[below, below - 1]]))


class Matern(Shape):
    """Each mode obeys (d/dt + a)³ ξ = white noise, with a = μ √(1 + λ²k²) (equation 20), and its
    variance goes as a⁻⁵.

    The corners of the spectrum, beyond the Nyquist number of the axes, are left out: they are half
    of the modes and a thousandth of the variance.

    A uniform pattern has fewer dimensions, and so needs another μ and λ to keep its scales in time
    and height. What waves it has follow those too: on the sphere, they are all that a wind has.
    """

    stages, shortest_wave, slowness = 3, 0.0, 1.0
    phase_step = 0.4  # as in an uncut pattern
    stationary_variance = theory.STATIONARY_COVARIANCE[0, 0]

    unit_wavenumber = staticmethod(theory.half_correlation_distance)
    mode_correlation = staticmethod(theory.mode_correlation)
    transition = staticmethod(theory.transition)
    noise_factor = staticmethod(theory.noise_factor)
    typical_wavenumber = staticmethod(theory.typical_wavenumber)

    def modes(self, lattice: Lattice, horizontal: Doubles, kz: Doubles) -> Modes:
        c, weight = self.unit_wavenumber(lattice.three_dimensional), np.ones(1)
        if lattice.is_uniform:
            power = 2 if lattice.three_dimensional else 2.5
            weight = (horizontal <= self._nyquist(c) ** 2) * horizontal**-power
            weight, horizontal = _with_longest_wave(weight, horizontal), np.ones_like(horizontal)
            c = theory.uniform_half_correlation_distance(lattice.three_dimensional)
        a = np.sqrt(horizontal + (kz / c) ** 2)  # in units of μ
        return Modes(weight / (a * a * a * a * a), a * c, a <= self._nyquist(c))

    def correlation(
        self, scale: str, r: ArrayLike, three_dimensional: bool, shortest_wave: float = 0.0
    ) -> Doubles:
        is_horizontal = scale == "length_scale"
        return theory.correlation(r, three_dimensional, shortest_wave, horizontal=is_horizontal)

    @staticmethod
    def _nyquist(c: float) -> float:
        """The greatest a of a mode that is kept."""
        return float(np.hypot(1, np.pi * POINTS_PER_SCALE / c))


class Gaussian(Shape):
    """The variance goes as exp(−k²/c²) with c² = 4 ln 2, which gives the correlation 2^−r².

    Every mode obeys (d/dt + ln 2) ξ = white noise, so in time it is 2^−t. Waves shorter than one
    scale have a millionth of the variance, and are left out.
    """

    stages, shortest_wave, slowness = 1, 1.0, 1.5
    phase_step = 0.26  # even a nest in a coarse parent then has three points a scale
    stationary_variance = 1.0
    _C = math.sqrt(4 * math.log(2))

    def unit_wavenumber(self, three_dimensional: bool) -> float:
        return self._C

    def modes(self, lattice: Lattice, horizontal: Doubles, kz: Doubles) -> Modes:
        most = 2 * np.pi / self.shortest_wave
        weight = np.where(horizontal <= 1 + (most / self._C) ** 2, np.exp(1 - horizontal), 0.0)
        weight = _with_longest_wave(weight, horizontal)
        variance = weight * np.exp(-((kz / self._C) ** 2))
        return Modes(variance, np.full(variance.shape, math.log(2)), (weight > 0) & (kz <= most))

    def mode_correlation(self, s: Doubles) -> Doubles:
        return np.exp(-s)

    def transition(self, s: Doubles) -> list[Doubles]:
        return [np.exp(-s)]

    def noise_factor(self, s: Doubles) -> list[Doubles]:
        return [np.sqrt(-np.expm1(-2 * s))]

    def typical_wavenumber(self, shortest_wave: float, three_dimensional: bool) -> float:
        k, variance = self._rings(shortest_wave)
        return float((variance * k * k).sum() ** 0.5)

    def correlation(
        self, scale: str, r: ArrayLike, three_dimensional: bool, shortest_wave: float = 0.0
    ) -> Doubles:
        lags = np.abs(np.asarray(r, np.float64))
        if scale == "length_scale" and shortest_wave > self.shortest_wave:
            return theory.correlation_of_rings(lags, *self._rings(shortest_wave))
        return np.exp2(-lags if scale == "time_scale" else -lags * lags)

    def _rings(self, shortest_wave: float) -> tuple[Doubles, Doubles]:
        """Of equal width: their wavenumbers, and their shares of the variance."""
        k = theory.MIDPOINTS * 2 * np.pi / shortest_wave
        variance = k * np.exp(-((k / self._C) ** 2))
        return k, variance / variance.sum()


SHAPES: dict[str, Shape] = {"matern": Matern(), "gaussian": Gaussian()}


def _with_longest_wave(weights: Doubles, horizontal: Doubles) -> Doubles:
    """A wind on the sphere has no uniform mode, and needs that wave however faint it is."""
    is_longest = horizontal == horizontal[horizontal > 1].min(initial=np.inf)
    return np.asarray(np.maximum(weights, _FAINTEST_WAVE * is_longest))
