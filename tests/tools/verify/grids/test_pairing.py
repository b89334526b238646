"""Forecasts meet their analyses by coordinates, or are refused with both sides named."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from support.gridded import HOUR, LATITUDES, plain_scores, save, weather

PAIRS = Path(__file__).parents[3] / "data" / "pairs"
CASES = {
    "member_pattern": (["--members=T2.*", "--observation=T2.obs"], {"members": 2, "bias": 3}),
    "more_levels": ([], {"bias": 0, "crps": 0.5}),
    "file_per_level": (["--variable=t"], {"members": 2, "bias": 0}),
    "longitudes": ([], {"rmse": 0}),
    "accumulations": ([], {"n": 992, "bias": 0}),
    "instant_and_mean": (["--variable=cpr_instant"], {"bias": 0}),
    "latitudes": ([], {"bias": 2}),
    "local_parameters": (["--variable=t2m"], {"bias": 0.5}),
    "levels_in_pa": (["--variable=t2m"], {"bias": 0.5}),
    "control_apart": (["--variable=t"], {"members": 3, "bias": 0}),
    "index": ([], {"bias": 0, "crps": 0.5}),
    "negative_flux": ([], {"n": 4, "bias": -4}),
    "one_row": ([], {"rmse": 0}),
    "stations": ([], {"n": 2, "bias": 0.5}),
}


def files_of(case):
    observed = [f"--observations={path}" for path in (PAIRS / case).glob("analysis.*")]
    return [next((PAIRS / case).glob("forecast*")), *observed]


@pytest.mark.parametrize("case", CASES)
def test_files_as_their_users_have_them(verify, case):
    options, expected = CASES[case]
    results = verify(*files_of(case), *options).json
    assert {key: (results | results["all"])[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        ("other_level", [], ["forecast.grib has 850 hPa", "analysis.grib has 500 hPa"]),
        ("instant_and_mean", ["--variable=cpr_surface"], ["from: cpr_avg, cpr_instant"]),
        ("instant_and_mean", ["--variable=cpr_avg", "--observation=cpr"], ["means", "instants"]),
    ],
)
def test_files_that_cannot_be_paired(verify, case, options, words):
    result = verify(*files_of(case), *options)
    assert result.status == 1
    assert all(word in result.err for word in words), result.err


@pytest.fixture
def scored(verify):
    def run(forecast, analysis, *options):
        return verify(save(forecast, "f.nc"), "--observations", save(analysis, "a.nc"), *options)

    return run


def assert_scores(result, expected):
    assert result.status == 0, result.err
    assert {name: result.json["all"][name] for name in expected} == pytest.approx(expected)


def band_weights(data):
    """The outer bands reach the poles."""
    edges = np.radians([-90, -60, -20, 20, 60, 90])
    return xr.DataArray(np.diff(np.sin(edges)), {"lat": LATITUDES}).sel(lat=data.lat)


def as_cells(data, order):
    cells = data.stack(cell=["lat", "lon"]).reset_index("cell").isel(cell=order)
    return cells.rename(lat="clat", lon="clon")


def with_maps(data):
    lat, lon = (x.values for x in xr.broadcast(data.lat, data.lon))
    bare = data.drop_vars(["lat", "lon"]).rename(lat="j", lon="i")
    return bare.assign_coords(XLAT=(("j", "i"), lat), XLONG=(("j", "i"), lon))


def on_axis(data, name, change, **attributes):
    return data.assign_coords({name: (name, change(data[name].values), attributes)})


ANALYSES = {
    "the same": lambda a: a,
    "from the north": lambda a: a.isel(lat=slice(None, None, -1)),
    "from -180": lambda a: on_axis(a, "lon", lambda x: (x + 180) % 360 - 180).sortby("lon"),
    "shuffled": lambda a: a.isel(lat=[3, 0, 4, 1, 2], lon=[5, 2, 7, 0, 1, 3, 6, 4], time=[1, 0]),
    "transposed": lambda a: a.transpose("lon", "level", "lat", "time"),
    "other names": lambda a: a.rename(lat="a", lon="b", level="c", time="valid_time"),
    "in Pa, upward": lambda a: on_axis(a, "level", lambda p: 100 * p, units="Pa").sortby("level"),
    "levels without a unit": lambda a: on_axis(a, "level", lambda p: p),
    "more levels": lambda a: a.reindex(level=[1000.0, 850, 700, 500], fill_value=0),
    "more points": lambda a: a.reindex(lon=np.arange(0, 360, 22.5), fill_value=0),
    "more times": lambda a: a.reindex(
        time=a.time[0].values + 3 * HOUR * np.arange(4), fill_value=0
    ),
    "rounded": lambda a: on_axis(a, "lon", lambda x: np.float32(x - 1e-3)),
    "cells": lambda a: as_cells(a, np.random.default_rng(1).permutation(40)),
    "maps": lambda a: with_maps(a.isel(lat=slice(None, None, -1))),
}


@pytest.mark.parametrize("change", ANALYSES.values(), ids=ANALYSES)
def test_the_analysis_in_any_order_and_under_any_names(scored, change):
    forecast, analysis = weather()
    expected = plain_scores(forecast, analysis, band_weights(forecast))
    assert_scores(scored(forecast, change(analysis)), expected | {"n": 160})


def test_an_analysis_in_another_calendar(scored):
    forecast, analysis = weather()
    other = analysis.convert_calendar("noleap")
    assert_scores(scored(forecast, other), plain_scores(forecast, analysis, band_weights(forecast)))


def test_members_in_different_orders(verify):
    forecast, analysis = weather()
    for member, change in enumerate(["the same", "from -180", "in Pa, upward"]):
        save(ANALYSES[change](forecast.isel(member=member, drop=True)), f"run/{member}.nc")
    result = verify("run", "--variable=t", "--observations", save(analysis, "a.nc"))
    assert_scores(result, plain_scores(forecast, analysis, band_weights(forecast)))


def test_a_file_for_each_level_and_member(verify):
    forecast, analysis = weather()
    for member, level in np.ndindex(3, 2):
        save(forecast.isel(member=member, level=level), f"run/{level}{member}.nc")
    result = verify("run", "--variable=t", "--observations", save(analysis, "a.nc"))
    assert_scores(result, plain_scores(forecast, analysis, band_weights(forecast)))
    assert list(result.json["by_level"]) == ["500", "850"]


STRANGERS = {
    "shifted": (lambda a: on_axis(a, "lon", lambda x: x + 0.25), ["from 0.25 to", "from 0 to 315"]),
    "no coordinates": (
        lambda a: a.drop_vars(["lat", "lon"]),
        ["without coordinates", "'lat' runs"],
    ),
    "heights": (lambda a: on_axis(a, "level", lambda z: z, units="m"), ["850 m", "850 hPa"]),
    "counted levels": (lambda a: a.drop_vars("level"), ["2 levels without a", "500 hPa"]),
    "one unnamed level": (lambda a: a.isel(level=0, drop=True), ["no level", "850 hPa"]),
    "later": (lambda a: on_axis(a, "time", lambda t: t + HOUR), ["01T06:00", "01T07:00"]),
}


@pytest.mark.parametrize(("change", "words"), STRANGERS.values(), ids=STRANGERS)
def test_what_cannot_be_matched_is_refused(scored, change, words):
    forecast, analysis = weather()
    result = scored(forecast, change(analysis))
    assert result.status == 1
    assert all(word in result.err for word in words), result.err


def test_a_lone_level_must_be_the_same(scored):
    forecast, analysis = weather()
    result = scored(forecast.sel(level=850), analysis.sel(level=500))
    assert "f.nc has 850 hPa, and a.nc has 500 hPa" in result.err
    assert scored(forecast.sel(level=850), analysis.sel(level=500), "--by-position").status == 0
    assert (
        "taken to be at 850 hPa"
        in scored(forecast[:, :, :, 0], analysis[:, 0].drop_vars("level")).err
    )


def test_positions_serve_without_coordinates_or_on_request(scored):
    forecast, analysis = weather()
    bare = [data.drop_vars(["lat", "lon"]) for data in (forecast, analysis)]
    expected = plain_scores(forecast, analysis, 1 + 0 * forecast.lat)
    assert_scores(result := scored(*bare), expected)
    assert "paired by position" in result.err
    assert_scores(scored(forecast, bare[1], "--by-position", "--equal-weights"), expected)


def test_projected_axes_in_metres_and_kilometres(scored):
    forecast, analysis = weather()
    expected = plain_scores(forecast, analysis, 1 + 0 * forecast.lat)
    forecast, analysis = (data.rename(lat="y", lon="x") for data in (forecast, analysis))
    for axis in "yx":
        forecast = on_axis(forecast, axis, lambda x: 1e3 * x, units="m")
        analysis = on_axis(analysis, axis, lambda x: x, units="km")
    assert_scores(scored(forecast, analysis.isel(y=slice(None, None, -1))), expected)


def test_an_analysis_of_a_part_of_the_area(scored):
    forecast, analysis = weather()
    result = scored(forecast, analysis.isel(lon=slice(3)))
    assert_scores(result, plain_scores(forecast[..., :3], analysis, band_weights(forecast)))
    assert "have 15 in common" in result.err


def test_a_plain_grid_with_maps_of_its_positions_is_weighted(scored):
    forecast, analysis = weather()
    expected = plain_scores(forecast, analysis, band_weights(forecast))
    assert_scores(scored(with_maps(forecast), analysis), expected)


def test_weights_are_the_areas_of_uneven_bands_and_columns(scored):
    forecast, analysis = (x.isel(lat=[0, 1, 3], lon=[6, 7, 0, 2]) for x in weather())
    bands = np.diff(np.sin(np.radians([-90, -60, 0, 80])))
    area = xr.DataArray(
        np.outer(bands, [45, 45, 67.5, 90]), {"lat": forecast.lat, "lon": forecast.lon}
    )
    assert_scores(scored(forecast, analysis), plain_scores(forecast, analysis, area))
    equal = plain_scores(forecast, analysis, 1 + 0 * area)
    assert_scores(scored(forecast, analysis, "--equal-weights"), equal)


@pytest.mark.parametrize("option", ["--level=500", "--level=50000 Pa", "--where=level=500"])
def test_levels_and_members_are_chosen(scored, option):
    forecast, analysis = weather(members=12)
    expected = plain_scores(
        forecast.sel(level=[500], member=[1, 3, 10, 11]), analysis, band_weights(forecast)
    )
    assert_scores(scored(forecast, analysis, option, "--members=3,1*"), expected | {"n": 80})


def test_an_unknown_level_or_member_is_named(scored):
    assert (
        "--level 700: the forecasts have 850 hPa, 500 hPa" in scored(*weather(), "--level=700").err
    )
    assert "no '7'. The members are: 0, 1, 2" in scored(*weather(), "--members=0,7").err


def test_a_comma_makes_a_speed(scored):
    forecast, analysis = weather()
    expected = plain_scores(forecast, analysis, band_weights(forecast))
    winds = [xr.Dataset({"U10": 0.6 * x, "V10": -0.8 * x}) for x in (forecast, analysis)]
    assert_scores(scored(*winds, "--variable=U10,V10"), expected)
    assert_scores(scored(winds[0], analysis, "--variable=U10,V10", "--observation=t"), expected)


def test_a_baseline_in_another_order_shares_only_its_own_cases(scored):
    (forecast, analysis), (other, _) = weather(days=15), weather(days=15, members=4, seed=1)
    other[3, 0, 0, 0, 0, 0] = np.nan
    turned = ANALYSES["in Pa, upward"](ANALYSES["from -180"](other[1:]))
    result = scored(forecast, analysis, "--baseline", save(turned, "b.nc"), "--by=start")
    weight = band_weights(forecast) * other[1:].notnull().all("member")
    assert_scores(result, plain_scores(forecast[1:], analysis, weight))
    expected = plain_scores(other[1:], analysis, weight)
    assert result.json["baseline"]["all"]["crps"] == pytest.approx(expected["crps"])
    comparison = result.json["comparison"]
    assert (comparison["only_candidate"], comparison["only_baseline"]) == (161, 0)
    assert [period["n"] for period in comparison["periods"]] == [7 * 160 - 1, 7 * 160]
    assert len(result.json["by"]["start"]) == 14


def test_a_lagged_ensemble_gets_a_hint(scored):
    forecast, analysis = weather(days=2, members=4)
    forecast[0, :, 2:] = forecast[1, :, :2] = np.nan
    assert (
        "'member 0' and 'member 2' never have a value in the same case, as in a lagged"
        in scored(forecast, analysis).err
    )


@pytest.mark.parametrize(
    ("low", "lowest", "cases"), [(-999, -900, 160), (-999, 150, 159), (-99, 150, 160)]
)
def test_a_tables_code_is_missing_only_far_from_the_other_values(scored, low, lowest, cases):
    forecast, analysis = weather()
    analysis[0, 0, 0, :2] = [low, lowest]
    assert scored(forecast, analysis).json["all"]["n"] == cases


def test_memory_does_not_grow_with_the_dates(verify):
    forecast, analysis = (
        x.reindex(lon=np.arange(0, 360, 0.5), fill_value=281) for x in weather(days=12)
    )
    options = ["--variable=t", "--observations", save(analysis, "a.nc")]
    peaks = []
    for days in (2, 2, 12):  # the first run also imports
        path = save(forecast[:days], "f.nc")
        tracemalloc.start()
        assert verify(path, *options).json["all"]["n"] == days * 4 * 3600
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]
