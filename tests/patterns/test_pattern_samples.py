"""Statistics of patterns as `get` returns them."""

import numpy as np
import pytest
from scipy import stats

from ampt._patterns.theory import correlation
from support import weather

# Hundreds of scales wide, so that one snapshot is a large sample.
WIDE = weather.grid(500, 400, 12.5e3, 12.5e3, [0.0, 1000.0])
FLAT = "&ampt_field name = 'xi', vertical_scale = 0, length_scale = 25e3, time_scale = 2400 /"


def first_snapshot(name="xi", general="", **identity):
    general = f"fields = '', patterns = '{name}', {general}"
    with weather.perturber(general, FLAT.replace("xi", name), on=WIDE, **identity) as pert:
        return pert.get(f"{name}_pattern")


@pytest.mark.parametrize("three_dimensional", [False, True])
def test_variance_and_correlations_of_a_long_run(three_dimensional):
    grid = weather.grid(64, 48, 12.5e3, 25e3, [0, 1500, 3000, 6000]) if three_dimensional else WIDE
    height, snapshots = (3000, 150) if three_dimensional else (0, 12)
    scales = f"&ampt_field name = 'xi', vertical_scale = {height}, time_scale = 1200 /"
    with weather.perturber("fields = '', patterns = 'xi'", scales, on=grid) as pert:
        series = []
        for snapshot in range(snapshots):
            pert.step(1200.0 * snapshot, 20.0)
            series.append(np.atleast_3d(pert.get("xi_pattern")))
    xi = np.array(series)
    assert abs(np.mean(xi**2) - 1) < 0.02
    assert abs(stats.kurtosis(xi.ravel())) < 0.05
    for t, x, y in [(0, 2, 0), (0, 8, 0), (0, 0, 2), (1, 0, 0), (2, 0, 0), (1, 3, 1)]:
        later = xi[t:, x:, y:]
        found = np.mean(later * xi[: len(later), : later.shape[1], : later.shape[2]]) / np.mean(
            xi**2
        )
        distance = np.hypot(np.hypot(x * grid.dx, y * grid.dy) / 50e3, t)
        assert abs(found - correlation(distance, three_dimensional)) < 0.03
    for k in range(1, xi.shape[3]):
        found = np.mean(xi[..., 0] * xi[..., k]) / np.mean(xi**2)
        assert abs(found - correlation(grid.levels[k] / height, True)) < 0.03


def test_the_first_snapshot_needs_no_spin_up():
    assert abs(np.mean([first_snapshot(member=m) ** 2 for m in range(4)]) - 1) < 0.02


@pytest.mark.parametrize(
    "other",
    [
        {"name": "eta"},
        {"member": 2},
        {"member": 2**32 + 1},
        {"start_date": "2014020101"},
        {"start_date": "20140201000001"},
        {"general": "seed = 0"},
        {"general": f"seed = {2**32 + 1}"},
    ],
)
def test_field_member_date_and_seed_each_give_an_independent_pattern(other):
    base = {"general": "seed = 1"}
    assert abs(np.mean(first_snapshot(**base) * first_snapshot(**base | other))) < 0.025


@pytest.mark.parametrize(
    "date", ["20140201000000", "2014-02-01_00:00:00", "2014-02-01T00:00:00Z", " 2014020100  "]
)
def test_spellings_of_one_date_give_one_pattern(date):
    def pattern(start_date):
        with weather.perturber("fields = '', patterns = 'xi'", FLAT, start_date=start_date) as pert:
            return pert.get("xi_pattern")

    assert np.array_equal(pattern(date), pattern("2014020100"))


def test_adding_a_field_leaves_the_bits_of_the_others():
    fields = weather.state()
    with weather.perturber("fields = 'u'") as few, weather.perturber(weather.EVERYTHING) as many:
        alone, together = weather.increments(few, fields), weather.increments(many, fields)
        assert not np.array_equal(many.get("u_pattern"), many.get("v_pattern"))
    assert alone["u"].any()
    assert np.array_equal(alone["u"], together["u"])
