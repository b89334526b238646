"""The parts of the estimate against closed forms and plain slow versions."""

import numpy as np
import pytest
from scipy import special

from ampt._patterns import theory
from ampt._plan import Scales
from ampt._tools.calibrate._amplitude import MOST_KAPPA, SizeSums, best_window
from ampt._tools.calibrate._theory import Sampling, SummedPattern

HOUR = 3600.0
MOMENTS = (np.arange(48) + 0.5) / 48


def summed(scales, step=HOUR, is_linear=False, is_global=False):
    return SummedPattern(scales, Sampling(HOUR, step, is_linear, is_global, is_wind=False))


def matern(r, is_3d):
    x = np.maximum(r, 1e-9) * theory.half_correlation_distance(is_3d)
    return x * special.k1(x) if is_3d else (1 + x) * np.exp(-x)


@pytest.mark.parametrize("height", [0.0, 2e3])
@pytest.mark.parametrize("time", [0.2 * HOUR, 4 * HOUR])
def test_the_sum_over_a_forecast_is_the_double_integral_of_the_correlation(height, time):
    def covariance(distance=0.0, rise=0.0, lag=0.0):
        gaps = (lag + HOUR * (MOMENTS[:, None] - MOMENTS)) / time
        return matern(
            np.sqrt((distance / 50e3) ** 2 + (rise / 2e3) ** 2 + gaps**2), height > 0
        ).mean()

    pattern, whole = summed(Scales(50e3, height, time, None, HOUR / 48)), covariance()
    assert pattern.variance == pytest.approx(whole, rel=0.01)
    for r in (0.3, 1.0, 2.0):
        for law, key, unit in (
            (pattern.in_space, "distance", 50e3),
            (pattern.in_height, "rise", height),
            (pattern.in_time, "lag", HOUR / 0.3),
        ):
            expected = covariance(**{key: r * unit}) / whole
            assert law(np.array([r * unit]))[0] == pytest.approx(expected, abs=0.01)


def test_a_snapshot_that_is_held_for_the_whole_forecast_keeps_its_cut_spectrum():
    pattern, r = summed(Scales(50e3, 2e3, HOUR, 150e3, HOUR)), np.array([1.0, 2, 3])
    assert pattern.variance == pytest.approx(1)
    assert pattern.in_space(r * 50e3) == pytest.approx(theory.correlation(r, True, 3), abs=0.003)
    expected = theory.correlation(r, True, 3, horizontal=False)
    assert pattern.in_time(r * HOUR) == pytest.approx(expected, abs=0.003)


def test_forecasts_that_share_a_snapshot_half_of_the_time():
    pattern = summed(Scales(50e3, 0.0, 1.0, None, 2 * HOUR))
    assert pattern.in_time(np.array([HOUR, 2 * HOUR])) == pytest.approx([0.5, 0], abs=1e-3)


def test_a_blend_of_two_independent_snapshots():
    """Each weighs ∫ a / √(a² + (1 − a)²) da, which is asinh(1) / √2."""
    pattern = summed(Scales(50e3, 0.0, 1.0, None, HOUR), is_linear=True)
    assert pattern.variance == pytest.approx(np.arcsinh(1) ** 2, rel=1e-3)


def test_the_sphere_is_like_a_plane_only_for_short_scales():
    for length, is_alike in ((1000e3, True), (8000e3, False)):
        scales, distances = Scales(length, 2e3, HOUR, None, HOUR), np.array([1.0, 2]) * length
        plane, sphere = (summed(scales, is_global=x).in_space(distances) for x in (False, True))
        assert np.allclose(plane, sphere, atol=0.01) == is_alike


def sums_of(sigma, scalings, seed=0):
    random = np.random.default_rng(seed)
    rates, weights = sigma * random.normal(size=sigma.shape), random.uniform(0, 1, sigma.shape[1])
    sums = SizeSums(1, len(scalings), len(sigma))
    sums.add(0, rates, scalings, weights)
    return sums, np.sqrt(np.pi / 2) * np.abs(rates), weights


def test_the_regression_and_the_loss_are_the_plain_ones():
    scaling = np.random.default_rng(1).lognormal(-9, 1, (2, 20_000))
    sums, size, weights = sums_of(1e-4 + [[0.5], [1.5]] * scaling, [scaling])
    found, losses = sums.amplitude(1), []
    for level in range(2):
        kappa, floor = np.polyfit(scaling[level], size[level], 1, w=weights**0.5)
        assert (found.kappa[level], found.floor[level]) == pytest.approx((kappa, floor), rel=1e-4)
        sigma, mean = floor + kappa * scaling[level], np.average(size[level], weights=weights)
        losses.append(np.average(np.log(sigma / mean) + size[level] / sigma - 1, weights=weights))
        explained = np.cov(size[level], scaling[level], aweights=weights)
        assert found.explained[level] == pytest.approx(
            explained[0, 1] ** 2 / explained.diagonal().prod(), rel=1e-4
        )
    assert sums.loss(1) == pytest.approx(np.sum(losses), abs=1e-3)


def test_kappa_is_held_within_its_limits_and_the_size_is_kept():
    scaling = np.random.default_rng(1).uniform(0, 1, (3, 20_000))
    sigma = np.array([2 - scaling[0], scaling[1] ** 2, 1000 * scaling[2]])
    sums, size, weights = sums_of(sigma, [scaling])
    found = sums.amplitude(1)
    assert (found.kappa[0], found.floor[1]) == (0, 0)
    assert found.kappa[2] in (0, MOST_KAPPA)
    means = np.average(size, axis=1, weights=weights)
    assert found.floor + found.kappa * found.mean_scaling == pytest.approx(means)


def test_the_window_that_tells_the_size_is_chosen_and_none_if_none_does():
    scalings = list(np.random.default_rng(1).lognormal(0, 0.5, (3, 1, 20_000)))
    for sigma, expected in ((scalings[1], 2), (np.ones((1, 20_000)), 0)):
        sums = sums_of(sigma, scalings)[0]
        assert best_window([sums.loss(window) for window in range(4)]) == expected
