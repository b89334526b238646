"""NetCDF files, laid out in several ways, score like the table of the same cases."""

import netCDF4
import numpy as np
import pytest

from ampt._tools.verify import _netcdf

SIZES = {"station": 6, "start": 4, "lead": 3, "member": 5}
HOURS = {"units": "hours since 2014-02-13 00:00"}
STATIONS = np.arange(1001, 1007)


def write(variables, format="NETCDF4"):
    """Each variable is (dimensions, values, attributes)."""
    with netCDF4.Dataset("ensemble.nc", "w", format=format) as file:
        for name, (dimensions, values, attributes) in variables.items():
            for dimension, size in zip(dimensions, np.shape(values), strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            kind = str if values.dtype.kind == "U" else values.dtype
            variable = file.createVariable(name, kind, dimensions)
            variable.setncatts(attributes)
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
    monkeypatch.setattr(_netcdf, "VALUES_IN_A_BLOCK", values_in_a_block)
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
