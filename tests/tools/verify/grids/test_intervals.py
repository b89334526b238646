"""Sums and means over time meet over the same interval. It rains t mm in the hour up to t."""

import numpy as np
import pytest
import xarray as xr

from support.gridded import message
from support.model_files import write


def rain(begin, end):
    return float(sum(range(begin + 1, end + 1)))


def grib(path, intervals, members=(), step="accum", restart=False):
    """Members 1 and 2 have 1 and 3 mm an hour too much."""
    for begin, end in intervals:
        origin = begin if restart else 0
        keys = {"shortName": "tp" if step == "accum" else "cpr", "stepType": step}
        keys |= {"dataTime": 100 * origin, "stepRange": f"{begin - origin}-{end - origin}"}
        for number in members or [None]:
            value = rain(begin, end) + (2 * number - 1 if number else 0) * (end - begin)
            value /= end - begin if step == "avg" else 1
            message(path, value, **({"number": number} if number else {}), **keys)
    return path


def netcdf(path, intervals, members=(), stated=True, stamp=1.0):
    bounds = np.array(intervals, float)
    excess = np.outer(np.diff(bounds), [2 * n - 1 for n in members] or [0])
    values = (np.array([rain(*x) for x in intervals])[:, None] + excess)[..., None] + np.zeros(2)
    time = {"units": "hours since 2020-01-01"} | ({"bounds": "bounds"} if stated else {})
    more = {"cell_methods": "area: mean time: sum"} if stated else {}
    variables = {
        "time": ("time", bounds @ [1 - stamp, stamp], time),
        "bounds": ("time two", bounds),
        "tp": ("time member x", values, more) if members else ("time x", values[:, 0], more),
    }
    return write(path, variables)


SINCE_THE_START = [(0, 3), (0, 6), (0, 9), (0, 12)]
IN_THREES, IN_SIXES = [(0, 3), (3, 6), (6, 9), (9, 12)], [(0, 6), (6, 12)]
BUCKETS = [(0, 3), (0, 6), (6, 9), (6, 12)]  # as GFS has them
HOURLY = [(n, n + 1) for n in range(12)]


def biases(result):
    assert result.status == 0, result.err
    return {int(lead): scores["bias"] for lead, scores in result.json["by_lead"].items()}


@pytest.mark.parametrize("writer", [grib, netcdf])
@pytest.mark.parametrize(
    ("forecast", "observed", "hours"),
    [
        (SINCE_THE_START, SINCE_THE_START, {3: 3, 6: 6, 9: 9, 12: 12}),
        (SINCE_THE_START, IN_SIXES, {6: 6, 12: 6}),
        (IN_THREES, IN_SIXES, {6: 6, 12: 6}),
        (IN_SIXES, HOURLY, {6: 6, 12: 6}),
        (IN_SIXES, SINCE_THE_START, {6: 6, 12: 6}),
        (BUCKETS, IN_THREES, {3: 3, 6: 3, 9: 3, 12: 3}),
        (BUCKETS, [(3, 9)], {9: 6}),
    ],
)
def test_sums(verify, writer, forecast, observed, hours):
    result = verify(writer("f", forecast, (1, 2)), "--observations", writer("a", observed))
    assert biases(result) == pytest.approx({lead: 2 * n for lead, n in hours.items()})


def test_means_and_analyses_with_starts_of_their_own(verify):
    forecast, observed = grib("f", BUCKETS, (1, 2), "avg"), grib("a", HOURLY, (), "avg", True)
    assert biases(verify(forecast, "--observations", observed)) == pytest.approx(
        dict.fromkeys([3, 6, 9, 12], 2)
    )


def test_a_time_in_the_middle_of_its_bounds(verify):
    forecast, observed = netcdf("f", SINCE_THE_START, (1, 2)), netcdf("a", IN_SIXES, stamp=0.5)
    assert biases(verify(forecast, "--observations", observed)) == {6: 12, 12: 12}


def test_intervals_that_never_meet_are_both_named(verify):
    result = verify(grib("f", IN_SIXES, (1, 2)), "--observations", grib("a", [(9, 12)]))
    assert "the 6 h up to 2020-01-01T12:00:00, and a the 3 h up to" in result.err


def test_extremes_are_not_subtracted(verify):
    keys = {"shortName": "t", "stepType": "max"}
    for number, end in np.ndindex(2, 2):
        message("f", 280, number=number, **keys, stepRange=f"0-{6 + 6 * end}")
    message("a", 280, **keys, stepRange="6-12")
    assert "none of the forecast's intervals" in verify("f", "--observations=a").err


@pytest.mark.parametrize(
    ("observed", "stated", "option"),
    [
        (IN_THREES, True, "--accumulation=6"),
        (SINCE_THE_START, False, "--accumulation=6"),
        ([(0, 6), (3, 9), (6, 12)], False, "--observed-accumulation=6"),
    ],
)
def test_sums_that_do_not_say_so(verify, observed, stated, option):
    forecast = netcdf("f", SINCE_THE_START, (1, 2), stated=False)
    result = verify(forecast, "--observations", netcdf("a", observed, stated=stated), option)
    assert biases(result) == {6: 12, 9: 12, 12: 12}


def test_an_interval_on_one_side_only_draws_a_warning(verify):
    forecast = netcdf("f", SINCE_THE_START, (1, 2), stated=False)
    assert "on one side only" in verify(forecast, "--observations", netcdf("a", IN_SIXES)).err


def test_a_sum_that_falls_is_no_running_sum(verify):
    forecast, observed = (
        netcdf("f", SINCE_THE_START, (1, 2)),
        netcdf("a", [(0, 6), (8, 9)], stated=False),
    )
    assert "a: 'tp' falls before" in verify(forecast, "--observations=a", "--accumulation=3").err
    assert verify(forecast, "--observations", observed).status == 0


def test_a_sum_that_is_written_twice_counts_once(verify):
    result = verify(grib("f", IN_SIXES, (1, 2)), "--observations", grib("a", [(0, 6), *IN_SIXES]))
    assert biases(result) == pytest.approx({6: 12, 12: 12})


@pytest.mark.parametrize(("intervals", "hours"), [(SINCE_THE_START, 6), (IN_THREES, 6)])
def test_observations_in_the_same_file_are_summed_alike(verify, intervals, hours):
    data = xr.load_dataset(netcdf("f", intervals, (1, 2)), decode_times=False)
    data["obs"] = xr.load_dataset(netcdf("a", intervals), decode_times=False).tp
    data["start"] = ((), 0, data.time.attrs)
    data.to_netcdf("both")
    assert biases(verify("both", f"--accumulation={hours}")) == {6: 12, 9: 12, 12: 12}


def test_a_baseline_over_other_intervals_is_named(verify):
    options = [
        "--baseline",
        grib("b", IN_SIXES, (1, 2)),
        "--observations",
        grib("a", SINCE_THE_START),
    ]
    forecast = grib("f", SINCE_THE_START, (1, 2))
    assert "over 0 to 12 h, and its baseline over 6 to 12 h" in verify(forecast, *options).err
    assert biases(verify(forecast, *options, "--accumulation=6")) == pytest.approx({6: 12, 12: 12})
