"""Periodic axes: no seam in patterns or windows."""

from itertools import product

import numpy as np
import pytest

import ampt
from ampt._patterns.theory import correlation
from support import weather


def samples(grid, length, count):
    groups = (
        f"&ampt_field name = 'xi', length_scale = {length}, vertical_scale = 0, time_scale = 200 /"
    )
    with weather.perturber("fields = '', patterns = 'xi'", groups, on=grid) as pert:
        found = []
        for snapshot in range(count):
            pert.step(1200.0 * snapshot, 1.0)
            found.append(pert.get("xi_pattern"))
    return np.array(found)


@pytest.mark.parametrize(
    ("nx", "ny", "length"),
    [(64, 48, 1000), (61, 53, 1100), (31, 17, 300), (13, 9, 100), (97, 1, 900)],
)
def test_the_step_across_the_seam_is_like_any_other(nx, ny, length):
    xi = samples(weather.grid(nx, ny, 100.0, 100.0, [0], periodic="xy"), length, 1200)
    assert np.mean(xi**2) == pytest.approx(1, abs=0.08)
    for axis in (1, 2)[: 1 + (ny > 1)]:
        steps = np.sqrt(np.mean((xi - np.roll(xi, 1, axis)) ** 2, axis=(0, 3 - axis)))
        assert steps[0] == pytest.approx(np.median(steps), rel=0.07)


def test_an_open_axis_keeps_its_edges_apart_and_a_periodic_one_sums_its_images():
    xi = samples(weather.grid(37, 60, 100.0, 100.0, [0], periodic="x"), 900, 2500)
    distance = 100.0 * np.abs(np.arange(37)[:, None] + 37 * np.arange(-9, 10))
    expected = correlation(distance / 900, three_dimensional=False).sum(axis=1)
    found = [np.mean(xi * np.roll(xi, lag, 1)) for lag in range(37)]
    assert np.abs(found / found[0] - expected / expected[0]).max() < 0.03
    assert abs(np.mean(xi[:, :, 0] * xi[:, :, -1])) < 0.08


@pytest.mark.parametrize(
    ("periodic", "half_width"), list(product(["xy", "x", "y"], [7e3, 21e3, 28.7e3]))
)
def test_windows_wrap_and_both_faces_of_the_seam_get_the_same(periodic, half_width):
    grid, fields = weather.grid(periodic=periodic), weather.state()
    u, v = np.zeros((27, 19, 8)), np.zeros((26, 20, 8))
    winds = {"u": ampt.Field(u, stagger="x"), "v": ampt.Field(v, stagger="y")}
    groups = f"&ampt_field name = 'u','v', window = {half_width}, length_scale = 23e3 /"
    with weather.perturber("fields = 'u','v'", groups, on=grid) as pert:
        pert.step(0, 20, **winds, u_tend=fields["u_tend"], v_tend=fields["v_tend"])
        found = pert.get("u_scaling")
    assert np.array_equal(u[0], u[-1]) == ("x" in periodic)
    assert np.array_equal(v[:, 0], v[:, -1]) == ("y" in periodic)

    indices, expected = np.indices((26, 19)), np.zeros(found.shape)
    for point in product(range(26), range(19)):
        distance, edge = 0, np.inf
        for axis, at, index, n, d in zip("xy", point, indices, (26, 19), (2200, 3100), strict=True):
            apart = np.abs(index - at)
            distance = np.maximum(
                distance, d * (np.minimum(apart, n - apart) if axis in periodic else apart)
            )
            edge = edge if axis in periodic else min(edge, d * min(at, n - 1 - at))
        expected[point] = np.abs(fields["u_tend"])[
            (distance < half_width) & (distance <= edge)
        ].mean(0)
    weather.assert_close(found, expected)


@pytest.mark.parametrize("periodic", ["z", "xx", True, "x y"])
def test_other_axes_are_refused(periodic):
    with pytest.raises(ampt.AmptError, match="must be '', 'x', 'y' or 'xy'"):
        weather.grid(periodic=periodic)


def test_a_replayed_window_is_close_to_the_controls_and_has_no_seam(tmp_path):
    grid, fields, found = weather.grid(periodic="xy"), weather.state(), {}
    for mode in ("record", "replay"):
        general = f"fields = 'u', scaling_mode = '{mode}', scaling_path = '{tmp_path}/s.nc'"
        with weather.perturber(general, "&ampt_field name = 'u', window = 25e3 /", on=grid) as pert:
            weather.increments(pert, fields)
            found[mode] = pert.get("u_scaling", stagger="x")
    assert np.array_equal(found["replay"][0], found["replay"][-1])
    error = found["replay"] / found["record"] - 1
    for part in (error, error[-3:], error[:, -2:]):  # everywhere, and next to each seam
        assert 0 < np.sqrt(np.mean(part**2)) < 0.02
