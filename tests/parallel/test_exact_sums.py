"""The level maxima do not depend on how the host's array lies in memory."""

import itertools

import numpy as np
import pytest

from ampt._parallel.exact_sums import level_maxima

ORDERS = list(itertools.permutations(range(3)))


def laid_out(values, order):
    return np.ascontiguousarray(values.transpose(order)).transpose(np.argsort(order))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("shape", [(5, 4, 3), (5, 1, 3), (1, 4, 3), (5, 4, 1), (0, 4, 3)])
@pytest.mark.parametrize("masked", [False, True])
def test_level_maxima_are_the_plain_ones(order, shape, masked):
    random = np.random.default_rng(0)
    values = random.standard_normal(shape)
    counted = random.random((*shape[:2], 1)) < (0.6 if masked else 2)
    values[~counted[:, :, 0]] = np.nan
    plain = [max(map(abs, values[counted[:, :, 0], k]), default=0) for k in range(shape[2])]
    found = level_maxima(laid_out(values, order), counted if masked else None)
    assert found.tolist() == plain


@pytest.mark.parametrize("order", ORDERS)
def test_a_nan_shows_on_its_own_level(order):
    values = np.ones((5, 4, 3))
    values[2, 3, 1] = np.nan
    np.testing.assert_array_equal(level_maxima(laid_out(values, order), None), [1, np.nan, 1])
