"""Windows where the mesh is refined, leaves most of its chart empty, or is as coarse as they."""

import tracemalloc

import numpy as np
import pytest

from ampt._geometry.charts import Globe, Plane
from ampt._geometry.columns.binned_means import BinnedMeans
from ampt._parallel import Team
from geometry.columns.test_means import plain_window, relative_rms, scaling
from support import meshes, weather
from support.meshes import RADIUS


@pytest.mark.parametrize("window", [10e3, 35e3])
@pytest.mark.parametrize("centre", [(10, 45), (0, 90)])
def test_in_the_fine_part_of_a_globe(window, centre, storm):
    mesh, fine = meshes.refined(*centre)
    tendency = np.full((len(mesh), storm[1]["qv_tend"].shape[2]), 1e-7)
    i, j = (np.indices(fine.shape).reshape(2, -1) * 3000 / 2200).astype(int)
    tendency[fine.ravel()] = np.pad(storm[1]["qv_tend"], [(0, 99), (0, 99), (0, 0)], "wrap")[i, j]
    at = fine[::4, ::4].ravel()
    found, expected = (
        scaling(mesh, tendency, window, 2e6)[at],
        plain_window(mesh, tendency, window, at),
    )
    print(f"refined, {window:g}: {relative_rms(found, expected):.4f}")
    assert relative_rms(found, expected) < 0.1


@pytest.mark.parametrize("latitude", [0, 90])
def test_a_mild_refinement_is_found_at_a_pole_too(latitude):
    fine = meshes.patch(50, 50, 25e3).moved(0, latitude)
    mesh = meshes.joined(fine, meshes.voronoi())
    window, at = 1.4 * np.sqrt(mesh.area.mean()), np.arange(0, len(fine), 7)
    x, y, z = mesh.vectors().T * RADIUS / window
    tendency = np.exp(2 * np.sin(3 * (x + z)) * np.sin(3 * y))[:, None] * 1e-5
    found = scaling(mesh, tendency, window, 2e6)[at]
    assert relative_rms(found, plain_window(mesh, tendency, window, at)) < 0.1


def test_a_grid_of_latitudes_and_longitudes_does_not_count_as_refined():
    """It keeps the bins, and so the bits, of release 0.2."""
    groups = "&ampt_field name = 'u', length_scale = 3e6, window = 600e3 /"
    with weather.perturber("fields = 'u'", groups, on=meshes.lon_lat().columns()) as pert:
        assert "bins along x" in pert._run.state.scalings.windows["u"].samples()


def test_copies_of_a_column_keep_their_scaling_through_a_restart(tmp_path):
    mesh = meshes.voronoi().part(np.append(np.arange(4000), 77))
    groups = f"&ampt_field name = 'u', length_scale = 3e6, window = {mesh.area.min() ** 0.5} /"
    with weather.perturber("fields = 'u'", groups, on=mesh.columns()) as pert:
        pert.step(0, 20, **mesh.state())
        pert.save(path := tmp_path / "restart.nc")
        with weather.perturber("fields = 'u'", groups, on=mesh.columns(), restart=path) as again:
            assert np.array_equal(again.get("u_scaling"), pert.get("u_scaling"))


@pytest.mark.parametrize("mesh", [meshes.strip, meshes.sites])
def test_the_cost_follows_the_columns(mesh):
    mesh = mesh()
    tendency = 1e-4 * (2 + np.sin(mesh.first * 2) * np.cos(mesh.second * 3))[:, None] * np.ones(20)
    tracemalloc.start()
    try:
        found, peak = scaling(mesh, tendency, 35e3, 5e6), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20e6 + 10 * tendency.nbytes
    at = np.arange(0, len(mesh), 97)
    assert relative_rms(found[at], plain_window(mesh, tendency, 35e3, at)) < 0.02


@pytest.mark.parametrize("mesh", [meshes.icon_globe, meshes.icon_torus, meshes.voronoi])
@pytest.mark.parametrize("spacing", [np.min, np.mean])
def test_a_window_of_one_spacing_gives_each_point_its_own_tendency(mesh, spacing):
    mesh = mesh()
    window, mask = float(np.sqrt(spacing(mesh.area))), mesh.state(1)["u"] > 8
    tendency = np.where(mask, mesh.state()["u_tend"], np.nan)
    found = scaling(mesh, tendency, window, 8 * window, mask)
    assert np.allclose(found, np.where(mask, np.abs(tendency), 0), rtol=1e-7, atol=0)


def test_so_it_does_in_the_coarse_part_of_a_mesh():
    mesh, fine = meshes.refined(10, 45)
    tendency, coarse = mesh.state()["u_tend"], mesh.area > 1e10
    found = scaling(mesh, tendency, 35e3, 2e6)
    assert np.allclose(found[coarse], np.abs(tendency[coarse]), rtol=1e-7, atol=0)
    assert relative_rms(found[fine.ravel()], np.abs(tendency[fine.ravel()])) > 0.5


@pytest.mark.parametrize("seed", range(12))
def test_the_moving_window_against_plain_sums_of_the_bins(seed):
    random = np.random.default_rng(seed)
    periodic = tuple(random.random(2) < 0.6)
    chart = Globe(1.0) if seed % 3 == 0 else Plane((0, 0), (2 * np.pi, np.pi), periodic)
    bins = chart.bins(random.uniform(0.2, 1.7), random.uniform(0.05, 0.5))
    x, y = random.random((2, 150)) ** 2 * [[2 * np.pi], [np.pi]]
    owned, weights = np.ones((150, 1), bool), random.uniform(0.5, 1, (150, 1, 1))
    values, counted = random.standard_normal((150, 1, 19)), random.random((150, 1, 19)) < 0.8
    binned = BinnedMeans(Team(None), bins, owned, (x, y), weights, owned, snapped=False)
    found = np.empty((len(binned.stencil.nodes), 19), np.float32)
    binned.on_nodes(values, np.abs(values).max(axis=(0, 1)), counted, found)

    (rows, count), half = bins.shape, bins.spanned // 2
    row, column = np.divmod(bins.nearest((x, y)), count)
    for node, means in zip(binned.stencil.nodes, found, strict=True):
        n, east = row - node // count + half, np.abs(column - node % count)
        n, east = (
            n % rows if bins.y.wraps else n,
            np.minimum(east, count - east) if bins.x.wraps else east,
        )
        reach = bins.reach(np.array([node // count]))[0, n.clip(0, bins.spanned - 1)]
        share = (weights * counted)[(n >= 0) & (n < bins.spanned) & (east <= reach)]
        inside = np.abs(values)[(n >= 0) & (n < bins.spanned) & (east <= reach)]
        expected = (share * inside).sum(axis=(0, 1)) / np.maximum(1e-30, share.sum(axis=(0, 1)))
        assert np.allclose(means, expected, rtol=1e-6, atol=0)
