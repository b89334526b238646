"""The scaling 𝒫, and when it is computed."""

import numpy as np
import pytest

from support import plain, weather


def scaling(grid, tendency, window=0.0, name="u", **more):
    settings = f"&ampt_field name = '{name}', window = {window}, vertical_scale = 0 /"
    with weather.perturber(f"fields = '{name}'", settings, on=grid) as pert:
        pert.step(0.0, 20.0, **{name: np.zeros_like(tendency), f"{name}_tend": tendency}, **more)
        return pert.get(f"{name}_scaling")


@pytest.mark.parametrize("name", ["t", "u", "v", "qv"])
def test_level_means(case, name):
    grid, fields = case
    tendency = fields[f"{name}_tend"]
    np.testing.assert_allclose(scaling(grid, tendency), plain.level_means(tendency), rtol=1e-11)


@pytest.mark.parametrize("window", [1000.0, 2200.0, 4400.0, 4400.1, 9300.0, 35e3])
def test_window_means(case, window):
    grid, fields = case
    tendency = fields["qv_tend"][:, :, ::3]
    grid = weather.grid(grid.nx, grid.ny, grid.dx, grid.dy, grid.levels[::3])
    found, expected = scaling(grid, tendency, window), plain.window_means(tendency, grid, window)
    resolution = 2.0**-36 * np.abs(tendency).max(axis=(0, 1))
    assert np.all(np.abs(found - expected) <= 1e-7 * expected + resolution)


def test_a_window_larger_than_the_domain_is_the_whole_domain():
    grid, tendency = weather.grid(), weather.state()["u_tend"]
    assert np.array_equal(scaling(grid, tendency, 60e3), scaling(grid, tendency))


def test_each_level_keeps_its_own_precision():
    tendency = weather.state()["u_tend"] * np.logspace(-200, 20, 8)
    expected = plain.level_means(tendency)
    np.testing.assert_allclose(scaling(weather.grid(), tendency), expected, rtol=1e-11)


@pytest.mark.parametrize("window", [0.0, 9e3])
def test_in_the_soil_only_land_counts(window):
    grid, fields = weather.grid(), weather.state()
    land = fields["land"] >= 0.5
    tendency = np.where(land[:, :, None], fields["t_so_tend"], np.nan)
    expected = (
        plain.window_means(tendency, grid, window, land)
        if window
        else plain.level_means(tendency, land)
    )
    found = scaling(grid, tendency, window, "t_so", land=fields["land"])
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def scalings_at(times, sizes, general=""):
    """With a tendency that is the same everywhere, 𝒫 tells on which step it was computed."""
    settings = "&ampt_field name = 'u', scaling_interval = 500, vertical_scale = 0 /"
    u, found = weather.state()["u"], []
    with weather.perturber(f"fields = 'u', {general}", settings) as pert:
        tendency = np.empty_like(u)
        for time, size in zip(times, sizes, strict=True):
            tendency[...] = size
            pert.step(time, 20.0, u=u, u_tend=tendency)
            found.append(pert.get("u_scaling").max())
    return found


def test_it_is_renewed_at_or_after_each_multiple_of_the_interval():
    times = [0, 499, 500, 500, 990, 1130, 1499, 1500, 4000, 4100]
    found = scalings_at(times, range(1, 11), "scaling_spin_up = F")
    assert found == [1, 1, 3, 3, 3, 6, 6, 8, 9, 9]


def test_while_the_physics_spins_up_it_is_also_renewed_when_the_time_has_doubled():
    times = [0, 0, 20, 40, 60, 80, 100, 140, 160, 300, 320, 480, 500, 640, 990, 1000]
    found = scalings_at(times, range(1, 17))
    assert found == [1, 1, 3, 4, 4, 6, 6, 6, 9, 9, 11, 11, 13, 13, 13, 16]


@pytest.mark.parametrize("shape", [(60, 1), (1, 60)])
def test_a_slice_keeps_its_window_along_its_length(shape):
    grid = weather.grid(*shape, 2000.0, 2000.0)
    tendency = weather.state(grid)["u_tend"]
    line, found = np.abs(tendency.reshape(60, -1)), scaling(grid, tendency, 9e3).reshape(60, -1)
    radii = np.minimum(4, np.minimum(np.arange(60), np.arange(60)[::-1]))
    expected = [line[i - r : i + r + 1].mean(axis=0) for i, r in enumerate(radii)]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("window", [0.0, 9e3])
@pytest.mark.parametrize("kind", ["horizontal", "full", "numpy"])
def test_masked_points_are_not_averaged(window, kind):
    grid, tendency = weather.grid(), weather.state()["u_tend"]
    true = np.random.default_rng(1).random(tendency.shape) > 0.4
    true = np.broadcast_to(true[:, :, :1], true.shape) if kind == "horizontal" else true
    spoilt = np.where(true, tendency, np.resize([np.nan, -999, 1e20], true.shape))
    masks = {"horizontal": true[:, :, 0].astype(np.int32), "full": true, "numpy": None}
    passed = np.ma.array(spoilt, mask=~true) if kind == "numpy" else spoilt
    found = scaling(grid, passed, window, u_mask=masks[kind])
    for k in range(tendency.shape[2]):
        level, counted = tendency[:, :, k : k + 1], true[:, :, k]
        means = (
            plain.window_means(level, grid, window, counted)
            if window
            else plain.level_means(level, counted)
        )
        np.testing.assert_allclose(found[:, :, k : k + 1], means, rtol=1e-6)


@pytest.mark.parametrize("window", [0.0, 9e3])
def test_the_scaling_keeps_within_its_bounds(window):
    grid, tendency = weather.grid(), weather.state()["u_tend"]
    bounded = scaling(grid, tendency, f"{window}, scaling_min = 1e-5, scaling_max = 2e-4")
    np.testing.assert_allclose(
        bounded, np.clip(scaling(grid, tendency, window), 1e-5, 2e-4), rtol=1e-7
    )


def test_a_fixed_amplitude_needs_no_tendency():
    groups = "&ampt_field name = 'u', 't_so', scaling_min = 3e-4, scaling_max = 3e-4 /"
    fields = {name: weather.state()[name] for name in ("u", "t_so", "land")}
    with weather.perturber("fields = 'u', 't_so'", groups) as pert:
        found = weather.increments(pert, fields)
        weather.assert_close(found["u"], 20 * 0.75 * 3e-4 * pert.get("u_pattern"))
        on_land = pert.get("t_so_pattern") * (fields["land"] >= 0.5)
        weather.assert_close(found["t_so"], 20 * 0.75 * 3e-4 * np.dstack([on_land] * 4))


def test_it_begins_with_the_first_perturbed_step():
    found = scalings_at([0, 200, 300, 400, 500], [np.nan, 2, 3, 4, 5], "begin_time = 250")
    assert found == [0, 0, 3, 3, 5]


def test_a_tendency_of_zero_is_tried_again_on_the_next_step():
    assert scalings_at([0, 20, 40, 60, 500, 520, 540], [0, 0, 3, 4, 0, 6, 7]) == [
        0,
        0,
        3,
        3,
        0,
        6,
        6,
    ]
