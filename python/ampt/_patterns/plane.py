"""The horizontal modes of a plane: Fourier modes. Fields are complex, as [y, level, x]."""

from collections.abc import Callable, Sequence

import numpy as np

from ampt._base import Array, Doubles, Integers
from ampt._geometry.lattice import Axis, Lattice
from ampt._parallel.threads import Threads
from ampt._patterns.lines import LineTransform


class FourierModes:
    """`columns` are the first and the stop of this worker's kx. Those from `in_use` on are zero."""

    def __init__(
        self, threads: Threads, fft: str, lattice: Lattice, columns: Integers, in_use: int
    ) -> None:
        self._lattice, self._columns = lattice, slice(*columns)
        self._in_use = max(0, in_use - int(columns[0]))
        self._y_lines = threads.one_each(
            lambda: LineTransform(fft, lattice.y.size, columns_in=True, columns_out=True)
        )

    @staticmethod
    def squared_wavenumbers(lattice: Lattice, c: float) -> tuple[Doubles, Array]:
        """1 + λ²k² for each [ky, kx], and whether the transform takes only the mode's real part."""
        kx, ky = (wavenumbers(axis) / c for axis in (lattice.x, lattice.y))
        is_real = np.isin(np.arange(lattice.x_modes), (0, lattice.x_modes - 1))
        return 1 + ky[:, None] ** 2 + kx[: lattice.x_modes] ** 2, is_real

    @staticmethod
    def neighbour_correlations(lattice: Lattice, variance: Doubles) -> dict[str, float]:
        """From the variance of each [ky, kx]."""
        x, y = variance.sum(axis=0), variance.sum(axis=1)
        return {"x": at_next_point(x, lattice.x), "y": at_next_point(y, lattice.y)}

    def along_y(self, field: Array) -> Array:
        used = field[..., : self._in_use]
        axis, (length, levels, kx) = self._lattice.y, used.shape
        out = np.empty((axis.kept, levels * kx), np.complex64)
        for lines, values in self._y_lines().batches(used.reshape(length, levels * kx).T):
            axis.keep(values, out[:, lines].T)
        out = out.reshape(axis.kept, levels, kx)
        unused = field.shape[2] - kx
        return np.pad(out, ((0, 0), (0, 0), (0, unused))) if unused else out

    def winds_along_y(self, divergent_share: float) -> Callable[[Sequence[Array]], list[Array]]:
        """The transform to u and v, from two independent fields of unit variance.

        The first gives the wind along each mode's wave vector, which is divergent, and the second
        that across it, which is rotational. They are the gradients of a potential and of a stream
        function whose spectra are 1/k² times the pattern's.
        """
        if divergent_share == 0.5:
            return lambda fields: [self.along_y(field) for field in fields]
        winds = [
            [weight.astype(np.float32).repeat(2, axis=1)[:, None] for weight in weights]
            for weights in _wind_weights(self._lattice, self._columns, divergent_share)
        ]
        return lambda fields: [self.along_y(_combined(fields, weights)) for weights in winds]

    def put_x_lines(self, field: Array, lines: Array) -> None:
        """Into [y, level, kx], for the real transform along x."""
        lines[...] = field


def wavenumbers(axis: Axis) -> Doubles:
    """|k| in radians per scale, in FFTW's order."""
    index = np.arange(axis.size)
    return np.asarray(2 * np.pi * np.minimum(index, axis.size - index) / (axis.size * axis.spacing))


def at_next_point(variance: Doubles, axis: Axis) -> float:
    """The correlation of neighbours, from the variance of each wavenumber."""
    return float((variance * np.cos(2 * np.pi * np.arange(len(variance)) / axis.size)).sum())


def wind_variances(lattice: Lattice, variance: Doubles, divergent_share: float) -> list[float]:
    """Of u and v, from that of each [ky, kx]. Both are 1 if the waves run in all directions."""
    winds = _wind_weights(lattice, slice(lattice.x_modes), divergent_share)
    return [float((variance * (first**2 + second**2)).sum()) for first, second in winds]


def _wind_weights(
    lattice: Lattice, columns: slice, divergent_share: float
) -> list[tuple[Doubles, Doubles]]:
    """For u and for v, those of the two fields at each [ky, kx]."""
    kx = wavenumbers(lattice.x)[columns]
    ky = (np.fft.fftfreq(lattice.y.size, lattice.y.spacing) * 2 * np.pi)[:, None]
    k = np.sqrt(kx * kx + ky * ky)
    cos, sin = kx / np.where(k, k, 1), ky / np.where(k, k, 1)
    along, across = np.sqrt(2 * divergent_share), np.sqrt(2 - 2 * divergent_share)
    uniform = k == 0  # such a wind is neither
    return [(along * cos + uniform, -across * sin), (along * sin, across * cos + uniform)]


def _combined(fields: Sequence[Array], weights: Sequence[Array]) -> Array:
    """As pairs of reals, because NumPy may fuse the operations of a complex product."""
    first, second = (f.view(np.float32) * weight for f, weight in zip(fields, weights, strict=True))
    return np.asarray(np.add(first, second, out=first).view(np.complex64))
