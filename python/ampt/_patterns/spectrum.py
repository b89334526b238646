"""The variance and the time step of every mode of a pattern."""

import bisect
from typing import Any

import numpy as np

from ampt._base import Array, Doubles, Singles
from ampt._geometry.lattice import Lattice, SphereLattice
from ampt._patterns.plane import FourierModes, at_next_point, wavenumbers
from ampt._patterns.shapes import Shape
from ampt._patterns.sphere import SphericalModes

# Vertical lines of modes whose 1 + λ²(kx² + ky²) agree to this many bits share coefficients.
_CLASS_BITS = 8
_S_RANGE = (1e-20, 100.0)  # beyond it a mode is frozen, or forgets all, to real32's precision
_VECTOR = 8  # a few idle modes cost less than the remainder of a loop
_NEGLIGIBLE = 1e-25  # smaller coefficients would only breed denormal numbers
_LEFT_OUT = 1e6  # the class of the waves that shortest_wavelength cuts: far beyond Nyquist
_ROUNDING = 1 + 1e-9  # a wave of just that length stays
_FAINT = 1e-6  # a smaller share of the variance suffers from rounding, as a difference from 1


class Spectrum:
    """The shape gives each mode's variance and pace. Here the variances are made to sum to 1.

    Modes form vertical lines, and lines of nearly the same horizontal wavenumber form a class,
    which shares its coefficients. So that the modes that a line keeps are in one piece, kz runs
    from −Nyquist upward, which gives the transform's points alternating signs.
    """

    def __init__(self, lattice: Lattice, shape: Shape, interval_in_time_scales: float) -> None:
        c = shape.unit_wavenumber(lattice.three_dimensional)
        self._lattice, self.shape = lattice, shape
        modes: Any = SphericalModes if isinstance(lattice, SphereLattice) else FourierModes
        self._kz_index = np.abs(np.arange(lattice.z.size) - lattice.z.size // 2)
        kz = wavenumbers(lattice.z)[self._kz_index]
        squared, is_real = modes.squared_wavenumbers(lattice, c)
        mantissa, exponent = np.frexp(squared)
        horizontal = np.ldexp(np.rint(mantissa * 2**_CLASS_BITS), exponent - _CLASS_BITS)
        if lattice.shortest_wave > shape.shortest_wave:
            most = 1 + (2 * np.pi / (lattice.shortest_wave * c)) ** 2 * _ROUNDING
            horizontal[squared > most] = _LEFT_OUT

        # The transform adds each mode's mirror image, except where it takes the real part. Those
        # lines form classes of their own, marked by the sign.
        horizontal = np.where(is_real, -horizontal, horizontal)
        classes, line_class = np.unique(horizontal, return_inverse=True)
        self.line_class = line_class.reshape(horizontal.shape).astype(np.int32)  # [ky, kx]
        self._copies = np.where(classes < 0, 1.0, 2.0)[:, None]

        horizontal = np.abs(classes)[:, None]
        self._is_wave = horizontal > 1
        variance, self._rate, resolved = shape.modes(lattice, horizontal, kz)
        self._s = np.clip(self._rate * interval_in_time_scales, *_S_RANGE)
        self._lines = lines = np.bincount(self.line_class.ravel())[:, None]
        variance = resolved * self._copies * variance
        self._variance = variance / (lines * variance).sum()

        self.snapshot_correlation = float(
            (lines * self._variance * shape.mode_correlation(self._s)).sum()
        )
        by_line = self.line_variance()
        self.uniform_share = float(by_line[squared == 1].sum())
        self.wave_share = 1 - self.uniform_share
        if lattice.is_uniform or self.wave_share < _FAINT:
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
            found = (variance * self.shape.mode_correlation(self._rate * lag)).sum()
            return bool(found < variance.sum() / 2)

        if is_shorter(factor) and not is_shorter(1 / factor):
            return None
        return bisect.bisect(range(1000), False, key=lambda n: is_shorter(n / 500)) / 500

    def step_table(self, classes: Array) -> Singles:
        """[class, coefficient, kz]: one interval's transition and noise, for `advance_modes`."""
        s = self._s[:, : self._lattice.z.size // 2 + 1]
        return self._table(self.shape.transition(s), self.shape.noise_factor(s), classes)

    def start_table(self, classes: Array) -> Singles:
        """The same for an endless interval, which draws from the stationary distribution."""
        nothing = np.zeros((len(self._s), self._lattice.z.size // 2 + 1))
        noise = self.shape.noise_factor(np.array(_S_RANGE[1:]))
        return self._table([nothing] * self.shape.stages, noise, classes)

    def _table(self, transition: list[Doubles], noise: list[Doubles], classes: Array) -> Singles:
        size = self._lattice.z.size
        variance = self._variance[:, : size // 2 + 1] / self.shape.stationary_variance
        amplitude = np.sqrt(variance) / self._copies
        table = np.stack([*transition, *(amplitude * factor for factor in noise)], axis=1)[classes]
        table[table < _NEGLIGIBLE] = 0
        return np.ascontiguousarray(table.astype(np.float32)[:, :, size // 2 - self._kz_index])
