"""The closed forms, against SciPy and against each other."""

from math import comb

import numpy as np
import pytest
from scipy import linalg, special

from ampt._patterns import theory


def matrices(s):
    a, b, c = (float(v[0]) for v in theory.transition(np.array([s])))
    factor = np.zeros((3, 3))
    factor[np.tril_indices(3)] = np.ravel(theory.noise_factor(np.array([s])))
    return np.array([[a, b, c], [0, a, b], [0, 0, a]]), factor


@pytest.mark.parametrize("s", [1e-12, 1e-4, 0.05, 0.49, 0.51, 3.0, 60.0])
def test_the_step_is_exact_for_any_interval(s):
    transition, factor = matrices(s)
    chain = np.array([[-1.0, 1, 0], [0, -1, 1], [0, 0, -1]])
    np.testing.assert_allclose(transition, linalg.expm(s * chain), rtol=1e-9, atol=1e-30)
    noise = [
        [comb(m + n, m) / 2 ** (m + n) * special.gammainc(m + n + 1, 2 * s) for n in (2, 1, 0)]
        for m in (2, 1, 0)
    ]
    np.testing.assert_allclose(factor @ factor.T, noise, rtol=1e-11)
    stationary = theory.STATIONARY_COVARIANCE
    np.testing.assert_allclose(transition @ stationary @ transition.T + noise, stationary)
    lagged = (transition @ stationary)[0, 0] / stationary[0, 0]
    assert theory.mode_correlation(np.array(s)) == pytest.approx(lagged)


def test_correlation_in_three_dimensions_is_the_bessel_form():
    x = 1.257151 * (r := np.linspace(0.01, 8, 50))
    np.testing.assert_allclose(theory.correlation(r, True), x * special.k1(x), rtol=1e-9)


@pytest.mark.parametrize("three_dimensional", [False, True])
def test_a_scale_is_the_distance_of_half_correlation(three_dimensional):
    np.testing.assert_allclose(theory.correlation([0, 1], three_dimensional), [1, 0.5], atol=1e-6)
