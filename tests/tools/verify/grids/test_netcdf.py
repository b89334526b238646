"""NetCDF files, laid out in several ways, score like the table of the same cases."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ampt._tools.pairing import reading
from ampt._tools.verify.grids import _piece
from support.gridded import save

SIZES = {"station": 6, "start": 4, "lead": 3, "member": 5}
HOURS = {"units": "hours since 2014-02-13 00:00"}
STATIONS = np.arange(1001, 1007)


def write(variables, format="NETCDF4", unlimited=None):
    """Each variable is (dimensions, values, attributes)."""
    with netCDF4.Dataset("ensemble.nc", "w", format=format) as file:
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, size in zip(dimensions, np.shape(values), strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, None if dimension == unlimited else size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = file.createVariable(name, kind, dimensions)
            variable.setncatts(attributes)
            variable.set_auto_scale("scale_factor" not in attributes)  # packed by the test
            variable[...] = values
    return "ensemble.nc"


def cube(frame, order=tuple(SIZES), kind="f8"):
    members = frame.filter(like="member").to_numpy(kind).reshape(*SIZES.values())
    observed = frame.observation.to_numpy(kind).reshape(members.shape[:3])
    return {
        "t2m": (order, members.transpose([list(SIZES).index(d) for d in order]), {"units": "K"}),
        "observation": (("station", "start", "lead"), observed, {"units": "K"}),
        "station": (("station",), STATIONS.astype("i4"), {}),
        "start": (("start",), 12.0 * np.arange(4), HOURS),
        "lead": (("lead",), 21600.0 * np.arange(3), {"units": "seconds"}),
    }


def with_valid_times(frame):
    variables = cube(frame)
    del variables["lead"], variables["station"]
    valid = 12.0 * np.arange(4)[:, None] + 6 * np.arange(3)
    letters = STATIONS.astype("S6").view("S1").reshape(6, 6)
    return variables | {
        "valid": (("start", "lead"), valid, HOURS | {"standard_name": "time"}),
        "code": (("station", "letters"), letters, {"cf_role": "timeseries_id"}),
        "height": (("station",), np.arange(6.0), {}),
    }


def as_rows(frame):
    variables = {
        name: (("case",), np.array(frame[name].tolist()), {}) for name in frame.columns[:4]
    }
    members = frame.filter(like="member").to_numpy().T
    return variables | {"forecast": (("realization", "case"), members, {})}


LAYOUTS = {
    "members last": cube,
    "any order": lambda frame: cube(frame, ("lead", "member", "start", "station")),
    "real32": lambda frame: cube(frame, kind="f4"),
    "valid times": with_valid_times,
    "rows": as_rows,
}


@pytest.mark.parametrize("values_in_a_block", [10, 40, 10**6])
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_same_as_the_table(verify, ensemble, monkeypatch, layout, values_in_a_block):
    monkeypatch.setattr(_piece, "VALUES_IN_A_BLOCK", values_in_a_block)
    monkeypatch.setattr(reading, "VALUES_AT_ONCE", 2 * values_in_a_block)
    frame = ensemble()
    results = verify(write(layout(frame)), "--baseline", frame).json
    assert results["comparison"]["common_cases"] == len(frame)
    for lead, expected in results["baseline"]["by_lead"].items():
        for name, value in expected.items():
            assert results["by_lead"][lead][name] == pytest.approx(value, abs=2e-5), name


def test_grid_with_levels_and_gaps(verify):
    forecast = np.random.default_rng(2).normal(size=(4, 2, 3, 5))
    analysis = np.ma.masked_array(np.zeros((2, 3, 5)))
    analysis[0, 0, :3] = np.ma.masked_array([0, np.nan, -9999], [True, False, False])
    path = write(
        {
            "u": (("number", "plev", "y", "x"), forecast, {}),
            "v": (("number", "plev", "y", "x"), -forecast, {}),
            "analysis": (("plev", "y", "x"), analysis, {}),
            "plev": (("plev",), np.array([850.0, 500.0]), {}),
            "time": ((), np.array(0.0), HOURS),
        }
    )
    assert "Choose with --variable from: u, v" in verify(path).err
    assert "those dimensions: analysis" in verify(path, "--variable", "u").err
    results = verify(path, "--variable", "v", "--observation", "analysis").json
    assert results["missing"]["observations"] == 3
    assert results["by_level"]["500"]["bias"] == pytest.approx(-forecast[:, 1].mean())


def test_celsius_is_named(verify, ensemble):
    frame = ensemble()
    path = write(cube(frame.assign(observation=frame.observation - 273.15)))
    assert "observations seem to be in Celsius" in verify(path).err


def test_no_member_dimension_is_named(verify):
    path = write({"t2m": (("run", "x"), np.zeros((2, 2)), {})})
    assert "The dimensions are: run, x" in verify(path).err


@pytest.mark.parametrize(
    ("format", "message"), [("NETCDF4", "cannot be read"), ("NETCDF3_CLASSIC", "cut short")]
)
def test_cut_file_is_refused(verify, ensemble, tmp_path, format, message):
    path = tmp_path / write(cube(ensemble()), format)
    assert verify(path).json["all"]["n"] == 72
    path.write_bytes(path.read_bytes()[:2000])
    assert message in verify(path).err


@pytest.mark.parametrize("unlimited", [None, "case"])
@pytest.mark.parametrize("format", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
def test_one_byte_short_is_refused(verify, tmp_path, format, unlimited):
    variables = {
        "t": (
            ("case", "member"),
            np.ones((7, 3), "i2"),
            {"units": "K", "valid_max": np.int16(400)},
        ),
        "obs": (("case",), np.ones(7, "f4"), {}),
    }
    path = tmp_path / write(variables, f"NETCDF3_{format}", unlimited)
    assert verify(path).json["all"]["n"] == 7
    path.write_bytes(path.read_bytes()[:-1])
    assert "cut short" in verify(path).err


TENTHS = {"scale_factor": np.float32(0.1)}


@pytest.mark.parametrize(
    ("stored", "packing", "value"),
    [
        (np.int16(9), TENTHS, 0.9),
        (np.float32(9), TENTHS, 0.9),
        (np.int16(9), {"scale_factor": float(np.float32(0.1))}, 0.9),
        (np.int16(-991), TENTHS | {"add_offset": np.float32(100)}, 0.9),
        (np.int16(-3), {"scale_factor": 0.1, "add_offset": 0.3}, 0),
        (np.int8(-113), TENTHS | {"_Unsigned": "true"}, 14.3),
    ],
)
def test_packed_value_equals_its_threshold(verify, stored, packing, value):
    packing = packing | {"missing_value": stored.dtype.type(77)}
    values = np.array([stored, 77], stored.dtype)
    path = write(
        {"tp": (("x", "member"), values[:, None], packing), "obs": (("x",), values, packing)}
    )
    for comparison, frequency in ((">", 0), ("<", 0), (">=", 1)):
        scores = verify(path, "--event", f"{comparison}{value}").json["all"]
        assert (scores["n"], scores["event_frequency"]) == (1, frequency)


def grid(level="level", attributes=None):
    """The bias at each level is its number. Without attributes there is no coordinate."""
    forecast = np.broadcast_to(np.array([1.0, 2.0])[:, None, None], (3, 2, 4, 5))
    variables = {
        "t": (("member", level, "y", "x"), forecast, {}),
        "obs": ((level, "y", "x"), np.zeros((2, 4, 5)), {}),
    }
    if attributes is not None:
        variables[level] = ((level,), np.array([1.0, 2.0]), attributes)
    return variables


SURFACE = np.zeros((4, 5))
WITH_LEVELS = {
    "scalar height": grid("level", {}) | {"h": ((), np.array(2.0), {"standard_name": "height"})},
    "orography": grid("level", {}) | {"h": (("y", "x"), SURFACE, {"standard_name": "altitude"})},
    "z first": {"z": (("y", "x"), SURFACE, {})} | grid("level", {}),
    "no coordinate": grid(),
    "hybrid": grid("hybrid", {}),
    "axis": grid("k", {"axis": "Z"}),
    "positive": grid("k", {"positive": "down"}),
    "pressure": grid("k", {"units": "hPa"}),
}


@pytest.mark.parametrize("variables", WITH_LEVELS.values(), ids=WITH_LEVELS)
def test_levels_are_kept_apart(verify, variables):
    by_level = verify(write(variables)).json["by_level"]
    assert {level: scores["bias"] for level, scores in by_level.items()} == {"1": 1, "2": 2}


def test_unknown_dimension_is_asked_about(verify):
    path = write(grid("k"))
    assert "--dimension k=level or" in verify(path).err
    assert verify(path, "--dimension=k=level").json["by_level"]["2"]["bias"] == 2


def test_two_vertical_dimensions_are_refused(verify):
    path = write(grid() | {"y": (("y",), np.arange(4.0), {"axis": "Z"})})
    assert "'level' and 'y' could each be the level" in verify(path).err


def without_start(frame, name="time"):
    variables = as_rows(frame)
    del variables["start"]
    starts = (np.array(frame.start, "M8[h]") - np.datetime64("2014-02-13")).astype(float)
    return variables | {name: (("case",), starts + frame.lead_hours.to_numpy(), HOURS)}


def renamed(variables, **names):
    return {
        names.get(name, name): (tuple(names.get(d, d) for d in dimensions), values, attributes)
        for name, (dimensions, values, attributes) in variables.items()
    }


TIMES = {
    "valid time and lead": without_start,
    "valid_time and lead": lambda f: without_start(f, "valid_time"),
    "time as the lead": lambda f: renamed(cube(f), start="init_time", lead="time"),
    "time as the start": lambda f: renamed(cube(f), start="time"),
    "epoch with an offset": lambda f: (
        cube(f)
        | {
            "start": (
                ("start",),
                12.0 * np.arange(4),
                {"units": "hours since 2014-02-13 03:00 UTC+3"},
            )
        }
    ),
}


@pytest.mark.parametrize("layout", TIMES.values(), ids=TIMES)
def test_starts_and_lead_times_match_the_table(verify, ensemble, layout):
    frame = ensemble()
    results = verify(write(layout(frame)), "--baseline", frame).json
    assert results["comparison"]["common_cases"] == len(frame)


def test_meaning_of_a_plain_time_is_noted(verify, ensemble):
    path = write(renamed(cube(ensemble()), start="time"))
    assert "'time' was taken as the start" in verify(path).err


def test_index_called_obs_is_not_the_observations(verify):
    variables = {
        "obs": (("obs",), np.arange(4), {}),
        "t": (("obs", "member"), np.ones((4, 2)), {}),
        "measured": (("obs",), np.ones(4), {}),
    }
    assert "named with --observation" in verify(write(variables)).err
    assert verify(write(renamed(variables, measured="observation"))).json["all"]["bias"] == 0


def test_rows_with_levels_and_a_repeated_row(verify, ensemble):
    frame = pd.concat([ensemble().assign(level=850), ensemble(seed=2).assign(level=500)])
    variables = as_rows(frame) | {"level": (("case",), frame.level.to_numpy("f8"), {})}
    assert verify(write(variables)).json == verify(frame).json
    assert "are both for station 1001" in verify(write(as_rows(frame))).err


@pytest.mark.parametrize("has_times", [True, False])
def test_a_file_for_each_group_of_stations(verify, ensemble, has_times):
    whole = xr.load_dataset(write(cube(ensemble())), decode_times=False)
    if not has_times:
        whole = whole.isel(start=0, lead=0, drop=True)
    for name, stations in (("a", slice(2)), ("b", slice(2, None))):
        save(whole.isel(station=stations), f"parts/{name}.nc")
    expected = verify(save(whole, "whole.nc")).json
    assert verify("parts").json == expected
    if has_times:
        save(whole.isel(station=[1, 2]), "parts/c.nc")
        assert "are both for station 1002" in verify("parts").err
