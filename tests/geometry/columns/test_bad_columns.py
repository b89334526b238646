"""Wrong columns get a clear error, and change nothing."""

import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

import ampt
from ampt import AmptError
from support import meshes, weather
from support.meshes import RADIUS, Layout

GROUPS = "&ampt_field name = 'u', length_scale = 3000e3, time_scale = 9000 /"


def start(columns, **arguments):
    return weather.perturber("fields = 'u'", GROUPS, on=columns, **arguments)


def pattern(columns):
    with start(columns) as pert:
        wind = np.zeros((*columns.area.shape, 8))
        pert.step(0, 20, u=wind, u_tend=wind + 1e-4)
        return wind


def with_value(values, value):
    return np.where(np.arange(len(values)) == 4, value, values)


MISTAKES = {
    "degrees, not in radians": lambda m: {"lon": np.radians(m.first), "lat": np.radians(m.second)},
    "on the unit sphere": lambda m: {"area": m.area / RADIUS**2},
    "in m², not in km²": lambda m: {"area": m.area / 1e6},
    "Are lon and lat swapped": lambda m: {"lon": m.second, "lat": m.first},
    r"lat is nan at this rank's column \(5\)": lambda m: {"lat": with_value(m.second, np.nan)},
    "lon is 1e.20 .* no fill value": lambda m: {"lon": with_value(m.first, 1e20)},
    "area is nan": lambda m: {"area": np.ma.masked_equal(with_value(m.area, 0), 0)},
    "area is -999 .* positive": lambda m: {"area": with_value(m.area, -999)},
    r"lon has shape \(7,\), but area has": lambda m: {"lon": m.first[:7]},
    "owned has shape": lambda m: {"owned": np.ones((len(m), 1), bool)},
    "no rank owns a column": lambda m: {"owned": np.zeros(len(m), int)},
    r"owned holds the codes \[1, 2\]": lambda m: {"owned": np.arange(len(m)) % 3},
    "the same coordinates": lambda m: {"lon": 0 * m.first, "lat": 0 * m.second},
    "They have lon and lat and x": lambda m: {"x": m.first},
    "They have lon.": lambda m: {"lat": None},
    "goes with x and y only": lambda m: {"period": (360, 0)},
    "area must be an array of numbers": lambda m: {"area": 1e9},
}


@pytest.mark.parametrize("message", MISTAKES)
@pytest.mark.parametrize("kind", ["limited", "globe"])
def test_on_the_earth(kind, message):
    mesh = meshes.icon_limited().moved(140, 36) if kind == "limited" else meshes.icon_globe("R2B2")
    with pytest.raises(AmptError, match=message):
        start(mesh.columns(**MISTAKES[message](mesh)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda m: {"x": m.first / 1e3, "y": m.second / 1e3, "period": None}, "must be in metres"),
        (lambda m: {"area": m.area / 1e6}, "not in km²"),
        (lambda m: {"period": (m.period[0] / 2, 0)}, "far more than its period"),
        (lambda m: {"period": (1e5,)}, "one for x and one for y"),
    ],
)
def test_on_a_plane(changes, message):
    with pytest.raises(AmptError, match=message):
        start(meshes.icon_torus().columns(**changes(meshes.icon_torus())))


def test_swapped_coordinates_show_in_the_areas(capsys):
    def block(west, swapped=True):
        lon, lat = np.meshgrid(np.arange(west, west + 10, 0.25), np.arange(0, 10, 0.25))
        area = (RADIUS * np.radians(0.25)) ** 2 * np.cos(np.radians(lat))
        lon, lat = (lat, lon) if swapped else (lon, lat)
        return ampt.Columns(weather.LEVELS, area=area, lon=lon, lat=lat)

    with pytest.raises(AmptError, match="Are lon and lat swapped, or do halos"):
        start(block(80))
    for swapped in (True, False):
        start(block(60, swapped), quiet=False).finalize()
        assert ("swapped" in capsys.readouterr().out) == swapped


@pytest.mark.parametrize("step", [6.0, 1.5])  # all columns are searched, or a sample
def test_halos_that_count_as_owned_draw_a_warning(step, capsys):
    mesh = meshes.lon_lat(step)
    every = np.arange(len(mesh))
    start(mesh.columns(), quiet=False).finalize()
    assert "count twice" not in capsys.readouterr().out
    start(mesh.part(np.append(every, every[::19])).columns(), quiet=False).finalize()
    share = re.search(r"about ([\d.]+) % of the columns", capsys.readouterr().out)[1]
    assert float(share) == pytest.approx(5, abs=1)


def test_lengths_given_as_areas_draw_a_warning(capsys):
    mesh = meshes.stretched()
    start(mesh.columns(area=np.sqrt(mesh.area)), quiet=False).finalize()
    assert "Is area in m²?" in capsys.readouterr().out


@pytest.mark.parametrize("kind", ["limited", "globe"])
def test_longitudes_from_minus_180_and_from_0_mean_the_same(kind):
    mesh = meshes.icon_limited().moved(-3, 50) if kind == "limited" else meshes.icon_globe("R2B2")
    assert mesh.first.min() < 0
    assert np.array_equal(pattern(mesh.columns()), pattern(mesh.columns(lon=mesh.first % 360)))


def test_a_file_from_another_mesh_is_refused(tmp_path):
    mesh, regular = meshes.icon_limited(), weather.grid()
    for name, grid in (("mesh", mesh.columns()), ("regular", regular)):
        with start(grid) as pert:
            pert.save(tmp_path / name)
    nudged = replace(mesh, first=with_value(mesh.first, mesh.first[4] + 0.01))
    for grid, name, message in (
        (nudged.columns(), "mesh", "the fingerprint of their coordinates is"),
        (mesh.part(np.s_[1:]).columns(), "mesh", "the number of columns is"),
        (regular, "mesh", "the grid is regular here, but columns in the file"),
        (mesh.columns(), "regular", "the grid is columns here"),
        (replace(regular, periodic="x"), "regular", "periodic is x here, but absent in the file"),
    ):
        with pytest.raises(AmptError, match=message):
            start(grid, restart=tmp_path / name)


def test_wrong_arrays_are_refused_and_named_by_their_column():
    mesh = meshes.icon_limited()
    layout, state = Layout(np.arange(len(mesh)), 16, "xzy"), mesh.state()
    wind, tendency = (layout.field(state[name]) for name in ("u", "u_tend"))
    before = wind.array.copy()
    with start(mesh.columns(layout)) as pert:
        for wrong, message in (
            (wind.array, "These would fit: xzy."),
            (replace(wind, stagger="x"), "cannot be staggered"),
            (replace(wind, array=wind.array[:, :, :-1]), "shape of the arrays that describe"),
        ):
            with pytest.raises(AmptError, match=message):
                pert.step(0, 20, u=wrong, u_tend=tendency)
        tendency.array[3, 6, 2] = -9999
        with pytest.raises(AmptError, match=r"-9999 at this rank's \(i, j, level\) = \(4, 3, 7\)"):
            pert.step(0, 20, u=wind, u_tend=tendency)
    assert wind.array.tobytes() == before.tobytes()


def test_the_default_scale_on_a_globe_is_refused_with_settings_that_suit(capsys):
    columns = replace(meshes.icon_globe(), levels=np.linspace(10, 20e3, 40)).columns()
    with pytest.raises(AmptError, match=r"below the grid spacing.*defaults = 'grid'"):
        weather.perturber(on=columns)
    weather.perturber("defaults = 'grid'", on=columns, quiet=False).finalize()
    assert "warning" not in capsys.readouterr().out


def test_a_spectrum_that_cannot_fit_is_refused_before_it_is_allocated():
    """Enough columns and levels for the pattern's grid to be allowed, but no node's memory."""
    mesh = replace(meshes.lon_lat(0.5), levels=np.linspace(10, 40e3, 200))
    names = ", ".join(f"'p{number}'" for number in range(1000))
    columns = mesh.columns()
    tracemalloc.start()
    with pytest.raises(AmptError, match=r"the patterns need \d+ GB on each rank"):
        weather.perturber(f"fields = '', patterns = {names}", on=columns)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400 * len(mesh)


def test_padding_may_hold_anything_and_draws_no_warning(capsys):
    mesh = meshes.stretched()
    layout = Layout(np.arange(len(mesh)), 48, "xzy")
    fields = {name: layout.field(values) for name, values in mesh.state().items()}
    for passed in fields.values():
        passed.array[np.isnan(passed.array)] = -7
    groups = "&ampt_field name = 't','u','v','qv', length_scale = 80e3, vertical_scale = 9500 /"
    columns = mesh.columns(layout)
    with weather.perturber(weather.EVERYTHING, groups, on=columns, quiet=False) as pert:
        pert.step(0, 20, **fields)
    log = capsys.readouterr().out
    assert "on 2000 x 8 points" in log
    assert "warning" not in log
    assert (fields["t"].array[32:, :, -1] == -7).all()


def test_columns_are_copied():
    area = np.full(3, 1e6)
    columns = ampt.Columns([10], area=area, x=[0, 1e3, 2e3], y=[0, 0, 0])
    area[:] = 0
    assert columns.area.tolist() == [1e6] * 3
