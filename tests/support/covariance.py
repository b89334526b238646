"""The exact covariance of a pattern on columns, from the coefficients and weights in use."""

import numpy as np

from ampt._geometry.lattice import SphereLattice
from support import weather

INTERVAL, TIME_SCALE = 1200.0, 3000.0


def as_chain(table):
    """[class, 9, kz] in real64. A mode of one stage is a chain whose other two stay zero."""
    if table.shape[1] == 9:
        return table.astype(float)
    chain = np.zeros((len(table), 9, table.shape[2]))
    chain[:, [0, 3]] = table
    return chain


class ColumnCovariance:
    def __init__(self, mesh, length, height, more=""):
        scales = f"length_scale = {length}, vertical_scale = {height}, time_scale = {TIME_SCALE}"
        self.pert = weather.perturber(
            "fields = '', patterns = 'xi'",
            f"&ampt_field name = 'xi', {scales}, {more} /",
            on=mesh.columns(),
        )
        self.pattern = self.pert._run.state.patterns["xi"]
        generator = self.pattern.generator
        self.lattice, self._stepper = generator.lattice, generator.stepper
        sampler, self._z = generator.sampler, generator._to_levels
        ((rows, columns),) = sampler.strips._asked
        self.rows, self.columns = rows[sampler._corners[0]], columns[sampler._corners[0]]
        self.weights = sampler._weights[0].astype(float)

    def __call__(self, a, b, levels=(0, 0), lag=0):
        """Between the columns `a` and `b`, on two levels and `lag` snapshots apart."""
        between = self._between_nodes(self._power(levels, lag))
        first, second = np.s_[a, :, None], np.s_[b, None, :]
        nodes = between(
            self.rows[first], self.columns[first], self.rows[second], self.columns[second]
        )
        return np.einsum("ni,nij,nj->n", self.weights[a], nodes, self.weights[b])

    def _power(self, levels, lag):
        """Of the real part of each line of modes, [ky, kx]."""
        stepper, size = self._stepper, self.lattice.z.size
        start = as_chain(stepper._spectrum.start_table(stepper._classes)).transpose(1, 0, 2)
        decay, first, second = as_chain(stepper._table).transpose(1, 0, 2)[:3]
        y0, y1, y2 = start[3] * start[[3, 4, 6]]  # each stage's covariance with the first
        for _ in range(lag):
            y0, y1, y2 = decay * y0 + first * y1 + second * y2, decay * y1 + first * y2, decay * y2
        kz = 2 * np.pi * (np.arange(size) - size // 2) / size
        z = self._z
        one, other = (
            z.low_weight[k] * np.exp(1j * kz * z.low[k])
            + z.high_weight[k] * np.exp(1j * kz * z.high[k])
            for k in levels
        )
        return (y0 @ (one * other.conj()).real)[stepper._line_class].reshape(stepper.shape[:2])

    def _between_nodes(self, power):
        lattice = self.lattice
        if not isinstance(lattice, SphereLattice):
            power[:, 1:-1] *= 2
            table = np.fft.irfft2(power, (lattice.y.size, lattice.x.size), norm="forward")
            return lambda j, i, n, m: table[(j - n) % len(table), (i - m) % table.shape[1]]
        degree, order = lattice.harmonics()
        by_degree = np.bincount(degree.ravel(), (power * np.where(order, 4, 1)).ravel())
        step = 2 * np.pi / lattice.x.size
        angles = np.append(np.linspace(0, 4 * step, 400), np.linspace(4.1 * step, np.pi, 6000))
        table = np.polynomial.legendre.legval(np.cos(angles), by_degree)  # the addition theorem

        def between(j, i, n, m):
            across = np.sin(j * step) * np.sin(n * step) * np.sin((i - m) * step / 2) ** 2
            half_chord = np.sqrt(np.clip(np.sin((j - n) * step / 2) ** 2 + across, 0, 1))
            return np.interp(2 * np.arcsin(half_chord), angles, table)

        return between
