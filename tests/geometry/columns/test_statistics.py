"""Variance and correlation on meshes, exactly, and the patterns against plain sums of modes."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.special import sph_harm_y

from ampt._patterns.theory import correlation
from support import meshes, weather
from support.covariance import INTERVAL, TIME_SCALE, ColumnCovariance

LEVELS = np.array([20.0, 700, 1900, 3300])
LIMITED = {
    "2000 km wide": (lambda: meshes.icon_limited().moved(10, 50), 300e3),
    "over a pole": (lambda: meshes.icon_limited().moved(77, -88), 120e3),
    "across the date line": (lambda: meshes.icon_limited().moved(179, 20), 700e3),
    "fourfold": (meshes.stretched, 50e3),
}
GLOBES = {
    "icosahedral": (lambda: meshes.icon_globe("R2B4"), 200e3),
    "voronoi": (meshes.voronoi, 2000e3),
    "lon_lat": (meshes.lon_lat, 700e3),
}


def pairs(mesh):
    """Near and far: from the column closest to a pole, from the first and the last, and others."""
    random = np.random.default_rng(0)
    centres = [np.abs(mesh.second).argmax(), 0, len(mesh) - 1, *random.choice(len(mesh), 10)]
    near = [np.argsort(mesh.distance(np.arange(len(mesh)), c))[:150] for c in centres]
    others = np.hstack([near, random.integers(len(mesh), size=(13, 100))])
    return np.repeat(centres, others.shape[1]), others.ravel()


def errors(mesh, length, height, shape="matern"):
    """The largest of the variance at any column, and of the correlation in space and time."""
    exact = ColumnCovariance(replace(mesh, levels=LEVELS), length, height, f"shape = '{shape}'")
    every, (a, b) = np.arange(len(mesh)), pairs(mesh)
    variance = max(np.abs(exact(every, every, (k, k)) - 1).max() for k in {0, bool(height) * 2})
    worst = 0
    for levels, lag in product([(0, 0), (0, 1), (3, 1)] if height else [(0, 0)], (0, 2)):
        depth = np.diff(LEVELS[list(levels)])[0] / (height or 1)
        squares, time = (mesh.distance(a, b) / length) ** 2 + depth**2, lag * INTERVAL / TIME_SCALE
        expected = correlation(np.sqrt(squares + time**2), height > 0)
        expected = 2 ** -(squares + time) if shape == "gaussian" else expected
        worst = max(worst, np.abs(exact(a, b, levels, lag) - expected).max())
    return variance, worst


@pytest.mark.parametrize("height", [3000, 0])
@pytest.mark.parametrize("name", LIMITED | GLOBES)
@pytest.mark.parametrize("shape", ["matern", "gaussian"])
def test_variance_and_correlation_in_true_distance(name, height, shape):
    make, length = (LIMITED | GLOBES)[name]
    variance, worst = errors(make(), length, height, shape)
    print(f"{name}, {height}, {shape}: variance {variance:.4f}, correlation {worst:.4f}")
    assert variance < 0.02
    assert worst < 0.03


def test_the_error_of_the_map_at_forty_degrees():
    mesh = meshes.icon_globe("R2B4")
    nearness = mesh.vectors()[:, 0]
    centre_to_rim = np.argsort(-nearness)[: np.sum(nearness > np.cos(np.radians(39.9)))]
    variance, worst = errors(mesh.part(centre_to_rim).moved(0, 45), 500e3, 3000)
    print(f"at 40 degrees: variance {variance:.4f}, correlation {worst:.4f}")
    assert variance < 0.02
    assert 0.025 < worst < 0.05  # the sphere's pattern would be under that


@pytest.mark.parametrize("length", [20e3, 60e3])
def test_on_a_torus_the_correlation_is_summed_over_its_images(length):
    mesh = meshes.icon_torus()
    exact, (a, b) = ColumnCovariance(mesh, length, 0), pairs(mesh)
    images = np.array(list(product(range(-6, 7), repeat=2))) * mesh.period

    def summed(x, y):
        r = np.hypot(x[:, None] + images[:, 0], y[:, None] + images[:, 1]) / length
        return correlation(r, three_dimensional=False).sum(axis=1)

    expected = summed(*mesh.offsets(a, b)) / summed(np.zeros(1), np.zeros(1))
    assert np.abs(exact(b, b) - 1).max() < 0.02
    assert np.abs(exact(a, b) - expected).max() < 0.03


@pytest.mark.parametrize("mesh", [meshes.icon_torus, meshes.stretched, meshes.lon_lat])
def test_the_pattern_is_the_plain_sum_of_its_modes(mesh):
    """So the covariance above, which is that of such a sum, is the pattern's."""
    mesh = replace(mesh(), levels=LEVELS)
    exact = ColumnCovariance(mesh, 60e3 if mesh.period else 5000e3, 3000)
    lattice, z, some = exact.lattice, exact.pattern.generator._to_levels, np.s_[:: len(mesh) // 40]
    modes = exact.pattern.modes[:, :, 0, 0] + 1j * exact.pattern.modes[:, :, 0, 1]
    kz = 2 * np.pi * (np.arange(lattice.z.size) - lattice.z.size // 2) / lattice.z.size
    lines = modes @ sum(w[2] * np.exp(1j * kz * at[2]) for at, w in zip(z[:2], z[2:], strict=True))
    rows, columns = (nodes[some][..., None, None] for nodes in (exact.rows, exact.columns))
    east = 2 * np.pi * columns / lattice.x.size
    if mesh.period:
        ky, kx = np.indices(lines.shape)
        waves = np.exp(1j * (kx * east + 2 * np.pi * ky * rows / lattice.y.size))
        copies = np.where((kx == 0) | (kx == kx.max()), 1, 2)
    else:
        degree, order = lattice.harmonics()
        waves = np.sqrt(4 * np.pi) * sph_harm_y(
            degree, order, np.pi * rows / (lattice.y.size - 1), east
        )
        copies = np.where(order, 2, 1)
    expected = ((copies * lines * waves).real.sum(axis=(2, 3)) * exact.weights[some]).sum(axis=1)
    assert np.abs(exact.pert.get("xi_pattern")[some, 2] - expected).max() < 1e-4
    assert expected.std() > 0.2


def test_samples_on_the_globe_agree_at_the_poles_the_equator_and_the_date_line():
    mesh = replace(meshes.lon_lat(6.0), levels=np.zeros(1))
    groups = (
        "&ampt_field name = 'xi', length_scale = 2000e3, vertical_scale = 0, time_scale = 200 /"
    )
    with weather.perturber("fields = '', patterns = 'xi'", groups, on=mesh.columns()) as pert:
        samples = []
        for snapshot in range(1500):
            pert.step(1200.0 * snapshot, 1.0)
            samples.append(pert.get("xi_pattern").reshape(31, 60))
    samples = np.array(samples)
    assert np.ptp(samples[:, [0, -1]], axis=2).max() < 1e-5
    assert np.abs(np.mean(samples**2, axis=(0, 2)) - 1).max() < 0.1
    steps = np.mean((samples - np.roll(samples, 1, axis=2))[:, 10:21] ** 2, axis=(0, 1))
    assert np.abs(steps / steps.mean() - 1).max() < 0.07
