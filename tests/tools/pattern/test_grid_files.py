"""`ampt pattern --grid`: ICON's and MPAS's grid files, whole and damaged, and other grids."""

import re

import grid_generator as icon
import netCDF4
import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import ampt
from ampt._tools.cli import main
from ampt._tools.gridded.mesh_finder import read_mesh
from ampt._tools.pattern._map import draw_map
from support import model_files

RADIUS = 6_371_229.0
SETTINGS = """
&ampt scheme = 'none', patterns = 'drag', pattern_interval = 600, quiet = .true. /
&ampt_field name = 'drag', length_scale = {}, vertical_scale = {}, time_scale = 900 /
"""


def icon_file(folder, spec):
    icon.generate_grid(spec).to_netcdf(folder / "icon.nc")
    return folder / "icon.nc"


def mpas(area, attributes, **coordinates):
    arrays = {"areaCell": area, **coordinates}
    return xr.Dataset(
        {name: ("nCells", values) for name, values in arrays.items()}, None, attributes
    )


def mpas_cap(cells=3000, degrees=10.0):
    """Cells of equal area on a spiral round the north pole, on the unit sphere."""
    height = 1 - np.cos(np.radians(degrees))
    lat = np.arcsin(1 - height * (np.arange(cells) + 0.5) / cells)
    lon = np.arange(cells) * np.pi * (3 - np.sqrt(5)) % (2 * np.pi)
    attributes = {"on_a_sphere": "YES             ", "sphere_radius": 1.0}
    return mpas(np.full(cells, 2 * np.pi * height / cells), attributes, lonCell=lon, latCell=lat)


def saved(folder, data):
    data.to_netcdf(folder / "grid.nc", format="NETCDF3_64BIT")
    return folder / "grid.nc"


@pytest.fixture
def pattern(tmp_path, capsys):
    """Runs the command, and returns its table as {row: (measured, theory)}."""

    def run(grid, length_scale, options="", vertical_scale=0, status=0):
        (tmp_path / "INPUT_AMPT").write_text(SETTINGS.format(length_scale, vertical_scale))
        arguments = [tmp_path / "INPUT_AMPT", "--grid", grid, "--output", tmp_path / "out"]
        assert main(["pattern", *map(str, arguments), "--name=drag", *options.split()]) == status
        printed = capsys.readouterr()
        rows = re.findall(r"(variance|\w+(?= \()).*? +([\d.]+) +([\d.]+)\n", printed.out)
        return printed.err if status else {row: (float(a), float(b)) for row, a, b in rows}

    return run


def assert_measured(table, **expected):
    assert table.keys() == {"variance", "time", *expected}
    for row, value in {"variance": 1, "time": 900, **expected}.items():
        assert table[row][0] == pytest.approx(value, rel=0.08)


def test_an_icon_torus_gets_what_a_periodic_host_gets(pattern, tmp_path):
    grid = icon_file(tmp_path, icon.TorusGridSpec(nx=30, ny=36, edge_length=5e3))
    assert_measured(pattern(grid, 10e3, "--nz 12 --dz 300", 1000), level=10e3, z=1000)
    with netCDF4.Dataset(grid) as file:
        x, y = (file[f"cell_circumcenter_cartesian_{axis}"][:] for axis in "xy")
        area, period = file["cell_area"][:], (file.domain_length, file.domain_height)
    columns = ampt.Columns(300 * np.arange(12), area=area, x=x, y=y, period=period)
    config = ampt.Config.read(tmp_path / "INPUT_AMPT")
    with (
        ampt.Perturber(config, columns, member=1, start_date="2014020100") as host,
        xr.open_dataset(tmp_path / "out/pattern.nc") as written,
    ):
        assert written.pattern.dims == ("time", "z", "cell")
        np.testing.assert_array_equal(written.pattern.x, x)
        np.testing.assert_array_equal(written.pattern[0].T, host.get("drag_pattern").astype("f4"))


def test_an_mpas_mesh_round_the_pole(pattern, tmp_path):
    assert_measured(pattern(saved(tmp_path, mpas_cap()), 150e3), level=150e3)
    with xr.open_dataset(tmp_path / "out/pattern.nc") as written:
        assert written.pattern.dims == ("time", "cell")
        assert 80 < written.pattern.lat.min() < 80.01
        cap = 2 * np.pi * RADIUS**2 * (1 - np.cos(np.radians(10)))
        assert written.cell_area.sum() == pytest.approx(cap)


def test_a_limited_area_of_icon_across_the_date_line(pattern, tmp_path):
    region = icon.Region.circle(lon=180, lat=-30, radius_degrees=25)
    spec = icon.LimitedAreaGridSpec("R2B3", region, local_optimization_iterations=0)
    assert_measured(pattern(icon_file(tmp_path, spec), 500e3, "--sample 400"), level=500e3)


@pytest.mark.parametrize(
    ("attributes", "period"),
    [
        ({"is_periodic": "YES", "x_period": 8e3, "y_period": 0.0}, (8e3, 0)),
        ({"is_periodic": "NO ", "x_period": 8e3, "y_period": 6e3}, (0, 0)),
    ],
)
def test_a_planar_mpas_mesh(attributes, period, tmp_path):
    x, y = 1e3 * np.indices((8, 6)).reshape(2, -1)
    attributes = {"on_a_sphere": "NO  ", **attributes}
    data = mpas(0 * x + 1e6, attributes, xCell=x, yCell=y, lonCell=0 * x, latCell=0 * x)
    mesh = read_mesh(saved(tmp_path, data))
    assert mesh.period == period
    np.testing.assert_array_equal(mesh.points[:, :2].T, [x, y])
    assert mesh.distance(mesh.points[0], mesh.points[-6]) == (1e3 if period[0] else 7e3)


def test_an_icon_channel_wraps_along_x_only(tmp_path):
    mesh = read_mesh(icon_file(tmp_path, icon.ChannelGridSpec(nx=8, ny=6, edge_length=1e3)))
    assert mesh.period == (8e3, 0)


@pytest.mark.parametrize(
    "resave",
    [
        lambda d: d.assign(areaCell=d.areaCell * RADIUS**2).astype("f4"),
        lambda d: d.expand_dims("Time").drop_attrs(),
        lambda d: d.assign(latCell=np.degrees(d.latCell).assign_attrs(units="degrees_north")),
        lambda d: d.expand_dims(member=2, Time=3),
        lambda d: d.assign(areaCell=(d.areaCell * RADIUS**2 / 1e6).assign_attrs(units="km^2")),
    ],
    ids=["a history file", "with a time and no attributes", "in degrees", "joined", "in km²"],
)
def test_a_mesh_saved_otherwise_reads_the_same(resave, tmp_path):
    clean = read_mesh(saved(tmp_path, mpas_cap(50)))
    other = read_mesh(saved(tmp_path, resave(mpas_cap(50))))
    np.testing.assert_allclose(other.area, clean.area, rtol=1e-6)
    np.testing.assert_allclose(other.points, clean.points, atol=2)


def test_the_map_has_north_up_and_east_right_and_is_blank_outside(tmp_path):
    lon, lat = np.radians(np.mgrid[170:190:21j, 40:50:16j]).reshape(2, -1)
    area = np.cos(lat) * np.radians(1) * np.radians(2 / 3)
    mesh = read_mesh(saved(tmp_path, mpas(area, {}, lonCell=lon, latCell=lat)))
    figure = Figure()
    draw_map(figure.subfigures(), mesh, 10.0 * (lat > np.radians(45)) + (lon > np.pi))
    image = figure.axes[0].images[0]
    assert image.origin == "lower"
    assert image.get_array()[200::300, 200::300].tolist() == [[0, 1], [10, 11]]
    assert image.get_array().mask[-1, 0]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda d: d.drop_vars("latCell"), "there is no variable latCell"),
        (lambda d: d.rename(latCell="a", lonCell="b"), "found no grid"),
        (lambda d: d.assign(latCell=d.latCell.shift(nCells=-1)), "no value at cell 50"),
        (lambda d: d.assign(latCell=("other", d.latCell.values[1:])), "latCell has 49 cells"),
        (lambda d: d.assign(latCell=np.degrees(d.latCell)), "too large for radians"),
        (lambda d: d.assign(areaCell=d.areaCell * RADIUS**2 / 1e6), "not in km²"),
        (lambda d: d.assign(areaCell=-d.areaCell), "must be positive"),
        (lambda d: d.isel(nCells=slice(0)), "at least two cells"),
        (lambda d: xr.concat([d, d / 2], "Time"), "the grid moves"),
        (
            lambda d: d.rename(lonCell="xCell", latCell="yCell").assign_attrs(
                on_a_sphere="NO", is_periodic="YES"
            ),
            "no attribute x_period",
        ),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(pattern, damage, words, tmp_path):
    message = pattern(saved(tmp_path, damage(mpas_cap(50))), 500e3, status=1)
    assert words in message
    assert "grid.nc" in message
    assert not (tmp_path / "out").exists()


def test_other_refusals(pattern, tmp_path):
    grid = saved(tmp_path, mpas_cap(50))
    assert "--dx is for a regular grid" in pattern(grid, 500e3, "--dx 1e3", status=1)
    assert "below the grid spacing" in pattern(grid, 50e3, status=1)
    assert "neither NetCDF" in pattern(tmp_path / "INPUT_AMPT", 500e3, status=1)
    skew = icon.TorusGridSpec(nx=8, ny=5, edge_length=1e3, periodic_layout="skew")
    assert "skew" in pattern(icon_file(tmp_path, skew), 5e3, status=1)
    assert not (tmp_path / "out").exists()


def test_a_mesh_of_another_planet_is_measured_in_its_own_distances(pattern, tmp_path):
    data = mpas_cap(degrees=20.0)
    data["areaCell"] *= 3389.5e3**2
    data.attrs["sphere_radius"] = 3389.5e3
    assert read_mesh(saved(tmp_path, data)).columns(np.zeros(1)).radius == 3389.5e3
    assert_measured(pattern(tmp_path / "grid.nc", 120e3), level=120e3)


def test_a_globe_with_poles_keeps_its_axes_and_its_map_has_no_gaps(pattern, tmp_path):
    axes = {"lat": np.linspace(90, -90, 61), "lon": np.linspace(-180, 180, 121)}
    grid = saved(tmp_path, xr.Dataset(coords=axes))
    measured, theory = pattern(grid, 1000e3, "--sample 40")["level"]
    assert measured == pytest.approx(theory, rel=0.08)
    with xr.open_dataset(tmp_path / "out/pattern.nc") as written:
        assert written.pattern.dims == ("time", "lat", "lon")
        for name, axis in axes.items():
            np.testing.assert_array_equal(written[name], axis)
        assert not np.ptp(written.pattern.values[:, [0, -1]], axis=2).any()
    figure, mesh = Figure(), read_mesh(grid)
    draw_map(figure.subfigures(), mesh, mesh.coordinates["lat"])
    assert not np.ma.is_masked(figure.axes[0].collections[0].get_array())


def test_a_map_of_positions_with_gaps_can_be_read_from_the_output_again(pattern, tmp_path):
    lat, lon = np.mgrid[40:50:0.5, 0:15:0.5]
    lon = np.where((lat > 47) & (lon < 3), np.nan, lon + 0.1 * lat)
    data = xr.Dataset({"nav_lon": (("y", "x"), lon), "nav_lat": (("y", "x"), lat)})
    pattern(saved(tmp_path, data), 200e3, "--sample 4 --nz 2", 1000)
    with xr.open_dataset(tmp_path / "out/pattern.nc") as written:
        np.testing.assert_array_equal(written.pattern[0, 1].isnull(), np.isnan(lon))
    again = read_mesh(tmp_path / "out/pattern.nc")
    np.testing.assert_array_equal(again.points, read_mesh(tmp_path / "grid.nc").points)


def test_the_grid_of_a_grib_file(tmp_path):
    air = np.ones((1, *model_files.SHAPE))
    mesh = read_mesh(model_files.grib(tmp_path / "forecast.grib", [0], air[:, 0], air))
    assert mesh.positions["lat"].values.tolist() == [49, 48, 47, 46, 45, 44]
    assert mesh.positions["lon"].values.tolist() == list(range(40, 48))
