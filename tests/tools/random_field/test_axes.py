"""`ampt.random_field`: members, times and levels, and what it needs installed."""

import sys
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.special import k1

import ampt
from ampt._tools.random_field._snapshots import plan_snapshots
from support.processes import run

PROJECT = Path(__file__).parents[3]
AXES = {
    axis: (axis, 1e3 * np.arange(size), {"units": "m"}) for axis, size in (("y", 30), ("x", 40))
}
PLANE = xr.DataArray(np.zeros((30, 40)), AXES, ("y", "x"))
HOUR = 3600.0

draw = partial(ampt.random_field, length_scale=3e3)


def correlations(field, dimension):
    return np.corrcoef(field.transpose(dimension, ...).values.reshape(field.sizes[dimension], -1))


def lags(values, scale):
    return abs(np.subtract.outer(values, values)) / scale


@pytest.mark.parametrize(
    ("shape", "formula"),
    [
        ("matern", lambda r: (1 + 1.678347 * r) * np.exp(-1.678347 * r)),
        ("gaussian", lambda r: 2**-r),
    ],
)
@pytest.mark.parametrize(
    "hours",
    [[0, 6, 12, 18], [2.3, -2, 0.01, 0, np.pi, 2.3], [0, 6, 1e6, 1e6 + 12, 3e6]],
    ids=["regular", "irregular", "sparse"],
)
def test_the_correlation_in_time(shape, formula, hours):
    field = draw(PLANE, shape=shape, time_scale=6 * HOUR, times=HOUR * np.array(hours), members=64)
    np.testing.assert_allclose(correlations(field, "time"), formula(lags(hours, 6)), atol=0.04)
    np.testing.assert_allclose(field.var(["member", "y", "x"]), 1, atol=0.07)


def test_the_correlation_between_levels_in_any_order():
    km = [0.5, 0, 1, 3, 1.5]
    like = PLANE.expand_dims(depth=km, axis=2)
    like.depth.attrs["units"] = "km"
    field = draw(like, length_scale=4e3, vertical_scale=1e3, members=100)
    assert field.dims == ("member", "y", "x", "depth")
    x = 1.257151 * lags(km, 1) + 1e-9
    np.testing.assert_allclose(correlations(field, "depth"), x * k1(x), atol=0.05)
    np.testing.assert_allclose(field.var(["member", "y", "x"]), 1, atol=0.07)


def test_the_short_waves_are_left_out():
    def share_of_short_waves(**cut):
        rows = draw(PLANE, length_scale=1.5e3, members=10, **cut).values * np.hanning(40)
        power = (abs(np.fft.rfft(rows)) ** 2).mean(axis=(0, 1))
        return power[10:].sum() / power.sum()

    assert share_of_short_waves(shortest_wavelength=8e3) < 0.01 < share_of_short_waves() / 5


@pytest.mark.parametrize("seed", range(20))
def test_no_lag_is_off_by_more_than_a_64th_of_the_time_scale(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(10 ** random.uniform(-3, random.uniform(-2, 3), 30))
    interval, snapshots = plan_snapshots(times, 1.0)
    true, drawn = (lags(x, 1).clip(max=10) for x in (times, interval * snapshots))
    assert abs(drawn - true).max() <= 1 / 64
    assert snapshots[-1] < 650 * len(times)


def test_times_with_a_common_step_take_that_step():
    interval, snapshots = plan_snapshots(HOUR * np.array([1, 3, 6, 12]), 1000 * HOUR)
    assert (interval, snapshots.tolist()) == (HOUR, [0, 2, 5, 11])


def test_a_long_wait_after_many_quick_times():
    times = [*range(660), 2e6]
    field = draw(PLANE[:2, :2], length_scale=1e4, time_scale=1e7, times=times)
    assert 0 < abs(field[-1] - field[0]).max() < 1.5


def test_it_is_what_a_perturber_gives():
    scales = {"length_scale": 3e3, "vertical_scale": 500, "time_scale": HOUR}
    times = pd.date_range("2024-06-01", periods=3, freq="20min")
    field = draw(PLANE, seed=5, members=[7], times=times, levels=[0, 300], **scales)
    y, x = 1e3 * np.indices(PLANE.shape).reshape(2, -1)
    columns = ampt.Columns([0, 300], area=np.full(x.size, 1e6), x=x, y=y)
    extra = {"patterns": ["member_7"], "overrides": {"member_7": scales}}
    config = ampt.Config(scheme="none", fields=(), seed=5, quiet=True, **extra)
    with ampt.Perturber(config, columns, member=0, start_date="2024060100") as host:
        for step, drawn in enumerate(field[0].values):
            host.step(1200 * step, 1200)
            np.testing.assert_array_equal(drawn.reshape(2, -1).T, host.get("member_7_pattern"))


def test_a_member_does_not_depend_on_the_others_and_all_are_independent():
    many = draw(PLANE, length_scale=1e3, members=70)
    some = draw(PLANE, length_scale=1e3, members=[69, 3])
    xr.testing.assert_identical(some, many.sel(member=[69, 3]))
    np.testing.assert_array_equal(draw(PLANE, length_scale=1e3), many[0])
    both = xr.concat([many, draw(PLANE, length_scale=1e3, members=70, seed=1)], "member")
    assert abs(correlations(both, "member") - np.eye(140)).max() < 0.3


@pytest.mark.parametrize(
    ("dimension", "labels"),
    [("number", [1, 2, 5]), ("realization", [1.0, 2, 5]), ("member_id", ["c00", "p01", "p02"])],
)
def test_the_members_are_those_of_the_ensemble(dimension, labels):
    ensemble = PLANE.expand_dims({dimension: labels}, axis=1).assign_coords(height=2.0)
    field = draw(ensemble)
    assert field.dims == ensemble.dims
    assert field.coords.identical(ensemble.coords)
    xr.testing.assert_identical(draw(ensemble, members=3), field)
    xr.testing.assert_identical(draw(ensemble[:, 2]), field[:, 2])
    np.testing.assert_array_equal(draw(PLANE, members=labels[2:])[0], field[:, 2])
    assert (field[:, 0] != field[:, 1]).all()


def test_any_dimension_can_be_named_for_members_times_and_levels():
    like = PLANE.expand_dims(run=["a", "b"], lag=[0, 1], k=3)
    heights = xr.DataArray([0, 0.1, 0.3], dims="k", attrs={"units": "km"})
    scales = {"time_scale": 100, "vertical_scale": 200}
    field = draw(like, members=like.run, times=60 * like.lag, levels=heights, **scales)
    assert field.dims == like.dims
    assert field.coords.identical(like.coords)
    plain = draw(PLANE, members=["a", "b"], times=[0, 60], levels=[0, 100, 300], **scales)
    np.testing.assert_array_equal(field, plain)


@pytest.mark.parametrize(
    "times",
    [
        ["1970-01-01", "1970-01-01T07:00+01:00"],
        [datetime(1970, 1, 1), datetime(1970, 1, 1, 6)],
        pd.date_range("1970", periods=2, freq="6h", tz=UTC),
        xr.date_range("1970", periods=2, freq="6h", calendar="360_day", use_cftime=True),
        np.array([0, 6], "m8[h]"),
        [timedelta(0), timedelta(hours=6)],
        xr.DataArray([0, 6], dims="time", attrs={"units": "hours"}),
        range(0, 21601, 21600),
    ],
)
def test_times_in_any_form(times):
    field = draw(PLANE, time_scale=timedelta(hours=4), times=times)
    np.testing.assert_array_equal(field, draw(PLANE, time_scale=4 * HOUR, times=[0, 6 * HOUR]))


def test_times_may_say_what_a_bare_time_dimension_holds():
    like = PLANE.expand_dims(Time=[1, 2])
    field = draw(like, time_scale=HOUR, times=[0, 600])
    assert field.coords.identical(like.coords)
    np.testing.assert_array_equal(field, draw(PLANE, time_scale=HOUR, times=[0, 600]))


def test_each_scale_brings_its_dimension():
    with xr.open_dataset(PROJECT / "tests/data/global-errors.nc") as data:
        like = data.t_error[:, -3:]
        assert draw(like, length_scale=2000e3).dims == ("lat", "lon")
        field = draw(like, length_scale=2000e3, vertical_scale=2e3, time_scale=6 * HOUR)
        assert field.coords.identical(like.coords)
        assert (like + field).dtype == like.dtype
        first, second = (draw(one, length_scale=2000e3, time_scale=HOUR) for one in like[:2])
    assert first.dims == ("lat", "lon")
    assert abs(xr.corr(first, second)) < 0.5  # a forecast from another date


TWO_TIMES = PLANE.expand_dims(time=pd.date_range("2024", periods=2), step=np.array([0, 6], "m8[s]"))
ON_PRESSURES = PLANE.expand_dims(level=2).assign_coords(
    level=("level", [850, 500], {"units": "hPa"})
)


@pytest.mark.parametrize(
    ("like", "arguments", "words"),
    [
        (PLANE, {"length_scale": 3}, "length_scale = 3 is below the grid spacing.*in metres"),
        (PLANE, {"length_scale": None}, "length_scale = None is not a number"),
        (PLANE, {"length_scale": [3e3, 9e3]}, "length_scale must be one plain value"),
        (PLANE, {"shape": "gauss"}, "shape = 'gauss' is not one of"),
        (PLANE, {"seed": 0.5}, "seed = 0.5 is not a whole number"),
        (PLANE, {"members": 0}, "members = 0 must be a whole number"),
        (PLANE, {"members": []}, "members must be a flat list"),
        (PLANE, {"members": [1, 1]}, "the member 1 is there twice"),
        (PLANE, {"members": PLANE.x}, "members, times and levels each need a dimension"),
        (PLANE, {"times": [0, 1]}, "times needs a time_scale"),
        (PLANE, {"time_scale": 0}, "time_scale = 0 must be greater than 0"),
        (PLANE, {"time_scale": np.timedelta64(1, "M")}, "time_scale = 1 months has no fixed"),
        (PLANE, {"time_scale": 1}, "time_scale needs times"),
        (PLANE, {"time_scale": 1, "times": [0, np.nan]}, "times has no value at index 1"),
        (PLANE, {"time_scale": 1, "times": ["01/02/2024"]}, "times.* must be all dates"),
        (TWO_TIMES, {"time_scale": 1}, "like has times along 'time' and 'step'"),
        (PLANE, {"levels": [0, 1]}, "levels needs a vertical_scale"),
        (PLANE, {"vertical_scale": 1}, "vertical_scale needs levels"),
        (ON_PRESSURES, {"vertical_scale": 1}, "vertical_scale .* 'level' has the units 'hPa'"),
        (ON_PRESSURES, {"vertical_scale": 1, "levels": [1]}, "levels has 1 heights, but 'level'"),
        (
            ON_PRESSURES,
            {"vertical_scale": 1, "levels": ON_PRESSURES.level},
            "levels must be height",
        ),
    ],
)
def test_bad_arguments_are_refused(like, arguments, words):
    with pytest.raises(ampt.AmptError, match=f"^random_field: {words}"):
        draw(like, **arguments)


def test_it_prints_nothing(capfd, recwarn):
    draw(PLANE, length_scale=1e6, members=2, vertical_scale=1e5, levels=[1, 2, 3, 4])
    assert (*capfd.readouterr(), *recwarn) == ("", "")


def test_without_xarray_it_names_the_extra():
    script = """
import sys
sys.modules["xarray"] = None
import ampt
try:
    ampt.random_field(None, length_scale=1e3)
except ampt.AmptError as error:
    print(error)
"""
    assert "'xarray' is not installed. Install ampt with its extra 'all'" in (
        run([sys.executable, "-c", script]).stdout
    )


@pytest.mark.parametrize("times", ["valid_time", [0, 21600]])
def test_times_that_repeat_a_coordinate_keep_the_index(times):
    step = np.array([0, 6], "m8[h]").astype("m8[ns]")
    coordinates = {"step": step, "lat": np.arange(40.0, 45), "lon": np.arange(6.0)}
    like = xr.DataArray(np.zeros((2, 5, 6)), coordinates)
    like = like.assign_coords(valid_time=("step", np.datetime64("2024-06-01") + step))
    times = like[times].values if isinstance(times, str) else times
    scale = like.step[1] - like.step[0]
    assert (
        like + ampt.random_field(like, length_scale=3e5, time_scale=scale, times=times)
    ).shape == like.shape
