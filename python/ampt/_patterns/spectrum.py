"""The variance and the time step of every mode of a pattern."""

import bisect
from typing import Any

import numpy as np

from ampt._base import Array, Doubles, Singles
from ampt._geometry.lattice import POINTS_PER_SCALE, Lattice, SphereLattice
from ampt._patterns import theory
from ampt._patterns.plane import FourierModes, at_next_point, wavenumbers
from ampt._patterns.sphere import SphericalModes

# Vertical lines of modes whose 1 + λ²(kx² + ky²) agree to this many bits share coefficients.
_CLASS_BITS = 8
_S_RANGE = (1e-20, 100.0)  # beyond it a mode is frozen, or forgets all, to real32's precision
_VECTOR = 8  # a few idle modes cost less than the remainder of a loop
_NEGLIGIBLE = 1e-25  # smaller coefficients would only breed denormal numbers
_LEFT_OUT = 1e6  # the class of the waves that shortest_wavelength cuts: far beyond Nyquist
_ROUNDING = 1 + 1e-9  # a wave of just that length stays
_FAINTEST_WAVE = 1e-20  # of the variance: too faint for real32 to show beside the uniform mode


class Spectrum:
    """Each mode obeys (d/dt + a)³ ξ = white noise, with a = μ √(1 + λ²k²) (equation 20).

    Its variance goes as a⁻⁵, and those of all modes sum to 1. Modes form vertical lines, and lines
    of nearly the same horizontal wavenumber form a class, which shares its coefficients.

    The corners of the spectrum, beyond the Nyquist number of the axes, are left out: they are half
    of the modes and a thousandth of the variance. So that the rest of a vertical line is in one
    piece, kz runs from −Nyquist upward, which gives the transform's points alternating signs.

    A uniform pattern has fewer dimensions, and so needs another μ and λ to keep its scales in time
    and height. What waves it has follow those too: on the sphere, they are all that a wind has.
    """

    def __init__(self, lattice: Lattice, interval_in_time_scales: float) -> None:
        c = theory.half_correlation_distance(lattice.three_dimensional)
        self._lattice = lattice
        modes: Any = SphericalModes if isinstance(lattice, SphereLattice) else FourierModes
        self._kz_index = np.abs(np.arange(lattice.z.size) - lattice.z.size // 2)
        kz = wavenumbers(lattice.z)[self._kz_index]
        squared, is_real = modes.squared_wavenumbers(lattice, c)
        mantissa, exponent = np.frexp(squared)
        horizontal = np.ldexp(np.rint(mantissa * 2**_CLASS_BITS), exponent - _CLASS_BITS)
        if lattice.shortest_wave:
            most = 1 + (2 * np.pi / (lattice.shortest_wave * c)) ** 2 * _ROUNDING
            horizontal[squared > most] = _LEFT_OUT

        # The transform adds each mode's mirror image, except where it takes the real part. Those
        # lines form classes of their own, marked by the sign.
        horizontal = np.where(is_real, -horizontal, horizontal)
        classes, line_class = np.unique(horizontal, return_inverse=True)
        self.line_class = line_class.reshape(horizontal.shape).astype(np.int32)  # [ky, kx]
        self._copies = np.where(classes < 0, 1.0, 2.0)[:, None]

        horizontal, weight = np.abs(classes)[:, None], np.ones(1)
        self._is_wave = horizontal > 1
        if lattice.is_uniform:
            weight = _weights_if_uniform(lattice, horizontal, c)
            horizontal = np.ones_like(horizontal)
            c = theory.uniform_half_correlation_distance(lattice.three_dimensional)
        a = np.sqrt(horizontal + (kz / c) ** 2)  # [class, kz], in units of μ
        self._rate = a * c  # per time scale
        self._s = np.clip(self._rate * interval_in_time_scales, *_S_RANGE)
        self._lines = lines = np.bincount(self.line_class.ravel())[:, None]
        resolved = a <= _nyquist(c)
        variance = resolved * self._copies * weight / (a * a * a * a * a)
        self._variance = variance / (lines * variance).sum()

        self.snapshot_correlation = float(
            (lines * self._variance * theory.mode_correlation(self._s)).sum()
        )
        by_line = self.line_variance()
        self.uniform_share = float(by_line[squared == 1].sum())
        self.wave_share = 1 - self.uniform_share
        if lattice.is_uniform:  # the difference would be rounded away
            self.wave_share = float(by_line[squared > 1].sum())
        self.neighbour_correlation = modes.neighbour_correlations(lattice, by_line) | {
            "z": -at_next_point((lines * self._variance).sum(axis=0), lattice.z)
        }
        first, count = resolved.argmax(axis=1), resolved.sum(axis=1)
        stop = np.minimum(first - (-count // _VECTOR) * _VECTOR, lattice.z.size)
        self.spans = np.stack([first, stop], axis=1).astype(np.int32)  # [class, (first, stop)]

    def has_waves(self) -> Array:
        """For each [ky, kx]. The other lines stay zero, and need no transform."""
        return np.asarray((self.spans[:, 1] > self.spans[:, 0])[self.line_class])

    def line_variance(self) -> Doubles:
        """Of each [ky, kx]."""
        return np.asarray(self._variance.sum(axis=1)[self.line_class])

    def time_scale_beyond(self, factor: float, *, waves_only: bool) -> float | None:
        """The lag of correlation 0.5 in time scales, if it is off 1 by more than `factor`."""
        variance = self._lines * self._variance * (self._is_wave if waves_only else 1)

        def is_shorter(lag: float) -> bool:
            found = (variance * theory.mode_correlation(self._rate * lag)).sum()
            return bool(found < variance.sum() / 2)

        if is_shorter(factor) and not is_shorter(1 / factor):
            return None
        return bisect.bisect(range(1000), False, key=lambda n: is_shorter(n / 500)) / 500

    def step_table(self, classes: Array) -> Singles:
        """[class, 9, kz]: the transition and noise of one interval, for `advance_modes`."""
        s = self._s[:, : self._lattice.z.size // 2 + 1]
        return self._table(theory.transition(s), theory.noise_factor(s), classes)

    def start_table(self, classes: Array) -> Singles:
        """The same for an endless interval, which draws from the stationary distribution."""
        nothing = np.zeros((len(self._s), self._lattice.z.size // 2 + 1))
        return self._table([nothing] * 3, theory.noise_factor(np.array(_S_RANGE[1:])), classes)

    def _table(self, transition: list[Doubles], noise: list[Doubles], classes: Array) -> Singles:
        size = self._lattice.z.size
        variance = self._variance[:, : size // 2 + 1] / theory.STATIONARY_COVARIANCE[0, 0]
        amplitude = np.sqrt(variance) / self._copies
        table = np.stack([*transition, *(amplitude * factor for factor in noise)], axis=1)[classes]
        table[table < _NEGLIGIBLE] = 0
        return np.ascontiguousarray(table.astype(np.float32)[:, :, size // 2 - self._kz_index])


def _nyquist(c: float) -> float:
    """The greatest a of a mode that is kept."""
    return float(np.hypot(1, np.pi * POINTS_PER_SCALE / c))


def _weights_if_uniform(lattice: Lattice, squared: Doubles, c: float) -> Doubles:
    """The variance of each class's lines, from 1 + λ²k². The longest wave is always kept."""
    weights = (squared <= _nyquist(c) ** 2) * squared ** -(2 if lattice.three_dimensional else 2.5)
    is_longest = squared == squared[squared > 1].min()
    return np.asarray(np.maximum(weights, _FAINTEST_WAVE * is_longest))
