"""The level maxima do not depend on how the host's array lies in memory."""

import itertools

import numpy as np
import pytest

from ampt._parallel.exact_sums import Summand, level_maxima, level_sums, level_units
from ampt._parallel.threads import Threads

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
    found = level_maxima(Threads(), laid_out(values, order), counted if masked else None)
    assert found.tolist() == plain


@pytest.mark.parametrize("order", ORDERS)
def test_a_nan_shows_on_its_own_level(order):
    values = np.ones((5, 4, 3))
    values[2, 3, 1] = np.nan
    np.testing.assert_array_equal(
        level_maxima(Threads(), laid_out(values, order), None), [1, np.nan, 1]
    )


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("real", [np.float32, np.float64])
@pytest.mark.parametrize("mask_levels", [0, 1, 37])
def test_level_sums_are_those_of_the_rounded_moduli(order, real, mask_levels):
    random = np.random.default_rng(0)
    values = random.standard_normal((70, 3, 37)).astype(real)
    weights, counted = random.random((70, 3, 1)), random.random((70, 3, mask_levels or 1)) < 0.7
    counted |= not mask_levels
    units = level_units(np.abs(values).max(axis=(0, 1)), 210)
    plain = np.rint(np.abs(values) * weights / units).astype(np.int64) * counted
    values = laid_out(np.where(counted, values, np.nan), order)
    summand = Summand(values, counted if mask_levels else None, weights)
    assert level_sums(Threads(), summand, units).tolist() == plain.sum(axis=(0, 1)).tolist()
