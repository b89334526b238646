"""The horizontal modes of the sphere: spherical harmonics, folded as `SphereLattice` says.

A Legendre transform takes the place of the FFT along y. Each order m is transformed on its own,
so the bits do not depend on which worker has it.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ampt._base import Array, Doubles, Integers
from ampt._geometry.lattice import SphereLattice
from ampt._patterns.ducc import import_ducc0, index_type

_UNIT_VARIANCE = math.sqrt(4 * math.pi)  # orthonormal harmonics have a mean square of 1/4π


class SphericalModes:
    """`columns` are the first and the stop of this worker's columns of modes.

    `wave_share` is the variance without degree 0, which a wind cannot have.
    """

    def __init__(self, lattice: SphereLattice, columns: Integers, wave_share: float) -> None:
        self._alm2leg = import_ducc0().sht.alm2leg
        self._degrees, self._wave_share = lattice.degrees, wave_share
        self._theta = np.linspace(0, math.pi, lattice.y.size)
        low = np.arange(*columns)
        high, first_row = self._degrees - 1 - low, (low - columns[0] + 1) * lattice.y_modes
        orders = np.stack([low, high], axis=1).ravel()
        # Where each order's degree 0 would lie. A spare column ahead keeps that positive.
        starts = np.stack([first_row + 1, first_row - high], axis=1).ravel()
        self._is_folded = len(orders) < self._degrees  # a worker with all orders trades none
        turns = slice(None) if self._is_folded else np.argsort(orders)
        self._orders, self._starts = (own[turns].astype(index_type()) for own in (orders, starts))

    @staticmethod
    def squared_wavenumbers(lattice: SphereLattice, c: float) -> tuple[Doubles, Array]:
        """1 + λ² l(l + 1)/R² for each mode, and whether the transform takes only its real part."""
        degree, order = lattice.harmonics()
        radius = lattice.x.size * lattice.x.spacing / (2 * math.pi)
        return 1 + degree * (degree + 1) / (c * radius) ** 2, order == 0

    @staticmethod
    def neighbour_correlations(lattice: SphereLattice, variance: Doubles) -> dict[str, float]:
        """Along a meridian, and along the equator: Σ variance(l) Pₗ(cos of the step)."""
        by_degree = np.bincount(lattice.harmonics()[0].ravel(), variance.ravel())
        cos_step = math.cos(2 * math.pi / lattice.x.size)
        return dict.fromkeys("xy", float(np.polynomial.legendre.legval(cos_step, by_degree)))

    def along_y(self, field: Array) -> Array:
        return self._legendre([field], [_UNIT_VARIANCE])[0]

    def winds_along_y(self, divergent_share: float) -> Callable[[Sequence[Array]], list[Array]]:
        """The transform to u and v, from two independent fields of unit variance: one divergent,
        one rotational. Harmonics of spin 1 make them a vector field, smooth across the poles."""
        shares = np.array([divergent_share, 1 - divergent_share]) / self._wave_share
        factors = (_UNIT_VARIANCE * np.sqrt(2 * shares)).tolist()

        def transform(fields: Sequence[Array]) -> list[Array]:
            southward, eastward = self._legendre(fields, factors)
            southward.view(np.float32)[...] *= -1
            return [eastward, southward]

        return transform

    def put_x_lines(self, field: Array, lines: Array) -> None:
        """Into [ring, level, m], unfolded for the real transform along each ring."""
        pairs, columns = field.view(np.complex64), field.shape[2]
        if self._is_folded:
            lines[:, :, :columns] = pairs[:, :, ::2]
            lines[:, :, columns : 2 * columns] = pairs[:, :, ::-2]
        else:
            lines[:, :, : 2 * columns] = pairs
        lines[:, :, 2 * columns :] = 0

    def _legendre(self, fields: Sequence[Array], factors: Sequence[float]) -> list[Array]:
        """From [row, level, column] to [ring, level, column], two orders to an element."""
        (rows, levels, columns), spin = fields[0].shape, len(fields) - 1
        out = np.empty((len(fields), len(self._theta), levels, 2 * columns), np.complex64)
        modes = np.zeros((len(fields), 1 + columns, rows), np.complex64)
        for level in range(levels):
            for field, factor, line in zip(fields, factors, modes, strict=True):
                line[1:] = field[:, level].T
                line.view(np.float32)[...] *= np.float32(factor)
            self._alm2leg(
                alm=modes.reshape(len(fields), -1),
                leg=out[:, :, level],
                lmax=self._degrees - 1,
                theta=self._theta,
                spin=spin,
                mval=self._orders,
                mstart=self._starts,
                nthreads=1,
            )
        return list(out.view(np.complex128))
