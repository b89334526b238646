"""Level means and windows on columns, against plain means weighted by area."""

from dataclasses import replace

import numpy as np
import pytest

from support import meshes, weather
from support.meshes import RADIUS, Layout, Mesh


def scaling(mesh, tendency, window, length, mask=None):
    layout = Layout(np.random.default_rng(0).permutation(len(mesh)), 24, "xzy")
    mesh = replace(mesh, levels=100.0 * np.arange(tendency.shape[1]))
    groups = (
        f"&ampt_field name = 'u', window = {window}, length_scale = {length}, vertical_scale = 0 /"
    )
    fields = {"u": np.zeros(tendency.shape), "u_tend": tendency}
    fields |= {} if mask is None else {"u_mask": mask}
    with weather.perturber("fields = 'u'", groups, on=mesh.columns(layout)) as pert:
        pert.step(0, 20, **{name: layout.field(values) for name, values in fields.items()})
        return layout.unpack(pert.get("u_scaling"))


def plain_window(mesh, tendency, half_width, at, mask=True):
    """A square on a plane, and a disc of that area on the Earth."""
    every, means = np.arange(len(mesh)), []
    for column in at:
        if mesh.period is None:
            inside = 2 * np.pi * (1 - np.cos(mesh.distance(column, every) / RADIUS))
            inside = inside < (2 * half_width / RADIUS) ** 2
        else:
            inside = np.abs(mesh.offsets(column, every)).max(axis=0) < half_width
        weights = (mesh.area * inside)[:, None] * mask
        means.append(
            np.where(mask, weights * np.abs(tendency), 0).sum(axis=0) / weights.sum(axis=0)
        )
    return np.array(means)


def relative_rms(found, expected):
    return np.sqrt(np.mean((found - expected) ** 2) / np.mean(expected**2))


@pytest.mark.parametrize("mesh", [meshes.stretched, meshes.icon_limited, meshes.lon_lat])
@pytest.mark.parametrize("window", [0, 3e7])
def test_level_means_are_weighted_by_area(mesh, window):
    mesh = mesh()
    tendency, mask = mesh.state()["u_tend"], mesh.state(1)["u"] > 8
    expected = np.average(np.abs(tendency), 0, mesh.area)
    assert np.allclose(scaling(mesh, tendency, window, 3e6), expected, rtol=1e-9, atol=0)
    weights = mesh.area[:, None] * mask
    expected = np.where(mask, np.average(np.abs(tendency), 0, weights), 0)
    found = scaling(mesh, np.where(mask, tendency, np.nan), window, 3e6, mask)
    assert np.allclose(found, expected, rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    ("mesh", "window"),
    [
        (meshes.stretched, 60e3),
        (meshes.icon_torus, 25e3),
        (meshes.icon_torus, 70e3),  # all the way round one axis
        (lambda: meshes.icon_limited().moved(0, 90), 300e3),
        (meshes.icon_globe, 1500e3),
        (meshes.voronoi, 7000e3),
        (meshes.lon_lat, 2000e3),
    ],
)
def test_a_window_on_a_smooth_field(mesh, window):
    mesh = mesh()
    if mesh.period is None:
        x, y = mesh.vectors().T[:2] * min(8, RADIUS / window / 2)
    else:
        x, y = (
            2 * np.pi * v / (p or 6e5)
            for v, p in zip((mesh.first, mesh.second), mesh.period, strict=True)
        )
    tendency = 1e-4 * np.stack(
        [2 + np.sin(x + 1) * (1 + np.cos(y) / 2), -2 + np.sin(y - x)], axis=1
    )
    at = np.append(np.argsort(np.abs(mesh.second))[-130::10], np.arange(0, len(mesh), 37))
    found, expected = (
        scaling(mesh, tendency, window, 4 * window),
        plain_window(mesh, tendency, window, at),
    )
    print(f"smooth: {relative_rms(found[at], expected):.4f}")
    assert relative_rms(found[at], expected) < 0.03
    assert relative_rms(found[at[:13]], expected[:13]) < 0.03  # at the poles, or at the edge
    assert relative_rms(expected.mean(axis=0), expected) > 0.03


def test_a_window_leaves_out_masked_points():
    mesh = meshes.icon_torus()
    mask = np.stack([mesh.first > mesh.first.mean(), mesh.second > mesh.second.mean()], axis=1)
    found = scaling(mesh, np.where(mask, -3e-4, 1e20), 30e3, 50e3, mask)
    assert np.allclose(found, np.where(mask, 3e-4, 0), rtol=1e-6, atol=0)


@pytest.mark.parametrize("kind", ["its own points", "triangles", "fourfold"])
def test_a_window_on_the_storm(storm, kind):
    tendency = storm[1]["qv_tend"]
    i, j = np.indices(tendency.shape[:2]).reshape(2, -1)
    mesh = Mesh(2200.0 * i, 2200.0 * j, np.full(len(i), 2200.0**2), (0, 0))
    if kind != "its own points":
        mesh = (
            meshes.icon_torus(38, 34, 4000.0)
            if kind == "triangles"
            else meshes.stretched(3000, 60e3)
        )
        mesh = replace(mesh, period=(0, 0))
        i, j = (np.rint((v - v.min()) / 2200).astype(int) for v in (mesh.first, mesh.second))
    tendency, at = tendency[i, j], np.arange(0, len(mesh), 11)
    found, expected = (
        scaling(mesh, tendency, 35e3, 35e3)[at],
        plain_window(mesh, tendency, 35e3, at),
    )
    print(f"storm, {kind}: {relative_rms(found, expected):.4f}")
    assert relative_rms(found, expected) < 0.12
