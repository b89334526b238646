"""A gridded ensemble against a table of stations. Interpolation is exact for a plain field."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

from support.gridded import LATITUDES, LONGITUDES, message, save, weather
from support.model_files import write

TIME = {"time": ("time", [6.0, 12.0], {"units": "hours since 2020-01-01"})}
VALID = ["2020-01-01 06:00", "2020-01-01 12:00"]


def table(lon, lat, values, valid=VALID):
    places = pd.DataFrame({"station": [f"S{n}" for n in range(len(lon))], "lat": lat, "lon": lon})
    return pd.concat([places.assign(valid_time=time, observation=values) for time in valid])


def ensemble(path, dimensions, field, coordinates):
    values = np.broadcast_to(np.array([field - 1, field + 1]), (2, 2, *field.shape))
    return write(path, TIME | coordinates | {"t": (f"time member {dimensions}", values)})


def slope(lon, lat):
    return 280 + 0.5 * ((lon + 180) % 360 - 180) - lat


def test_the_globe_is_bilinear_and_closed_and_scores_like_a_table(verify):
    forecast, _ = weather(days=2)
    rng = np.random.default_rng(0)
    lon, lat = (
        np.append(rng.uniform(-180, 180, 30), [-99, 0]),
        np.append(rng.uniform(-80, 80, 30), [1, 80]),
    )
    closed = np.moveaxis(np.concatenate([forecast, forecast[..., :1]], -1), (-2, -1), (0, 1))
    at = RegularGridInterpolator((LATITUDES, [*LONGITUDES, 360]), closed)((lat, lon % 360))
    index = [range(32), forecast.start.values, [6, 12], [850, 500]]
    frame = pd.MultiIndex.from_product(
        index, names=["station", "start", "lead_hours", "level"]
    ).to_frame(index=False)
    frame[["m0", "m1", "m2"]] = np.moveaxis(at, 3, -1).reshape(-1, 3)
    frame["observation"] = rng.normal(280, 2, len(frame)).round(1)
    frame["region"] = np.where(lat > 0, "north", "south")[frame.station]
    observed = frame[["station", "level", "observation", "region"]].assign(
        valid_time=frame.start + pd.to_timedelta(frame.lead_hours, "h"),
        latitude=lat[frame.station],
        longitude=lon[frame.station],
    )
    path = save(forecast.isel(lat=slice(None, None, -1)), "f.nc")
    by = ["--by=region", "--by=station"]
    assert verify(path, "--observations", observed, *by).json == verify(frame, *by).json
    result = verify(path, "--observations", observed, "--baseline", frame).json
    assert result["all"] == result["baseline"]["all"]


def turned_grid():
    j, i = np.mgrid[-10:11, -12:13] * 0.2
    return 0.8 * i + 0.6 * j, 50 - 0.6 * i + 0.8 * j


@pytest.mark.parametrize("kind", ["curvilinear", "mesh", "mesh with a grid file"])
def test_grids_without_axes(verify, tmp_path, kind):
    (lon, lat), rng = turned_grid(), np.random.default_rng(1)
    dimensions, coordinates = "j i", {"XLONG": ("j i", lon), "XLAT": ("j i", lat)}
    if kind != "curvilinear":
        lon, lat = rng.permutation([lon.ravel(), lat.ravel()], axis=1) + rng.normal(
            0, 0.03, (2, 525)
        )
        dimensions = "ncells"
        coordinates = {
            n: ("ncells", np.radians(x), {"units": "radian"})
            for n, x in (("clon", lon), ("clat", lat))
        }
    (tmp_path / "run").mkdir()
    if kind == "mesh with a grid file":
        write("run/grid.nc", {name: ("cell", *rest) for name, (_, *rest) in coordinates.items()})
        coordinates = {}
    ensemble("run/f.nc", dimensions, slope(lon, lat), coordinates)
    x, y = (
        np.append(rng.uniform(-1, 1, 40), [3.1, 170]),
        np.append(rng.uniform(49, 51, 40), [52, 0]),
    )
    result = verify("run", "--variable=t", "--observations", table(x % 360, y, slope(x, y)))
    assert (result.json["all"]["n"], result.json["all"]["rmse"]) == (80, pytest.approx(0, abs=1e-9))
    assert "outside the grid, or state no position, are left out: S40, S41." in result.err


def test_a_curvilinear_grid_is_bilinear_in_its_cells(verify):
    (lon, lat), (j, i) = turned_grid(), np.mgrid[-10:11, -12:13]
    ensemble("f.nc", "j i", 1.0 * i * j, {"XLONG": ("j i", lon), "XLAT": ("j i", lat)})
    j, i = np.random.default_rng(2).uniform(-9, 9, (2, 30))
    stations = table(0.16 * i + 0.12 * j, 50 - 0.12 * i + 0.16 * j, i * j)
    assert verify("f.nc", "--observations", stations).json["all"]["rmse"] < 1e-9


def test_a_mesh_over_the_pole(verify):
    x, y = np.random.default_rng(3).uniform(-3, 3, (2, 600))
    lon, lat = np.degrees(np.arctan2(y, x)), 90 - np.hypot(x, y)
    ensemble("f.nc", "cell", x + 2 * y, {"lon": ("cell", lon), "lat": ("cell", lat)})
    stations = table([0, 90, 180], [90, 89, 89.5], [0, 2, -0.5])
    scores = verify("f.nc", "--observations", stations).json["all"]
    assert (scores["n"], scores["rmse"]) == (6, pytest.approx(0, abs=1e-3))


def test_a_rotated_grid_that_states_only_its_pole(verify):
    rlat, rlon = np.mgrid[-2:2.1:0.5, -2:2.1:0.5]
    pole = {"grid_north_pole_latitude": 40.0, "grid_north_pole_longitude": -170.0}
    axes = {"rlat": ("rlat", rlat[:, 0]), "rlon": ("rlon", rlon[0]), "pole": ("", 0.0, pole)}
    ensemble("f.nc", "rlat rlon", 10 * rlat + rlon, axes)
    # The origin is 50° N, 10° E. One degree along the rotated equator, by spherical trigonometry:
    lat = np.degrees(np.arcsin(np.sin(np.radians(50)) * np.cos(np.radians(1))))
    lon = 10 + np.degrees(np.arctan(np.tan(np.radians(1)) / np.cos(np.radians(50))))
    stations = table([10, 10, lon], [50, 51.5, lat], [0, 15, 1])
    assert verify("f.nc", "--observations", stations).json["all"]["rmse"] < 1e-6


def test_a_reduced_gaussian_grid(verify):
    import eccodes

    sample = eccodes.codes_grib_new_from_samples("reduced_gg_pl_32_grib2")
    lat = eccodes.codes_get_array(sample, "latitudes")
    for number in (1, 2):
        message("f", 280 + lat / 4, "reduced_gg_pl_32_grib2", number=number, step=6)
    x, y = np.array([359.9, 0.1, 200, 17]), np.array([45.0, -3, 60, -70])
    scores = verify("f", "--observations", table(x, y, 280 + y / 4, VALID[:1])).json["all"]
    assert (scores["n"], scores["rmse"]) == (4, pytest.approx(0, abs=1e-4))


@pytest.fixture
def square(ampt):
    lat, lon = np.mgrid[40:43, 10:13].astype(float)
    axes = {"lat": ("lat", lat[:, 0]), "lon": ("lon", lon[0])}
    return ensemble("f.nc", "lat lon", slope(lon, lat), axes)


def test_the_tables_own_name_for_the_variable_and_a_position_given_once(verify, square):
    stations = table([10.5], [41.0], slope(10.5, 41.0)).reset_index(drop=True)
    stations.loc[1, ["lat", "lon"]] = np.nan
    both = pd.concat(
        [stations.assign(parameter="T2m"), stations.assign(parameter="RH", observation=1)]
    )
    assert "--where parameter=VALUE from: T2m, RH" in verify(square, "--observations", both).err
    scores = verify(square, "--observations", both, "--where=parameter=T2m").json["all"]
    assert (scores["n"], scores["bias"]) == (2, 0)


def test_rain_since_the_start_against_gauges(verify):
    since = np.array([5.0, 12])[:, None, None, None] + np.zeros((2, 2, 2, 2))
    axes = {"lat": ("lat", [40.0, 41]), "lon": ("lon", [10.0, 11])}
    write(
        "f.nc",
        TIME
        | axes
        | {"RAINC": ("time member lat lon", since), "RAINNC": ("time member lat lon", since)},
    )
    options = [
        "--variable=RAINC+RAINNC",
        "--accumulation=6",
        "--observations",
        table([10.5], [40.5], 9),
    ]
    assert [s["bias"] for s in verify("f.nc", *options).json["by_lead"].values()] == [1, 5]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda f: f.drop(columns="lat"), "has no latitudes and longitudes"),
        (lambda f: f.rename(columns={"lat": "lon", "lon": "lat"}), "no station lies on the grid"),
        (lambda f: f.assign(lat=4100), "line 2: 4100 is no latitude"),
        (
            lambda f: f.assign(valid_time=["2021-01-01", "2021-01-02"]),
            "none of the forecast's times",
        ),
        (lambda f: f.assign(observation=-30), "observations seem to be in Celsius"),
    ],
)
def test_a_table_that_does_not_fit(verify, square, change, words):
    assert words in verify(square, "--observations", change(table([10.5], [41.0], 244))).err


@pytest.mark.parametrize("by", ["position", "name"])
def test_stations_in_netcdf_on_both_sides(verify, by):
    def places(order):
        index = {"station": ("station", np.arange(len(order)))}
        if by == "name":
            return index | {"station_id": ("station", 1001 + np.array(order))}
        return index | {kind: ("station", 50.0 + np.array(order)) for kind in ("lat", "lon")}

    ensemble("f.nc", "station", np.array([270.0, 280, 290]), places([0, 1, 2]))
    write("a.nc", TIME | places([2, 1]) | {"t": ("time station", np.tile([290.0, 280], (2, 1)))})
    scores = verify("f.nc", "--observations=a.nc").json["all"]
    assert (scores["n"], scores["rmse"]) == (4, 0)


def test_a_soundings_pressures_are_no_model_levels(verify):
    for number, level in np.ndindex(2, 2):
        message(
            "f",
            220,
            number=number,
            shortName="t",
            typeOfLevel="hybrid",
            level=50 + 50 * level,
            step=6,
        )
    sounding = pd.concat([table([10], [40], 220, VALID[:1]).assign(level=p) for p in (500, 100)])
    assert "none of the forecast's levels" in verify("f", "--observations", sounding).err
