"""defaults = 'grid': its rules, what overrides them, and who keeps their result."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import ampt
from ampt._settings import grid_rules
from ampt._settings.grid_rules import GridFacts
from ampt._settings.on_grid import on_grid
from support import meshes, weather

PAPER = GridFacts(2200.0, 378e3, 21.5e3)
COARSE = GridFacts(220e3, 20e6, 60e3, on_sphere=True)
ALL = f"{weather.EVERYTHING}, scheme = 'hybrid', patterns = 'drag', initial_soil = T"
SCALES = ("length_scale", "vertical_scale", "time_scale", "window", "scaling_interval")


def settings(general="", groups="", quiet=True):
    return weather.config(f"defaults = 'grid', {general}", groups, quiet)


def start(config, grid, **more):
    return ampt.Perturber(config, grid, member=1, start_date=weather.DATE, **more)


def values(group, *keys):
    return tuple(getattr(group, key) for key in keys)


def test_the_papers_grid_gives_the_papers_bits():
    grid = weather.grid(48, 9, 2200.0, 2200.0)
    fields = weather.state(grid)
    with start(settings(ALL), grid) as ours, weather.perturber(ALL, on=grid) as papers:
        for time in (0.0, 1300.0, 2500.0):
            found, expected = (weather.increments(p, fields, time) for p in (ours, papers))
            assert not weather.differing(found, expected)


def test_a_hundred_times_the_spacing_gives_ten_times_the_scales():
    config = on_grid(settings(ALL), COARSE)
    for name in ("t", "qv", "t_so", "w_so", "drag"):
        papers = values(weather.config(ALL).field(name), *SCALES)
        expected = np.multiply(papers, [10, 1, 10, 10, 10])
        np.testing.assert_allclose(values(config.field(name), *SCALES), expected)
        assert config.field(name).shortest_wavelength == 770e3
    assert [config.field(name).interval for name in ("t", "qv", "t_so")] == [14400, 10800, 21600]
    assert values(config.sppt, "length_scale", "time_scale") == ((500e3,), (21600,))
    assert values(config, "pattern_interval", "taper_heights") == (1200, (16e3, 20e3))
    assert on_grid(settings(), COARSE).pattern_interval == 14400


def test_a_small_domain_and_a_low_top_shorten_the_scales():
    config = on_grid(settings(ALL), GridFacts(50.0, 3200.0, 1500.0, periodic=True))
    assert values(config.field("t"), "length_scale", "vertical_scale") == (1600, 750)
    assert values(config.field("qv"), "length_scale", "vertical_scale") == (1100, 500)
    assert values(config.sppt, "length_scale") == ((1600,),)


def test_what_is_given_wins_even_at_the_papers_value():
    general = "fields = 't', 'qv', 't_so', pattern_interval = 1200, taper_heights = ''"
    groups = """&ampt_field name = 't', length_scale = 50e3, shortest_wavelength = '' /
                &ampt_field name = 'qv', length_scale = 900e3, scaling_interval = 50 /"""
    own = {"t": {"length_scale": 50e3, "shortest_wavelength": None}}
    own["qv"] = {"length_scale": 900e3, "scaling_interval": 50}
    in_python = ampt.Config(
        defaults="grid", quiet=True, fields=("t", "qv", "t_so"), pattern_interval=1200
    )
    assert replace(in_python, overrides=own, taper_heights=()) == settings(general, groups)
    config = on_grid(settings(general, groups), COARSE)
    assert values(config, "pattern_interval", "taper_heights") == (1200, ())
    assert values(config.field("t"), "length_scale", "shortest_wavelength") == (50e3, None)
    assert values(config.field("qv"), *SCALES, "interval") == (900e3, 2e3, 6e4, 900e3, 50, 21600)
    assert config.field("t_so").time_scale == pytest.approx(12 * 50e3 / 15)


@pytest.mark.parametrize(
    ("group", "every", "of_u", "of_v"),
    [
        ("time_scale = 600", 300, 300, 1200),
        ("interval = 1000", 1000, 1000, 1000),
        ("interval = 2500.5", 833.5, 2500.5, 833.5),
    ],
)
def test_the_intervals_follow_what_is_given(group, every, of_u, of_v):
    config = on_grid(settings("fields = 'u', 'v'", f"&ampt_field name = 'u', {group} /"), PAPER)
    found = config.pattern_interval, config.field("u").interval, config.field("v").interval
    assert found == pytest.approx((every, of_u, of_v))


def test_open_settings_stay_open_until_there_is_a_grid():
    config = settings(ALL, "&ampt_field name = 'u', time_scale = 100, interval = 50 /")
    copies = ampt.Config.parse(config.to_namelist()), pickle.loads(pickle.dumps(config))
    for copy in (*copies, replace(config, seed=0)):
        assert copy == config
        assert on_grid(copy, COARSE) == on_grid(config, COARSE)
    assert not config.warnings()
    assert settings() != settings("pattern_interval = 1200")
    assert settings() != settings("", "&ampt_field name = 't', length_scale = 50e3 /")


def regular(spacing, nx, ny, periodic=""):
    return lambda levels: weather.grid(nx, ny, spacing, spacing, levels, periodic=periodic)


def columns(make, *arguments, **more):
    return lambda levels: replace(make(*arguments), levels=levels).columns(**more)


def limited_area(spacing):
    step = np.degrees(spacing / meshes.RADIUS)
    lon, lat = step * (np.indices((9, 8)).reshape(2, -1) - 4)
    return meshes.Mesh(lon, lat, spacing**2 * np.cos(np.radians(lat)))


GRIDS = {
    f"{kind} at {spacing:g}": make
    for spacing in (50.0, 13e3, 500e3)
    for kind, make in {
        "a plane": regular(spacing, 24, 18),
        "a torus": regular(spacing, 16, 12, "xy"),
        "a periodic slice": regular(spacing, 32, 1, "xy"),
        "a tiny torus": regular(spacing, 3, 2, "xy"),
        "a strip": regular(spacing, 40, 2),
        "one column": regular(spacing, 1, 1),
        "a limited area": columns(limited_area, spacing),
    }.items()
} | {"a globe": columns(meshes.lon_lat, 5.0)}


@pytest.mark.parametrize("name", GRIDS)
def test_any_grid_starts_without_a_warning(name, capsys):
    top = [1500, 21e3, 80e3][list(GRIDS).index(name) % 3]
    grid = GRIDS[name](10 + top * np.linspace(0, 1, 9) ** 2)
    start(settings(ALL, quiet=False), grid).finalize()
    assert "warning" not in capsys.readouterr().out


def test_the_logs_namelist_gives_the_same_bits_whatever_the_rules(capsys, monkeypatch):
    grid = weather.grid(12, 9, 40e3, 40e3, 2 * weather.LEVELS)
    fields = weather.state(grid)
    with start(settings(ALL, quiet=False), grid) as first:
        lines = capsys.readouterr().out.splitlines()
        logged = "\n".join(line[5:] for line in lines if line.startswith("ampt:   "))
        change_rules(monkeypatch)
        with start(ampt.Config.parse(logged.replace("seed = 0", "")), grid) as second:
            found, expected = (weather.increments(p, fields) for p in (first, second))
    assert not weather.differing(found, expected)
    assert found["t"][:, :, 3:].all()
    assert not ampt.Config.parse(logged).warnings()


def change_rules(monkeypatch):
    for name, value in (("PAPERS_SPACING", 9e3), ("SNAPSHOT_SHARE", 0.1), ("HIGH_TOP", 1e9)):
        monkeypatch.setattr(grid_rules, f"_{name}", value)
    monkeypatch.setattr(grid_rules, "_DAMPED_SPACINGS", 2)


def test_a_restart_and_its_late_nest_keep_the_result(tmp_path, monkeypatch):
    grid = weather.grid(14, 12, 30e3, 30e3, 2 * weather.LEVELS)
    inner = replace(weather.grid(7, 7, 10e3, 10e3, grid.levels), origin=(60e3, 30e3))
    config, fields = settings("fields = 't', 'u', scheme = 'hybrid'"), weather.state(grid)
    with start(config, grid) as pert:
        weather.increments(pert, fields)
        pert.save(tmp_path / "restart.nc")
        expected = weather.increments(pert, fields, 9000.0)
    change_rules(monkeypatch)
    with start(config, grid, restart=tmp_path / "restart.nc") as pert:
        assert not weather.differing(weather.increments(pert, fields, 9000.0), expected)
        with start(settings("fields = 'u'"), inner, parent=pert) as nest:
            weather.increments(nest, weather.state(inner), 9000.0)
            weather.assert_close(nest.get("u_pattern")[::3, ::3], pert.get("u_pattern")[2:5, 1:4])


@pytest.mark.parametrize(
    ("general", "of_v", "is_shared"),
    [
        ("defaults = 'grid'", "profile_heights = 0, 9e3, kappa = 1, 2, floor = 1e-5, 0", True),
        ("defaults = 'grid'", "scaling_max = 1", False),
        ("", "", False),
    ],
)
def test_on_the_sphere_the_winds_share_one_scaling(general, of_v, is_shared):
    mesh, scale = meshes.lon_lat(15.0), "length_scale = 4e6"
    groups = f"&ampt_field name = 'u', {scale} / &ampt_field name = 'v', {scale}, {of_v} /"
    ones = np.ones((len(mesh), len(mesh.levels)))
    with weather.perturber(f"fields = 'u', 'v', {general}", groups, on=mesh.columns()) as pert:
        pert.renew(0.0, 60.0, u_tend=1e-4 * ones, v_tend=3e-4 * ones)
        np.testing.assert_allclose(pert.get("u_scaling"), 2e-4 if is_shared else 1e-4)
        np.testing.assert_allclose(pert.get("v_scaling"), 2e-4 if is_shared else 3e-4)


def test_a_refused_scale_names_the_setting():
    with pytest.raises(ampt.AmptError, match=r"below the grid spacing.*defaults = 'grid'"):
        weather.perturber(on=weather.grid(dx=120e3))
