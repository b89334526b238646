"""The pattern's exact covariance, from the very coefficients and weights that make it.

A pattern is linear in its noise, so no sampling is needed. `test_the_pattern_is_that_sum_of_modes`
ties this arithmetic to what `get` returns.
"""

import itertools

import numpy as np
import pytest
from scipy import special

from support import weather
from support.covariance import as_chain

LEVELS = 10 + 21490 * np.linspace(1, 0, 50) ** 2.2
CASES = {
    "paper": (weather.grid(172, 132, 2200.0, 2200.0, LEVELS), 50e3, 3e3),
    "humidity": (weather.grid(120, 70, 2200.0, 3300.0, LEVELS[::-1]), 35e3, 2e3),
    "coarse model": (weather.grid(30, 40, 12e3, 30e3, LEVELS[20:]), 50e3, 3e3),
    "small domain": (weather.grid(20, 15, 1000.0, 1500.0, LEVELS[35:]), 50e3, 3e3),
    "two-dimensional": (weather.grid(172, 132, 2200.0, 2800.0), 35e3, 0),
}
GAUSSIAN = "shape = 'gaussian'"
CASES |= {f"{name}, Gaussian": (*case, "", GAUSSIAN) for name, case in CASES.items()}
CASES["at the limit, Gaussian"] = (
    weather.grid(30, 40, 24e3, 50e3, LEVELS[20:]),
    50e3,
    3e3,
    "",
    GAUSSIAN,
)
INTERVAL, TIME_SCALE = 1200.0, 3000.0


class Exact:
    def __init__(self, grid, length, height, general="", more=""):
        self.grid, self.length, self.height = grid, length, height
        self.is_gaussian = GAUSSIAN in more
        scales = f"length_scale = {length}, vertical_scale = {height}, time_scale = {TIME_SCALE}"
        self.pert = weather.perturber(
            f"fields = '', patterns = 'xi', {general}",
            f"&ampt_field name = 'xi', {scales}, {more} /",
            on=grid,
        )
        self.pattern = self.pert._run.state.patterns["xi"]
        generator = self.pattern.generator
        self.lattice, stepper = generator.lattice, generator.stepper
        self.stencils = (*generator.sampler._stencils, generator._to_levels)
        lines = stepper._line_class.reshape(stepper.shape[:2])
        self.start = as_chain(stepper._spectrum.start_table(stepper._classes))[lines]
        self.step = as_chain(stepper._table)[lines]

    def on_lattice(self, lag=0, after=0):
        """The covariance by lattice offset [x, y, z], `lag` snapshots on from snapshot `after`."""
        (decay, first, second), noise = np.moveaxis(self.step, 2, 0)[:3], lower(self.step)
        none = np.zeros_like(decay)
        move = np.array([[decay, first, second], [none, decay, first], [none, none, decay]])
        covariance = np.einsum("ij...,kj...->ik...", lower(self.start), lower(self.start))
        for _ in range(after):
            covariance = np.einsum("ij...,jk...->ik...", move, covariance)
            covariance = np.einsum("ij...,kj...->ik...", covariance, move)
            covariance += np.einsum("ij...,kj...->ik...", noise, noise)
        column = covariance[:, 0]
        for _ in range(lag):
            column = np.einsum("ij...,j...->i...", move, column)
        power = column[0].copy()
        power[:, 1:-1] *= 2
        return self.synthesise(power)

    def synthesise(self, modes):
        sizes = (self.lattice.y.size, self.lattice.z.size, self.lattice.x.size)
        modes = np.fft.ifftshift(modes, axes=2)
        return np.fft.irfftn(modes, sizes, axes=(0, 2, 1), norm="forward").transpose(1, 0, 2)

    def corners(self, points):
        """The lattice indices and weights of the eight corners around model points."""
        strides = (self.lattice.x.stride, self.lattice.y.stride, 1)
        sides = [
            [(s.low[at] * stride, s.low_weight[at]), (s.high[at] * stride, s.high_weight[at])]
            for s, at, stride in zip(self.stencils, points, strides, strict=True)
        ]
        for x, y, z in itertools.product(*sides):
            yield (x[0], y[0], z[0]), x[1].astype(float) * y[1] * z[1]

    def covariance(self, lattice_covariance, here, there):
        return sum(
            v * w * lattice_covariance[b[0] - a[0], b[1] - a[1], b[2] - a[2]]
            for a, v in self.corners(here)
            for b, w in self.corners(there)
        )

    def theory(self, here, there, lag, heights=None):
        grid, heights = self.grid, self.grid.levels if heights is None else heights
        squares = ((here[0] - there[0]) * grid.dx) ** 2 + ((here[1] - there[1]) * grid.dy) ** 2
        if self.is_gaussian:
            rise = (heights[here[2]] - heights[there[2]]) / (self.height or np.inf)
            return 2 ** -(squares / self.length**2 + rise**2 + lag * INTERVAL / TIME_SCALE)
        squares = squares / self.length**2 + (lag * INTERVAL / TIME_SCALE) ** 2
        if not self.height:
            x = 1.678347 * np.sqrt(squares)
            return (1 + x) * np.exp(-x)
        x = 1.257151 * np.sqrt(
            squares + ((heights[here[2]] - heights[there[2]]) / self.height) ** 2
        )
        return np.maximum(x, 1e-9) * special.k1(np.maximum(x, 1e-9))

    @property
    def shape(self):
        return self.grid.nx, self.grid.ny, self.lattice.levels


def lower(table):
    l00, l10, l11, l20, l21, l22 = np.moveaxis(table, 2, 0)[3:]
    none = np.zeros_like(l00)
    return np.array([[l00, none, none], [l10, l11, none], [l20, l21, l22]])


@pytest.fixture(scope="module", params=CASES)
def exact(request):
    exact = Exact(*CASES[request.param])
    yield exact
    exact.pert.finalize()


def test_the_pattern_is_that_sum_of_modes(exact):
    modes = exact.pattern.modes[:, :, 0].astype(float)
    field = exact.synthesise(modes[:, :, 0] + 1j * modes[:, :, 1])
    expected = sum(w * field[at] for at, w in exact.corners(np.ix_(*map(range, exact.shape))))
    assert np.abs(exact.pert.get("xi_pattern").reshape(exact.shape) - expected).max() < 1e-5


def test_variance_is_one_at_every_point_from_the_first_snapshot(exact):
    points = np.ix_(*map(range, exact.shape))
    first = exact.on_lattice()
    assert np.abs(exact.covariance(first, points, points) - 1).max() < 0.02
    assert np.abs(exact.on_lattice(after=1) - first).max() < 1e-6


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_correlation_follows_the_formula(exact, lag):
    """Along x, y and z and along a diagonal; with a lag, along time and space-time diagonals."""
    covariance, random = exact.on_lattice(lag), np.random.default_rng(lag)
    here = [random.integers(n, size=20_000) for n in exact.shape]
    anywhere = [random.integers(n, size=20_000) for n in exact.shape]
    near = [
        np.clip(a + random.integers(-6, 7, a.size), 0, n - 1)
        for a, n in zip(here, exact.shape, strict=True)
    ]
    along_axes = [[*here[:axis], anywhere[axis], *here[axis + 1 :]] for axis in range(3)]
    for there in (here, near, anywhere, *along_axes):
        found = exact.covariance(covariance, here, there)
        assert np.abs(found - exact.theory(here, there, lag)).max() < 0.03


@pytest.mark.parametrize("name", ["paper", "humidity", "two-dimensional"])
def test_opposite_edges_are_uncorrelated(name):
    exact = Exact(*CASES[name])
    covariance = exact.on_lattice()
    for axis, count in enumerate(exact.shape):
        if count > 1:
            opposite = [count - 1 if other == axis else 0 for other in range(3)]
            assert abs(exact.covariance(covariance, [0, 0, 0], opposite)) < 0.05


def test_the_level_mapping_spaces_the_levels_evenly():
    exact = Exact(*CASES["coarse model"], "vertical_mapping = 'level'")
    levels = exact.grid.levels
    here, there = np.indices((len(levels),) * 2)
    found = exact.covariance(exact.on_lattice(), (3, 4, here), (3, 4, there))
    even = np.linspace(levels[0], levels[-1], len(levels))
    assert np.abs(found - exact.theory((3, 4, here), (3, 4, there), 0, even)).max() < 0.03
    assert np.abs(found - exact.theory((3, 4, here), (3, 4, there), 0)).max() > 0.1


@pytest.mark.parametrize("name", ["humidity", "two-dimensional", "humidity, Gaussian"])
def test_linear_interpolation_in_time_keeps_the_variance(name):
    exact = Exact(*CASES[name][:3], "time_interpolation = 'linear'", *CASES[name][4:])
    points = np.ix_(range(40), range(40), range(exact.shape[2]))
    same, lagged = (exact.covariance(exact.on_lattice(lag), points, points) for lag in (0, 1))
    for fraction in (0.2, 0.5):
        exact.pert.step(fraction * INTERVAL, 20.0)
        a, b = exact.pattern.weights
        assert b / (a + b) == pytest.approx(fraction)
        assert np.abs((a**2 + b**2) * same + 2 * a * b * lagged - 1).max() < 0.02
