"""`ampt.random_field` finds the grid, and its correlations hold in true distance."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import ampt
from ampt._tools.gridded.mesh_finder import find_mesh
from support import meshes, model_files

DATA = Path(__file__).parents[2] / "data"
RADIUS = 6_371_229.0
FORMULAS = {
    "matern": lambda r: (1 + 1.678347 * r) * np.exp(-1.678347 * r),
    "gaussian": lambda r: 2 ** -(r**2),
}


def lat_lon(lat, lon):
    return xr.DataArray(np.zeros((len(lat), len(lon))), {"lat": lat, "lon": lon}, ("lat", "lon"))


def plane(x, y, units="m"):
    axes = {"y": ("y", y, {"units": units}), "x": ("x", x, {"units": units})}
    return xr.DataArray(np.zeros((len(y), len(x))), axes, ("y", "x"))


def cells(dimension="node", units="degrees", **coordinates):
    return xr.Dataset({n: (dimension, x, {"units": units}) for n, x in coordinates.items()})


def on_sphere(lon, lat, radius=RADIUS):
    """The distance between points, by their flat indices."""
    lon, lat = (np.radians(np.ravel(angle)) for angle in np.broadcast_arrays(lon, lat))

    def distance(i, j):
        along = np.cos(lat[i]) * np.cos(lat[j]) * np.sin((lon[i] - lon[j]) / 2) ** 2
        return (
            2 * radius * np.arcsin(np.sqrt(np.sin((lat[i] - lat[j]) / 2) ** 2 + along).clip(0, 1))
        )

    return distance


def on_plane(x, y):
    x, y = map(np.ravel, np.broadcast_arrays(x, y))
    return lambda i, j: np.hypot(x[i] - x[j], y[i] - y[j])


def globe_with_poles():
    lat, lon = np.linspace(90, -90, 46), np.linspace(0, 360, 91)
    return lat_lon(lat, lon), on_sphere(lon, lat[:, None]), 1000e3


def gaussian_grid():
    like = xr.load_dataset(DATA / "global-errors.nc")
    return like, on_sphere(like.lon.values, like.lat.values[:, None]), 1000e3


def region_across_the_date_line():
    lat, lon = np.arange(50, 70, 0.5), (np.arange(160, 210, 1.0) + 180) % 360 - 180
    return lat_lon(lat, lon), on_sphere(lon, lat[:, None]), 200e3


def storm():
    like = xr.load_dataset(DATA / "storm.nc").t
    return like, on_plane(like.x.values, like.y.values[:, None]), 10e3


def stretched_plane_in_km():
    x, y = 100 * np.sinh(np.linspace(-1.5, 1.5, 60)), np.linspace(300, 0, 40)
    return plane(x, y, "kilometers"), on_plane(1e3 * x, 1e3 * y[:, None]), 30e3


def mercator():
    """At 60° N, its x and y are twice the distances on the ground."""
    x, y = 40e3 * np.arange(50), 7400e3 + 40e3 * np.arange(50)
    lon, lat = np.degrees(np.meshgrid(x / RADIUS, np.arctan(np.sinh(y / RADIUS))))
    like = plane(x, y).assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))
    return like, on_sphere(lon, lat), 100e3


def rotated_without_its_pole():
    rlat, rlon = np.arange(-5, 5, 0.25), np.arange(-6, 6, 0.25)
    like = lat_lon(rlat, rlon).rename(lat="rlat", lon="rlon")
    return like, on_sphere(rlon, rlat[:, None]), 100e3


def cubed_sphere():
    a, b = np.tan(np.meshgrid(*[np.linspace(-0.76, 0.76, 24)] * 2))
    faces = [np.roll([0 * a + side, a, b], turn, axis=0) for side in (-1, 1) for turn in range(3)]
    x, y, z = np.swapaxes(faces, 0, 1)
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    dims = ("tile", "y", "x")
    return xr.Dataset(coords={"lon": (dims, lon), "lat": (dims, lat)}), on_sphere(lon, lat), 1000e3


def icon_without_areas():
    mesh = meshes.icon_limited()
    like = cells("ncells", "", clon=np.radians(mesh.first), clat=np.radians(mesh.second))
    return like, on_sphere(mesh.first, mesh.second), 200e3


def mesh_on_a_plane():
    mesh = meshes.stretched()
    return cells(units="m", x=mesh.first, y=mesh.second), on_plane(mesh.first, mesh.second), 40e3


def mars():
    lat, lon = np.arange(-88, 90, 4.0), np.arange(0, 360, 4.0)
    like = lat_lon(lat, lon).assign_coords(crs=((), 0, {"earth_radius": 3389.5e3}))
    return like, on_sphere(lon, lat[:, None], 3389.5e3), 500e3


GRIDS = [globe_with_poles, gaussian_grid, region_across_the_date_line, storm, stretched_plane_in_km]
GRIDS += [
    mercator,
    rotated_without_its_pole,
    cubed_sphere,
    icon_without_areas,
    mesh_on_a_plane,
    mars,
]


@pytest.mark.parametrize(
    ("grid", "shape"),
    [*((grid, "matern") for grid in GRIDS), (globe_with_poles, "gaussian"), (storm, "gaussian")],
)
def test_the_variance_and_the_correlation_in_true_distance(grid, shape):
    like, distance, length_scale = grid()
    field = ampt.random_field(like, length_scale=length_scale, shape=shape, members=128)
    values = field.values.reshape(128, -1)
    assert np.mean(values**2) == pytest.approx(1, abs=0.05)
    i, j = np.random.default_rng(0).integers(values.shape[1], size=(2, 200_000))
    r = distance(i, j) / length_scale
    for middle in (0.5, 1, 2):
        near = np.flatnonzero(abs(r - middle) < 0.25)[:2000]
        measured = np.corrcoef(values[:, i[near]].ravel(), values[:, j[near]].ravel())[0, 1]
        assert measured == pytest.approx(FORMULAS[shape](r[near]).mean(), abs=0.035)


@pytest.mark.parametrize("south", [-90, 70], ids=["global", "a cap"])
def test_a_pole_and_a_repeated_meridian_have_one_value(south):
    lat, lon = np.linspace(south, 89.99999, 41), np.linspace(0.1, 360.1, 61, dtype="f4")
    field = ampt.random_field(lat_lon(lat, lon), length_scale=800e3, members=3).values
    assert not np.ptp(field[:, abs(lat) > 89.9], axis=-1).any()
    np.testing.assert_array_equal(field[..., 0], field[..., -1])
    assert np.ptp(field[:, -2], axis=-1).all()


@pytest.mark.parametrize("span", [30, 180], ids=["regional", "global"])
def test_a_place_has_its_value_however_the_grid_is_laid_out(span):
    like = lat_lon(np.linspace(-span, span, 31) / 2, np.linspace(-span, span, 60, endpoint=False))
    field = ampt.random_field(like, length_scale=1000e3)
    turned = like.assign_coords(lon=like.lon % 360).sortby("lon")[::-1].T
    other = ampt.random_field(turned, length_scale=1000e3)
    assert other.dims == ("lon", "lat")
    np.testing.assert_allclose(other.sel(lat=like.lat, lon=like.lon % 360).T, field, atol=1e-4)


def test_a_stacked_globe_and_a_single_row():
    like = lat_lon(np.linspace(-90, 90, 19), np.arange(0, 360, 10.0))
    field = ampt.random_field(like, length_scale=2000e3)
    stacked = ampt.random_field(like.stack(point=["lat", "lon"]), length_scale=2000e3)
    xr.testing.assert_identical(stacked.unstack(), field)
    for row in (like[12], like[12:13]):
        expected = field.sel(lat=row.lat)
        xr.testing.assert_identical(ampt.random_field(row, length_scale=2000e3), expected)


def test_a_rotated_pole_gives_the_true_positions():
    pole = {"grid_north_pole_longitude": -170.0, "grid_north_pole_latitude": 40.0}
    data = xr.Dataset({"rotated_pole": ((), 0, pole)}, {"rlat": [0.0, 1], "rlon": [0.0, 1, 2]})
    lon, lat = find_mesh(data, "").coordinates.values()
    np.testing.assert_allclose([lon[[0, 3]], lat[[0, 3]]], [[10, 10], [50, 51]])


def test_points_without_a_position_get_nan():
    like, _, length_scale = mercator()
    like["lon"] = like.lon.where(like.x > 500e3)
    field = ampt.random_field(like, length_scale=length_scale)
    np.testing.assert_array_equal(field.isnull(), like.lon.isnull())


def test_stations_in_a_cluster_with_an_outlier_and_copies():
    lon, lat = np.random.default_rng(1).uniform(10, 10.1, (2, 60))
    like = cells("station", lon=[*lon, 14, 14], lat=[*lat, 10.05, 10.05])
    field = ampt.random_field(like, length_scale=50e3).values
    assert field[-1] == field[-2] != field[0]


@pytest.mark.parametrize("decoded", [True, False])
@pytest.mark.parametrize(
    ("model", "dims"),
    [
        (model_files.wrf, ("Time", "bottom_top", "south_north", "west_east")),
        (model_files.cosmo, ("time", "level", "rlat", "rlon")),
        (model_files.icon, ("time", "height", "ncells")),
        (model_files.mpas, ("Time", "nVertLevels", "nCells")),
        (model_files.cm1, ("time", "zh", "yh", "xh")),
        (model_files.old_cm1, ("time", "nk", "nj", "ni")),
    ],
)
def test_a_models_output_gives_its_main_grid_levels_and_times(model, dims, decoded, tmp_path):
    air = np.ones((3, *model_files.SHAPE))
    path = model(tmp_path / "output.nc", [0, 1, 3], air[:, 0], air)
    scales = {"length_scale": 30e3, "vertical_scale": 1e3, "time_scale": 7200}
    with xr.open_dataset(path, decode_times=decoded, decode_timedelta=decoded) as data:
        field = ampt.random_field(data, levels=[0, 500, 900], **scales)
        start = np.datetime64("1970" if "cm1" in model.__name__ else "2014-02", "s")
        times = start + np.array([0, 1, 3], "m8[h]")
        told = ampt.random_field(data, levels=[0, 500, 900], times=times, **scales)
    assert field.dims == dims
    np.testing.assert_array_equal(field.values, told.values)


def test_idealised_wrf_has_only_its_spacing():
    flat = (("Time", "south_north", "west_east"), np.zeros((2, 10, 12)))
    data = xr.Dataset({"XLAT": flat, "XLONG": flat, "T2": flat}, attrs={"DX": 1e3, "DY": 2e3})
    expected = ampt.random_field(plane(1e3 * np.arange(12), 2e3 * np.arange(10)), length_scale=5e3)
    np.testing.assert_array_equal(ampt.random_field(data, length_scale=5e3), expected)


def test_the_bounds_of_axes_are_no_grid():
    like = lat_lon(np.arange(40.0, 50), np.arange(0.0, 12))
    data = like.coords.to_dataset()
    for name, units in (("lat", "degrees_north"), ("lon", "degrees_east")):
        data[f"{name}_bnds"] = (
            (name, "nv"),
            like[name].values[:, None] + [-0.5, 0.5],
            {"units": units},
        )
    fields = (ampt.random_field(one, length_scale=200e3) for one in (data, like))
    xr.testing.assert_identical(*fields)


@pytest.mark.parametrize(
    ("like", "words"),
    [
        (np.zeros((4, 4)), "must be an xarray DataArray or Dataset"),
        (xr.DataArray(np.zeros((4, 4))), "found no grid.*coordinates are: none"),
        (plane([0, 1], [0, 1], ""), "'x' has no units"),
        (plane([0, 1], [0, 1], "feet"), "'x' has the units 'feet'"),
        (plane([0, 1], [0, 1]).drop_vars("y"), "found no grid"),
        (lat_lon([0, 100], [0, 50]), "lat reaches 100 degrees.*swapped"),
        (lat_lon([0, np.nan], [0, 1]), "lat has no value at cell 2"),
        (lat_lon([0], [0]), "at least two cells"),
        (lat_lon([], [0, 1]), "at least two cells"),
        (lat_lon([0, 1], [0, 1]).mean("lon"), "needs a longitude and a latitude"),
        (cells(units="", lon=[1, 2, 3], lat=[1, 0, 1]), "could be in degrees or in radians"),
        (lat_lon([-1.55, 0, 1.55], [0, 3.1, 6.2]), "could be in degrees or in radians"),
        (cells(units="rad", lon=[1, 2, 30], lat=[1, 0, 1]), "too large for radians"),
        (cells(units="", lonCell=[0, 0], latCell=[0, 0]), "the same coordinates"),
        (lat_lon([0, 10], [0, 10]), "length_scale = 500000 is below the grid spacing"),
    ],
)
def test_a_bad_grid_is_refused(like, words):
    with pytest.raises(ampt.AmptError, match=f"^random_field: .*{words}") as refusal:
        ampt.random_field(like, length_scale=500e3)
    assert "&ampt" not in str(refusal.value)


def test_stations_may_lie_further_apart_than_the_length_scale():
    lat = np.array([50, 50 + 100 / 111.2, 42, 58, 47])
    like = xr.Dataset(coords={"lat": ("station", lat), "lon": ("station", [10, 10, -3, 20, 25.0])})
    found = np.corrcoef(ampt.random_field(like, length_scale=100e3, members=1000).T)
    expected = np.eye(5)
    expected[0, 1] = expected[1, 0] = 0.5
    np.testing.assert_allclose(found, expected, atol=0.1)
