"""The winds as a vector field: its divergent share, and its smoothness across a pole."""

import ducc0
import numpy as np
import pytest

from ampt import AmptError
from support import meshes, weather
from support.meshes import Mesh


def winds(grid, shape, share, length, count, fields="'u','v'", more=""):
    """Snapshots that are all but independent."""
    scales = f"length_scale = {length}, vertical_scale = 0, time_scale = 300"
    groups = f"&ampt_field name = {fields}, {scales}, scaling_min = 1, scaling_max = 1 / {more}"
    with weather.perturber(f"fields = 'u','v', divergent_share = {share}", groups, on=grid) as pert:
        for snapshot in range(count):
            pert.step(1200.0 * snapshot, 1.0, u=np.zeros(shape), v=np.zeros(shape))
            yield pert.get("u_pattern"), pert.get("v_pattern")


@pytest.mark.parametrize("share", [0, 0.2, 0.5, 1])
def test_the_share_on_a_plane(share):
    grid = weather.grid(150, 101, 2000.0, 3000.0, [0], periodic="xy")
    kx, ky = np.fft.fftfreq(150, 2000.0)[:, None], np.fft.fftfreq(101, 3000.0)
    divergent, total, variances = 0, 0, []
    for u, v in winds(grid, (150, 101, 1), share, 20e3, 80):
        variances.append([np.mean(u**2), np.mean(v**2)])
        u, v = np.fft.fft2(u - u.mean()), np.fft.fft2(v - v.mean())
        divergent += (abs(kx * u + ky * v) ** 2 / np.maximum(kx**2 + ky**2, 1e-30)).sum()
        total += (abs(u) ** 2 + abs(v) ** 2).sum()
    assert divergent / total == pytest.approx(share, abs=0.02)
    assert np.mean(variances, axis=0) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("share", [0, 0.3, 0.5, 1])
def test_the_share_on_the_sphere(share):
    mesh = meshes.lon_lat(2.0)
    mesh = Mesh(mesh.first, mesh.second, mesh.area, levels=np.zeros(1))
    energy, variances = np.zeros(2), []
    for u, v in winds(mesh.columns(), (len(mesh), 1), share, 1200e3, 40):
        variances.append([np.average(part**2, weights=mesh.area) for part in (u, v)])
        wind = np.array([-v, u]).reshape(2, 91, 180)[:, ::-1].copy()  # southward and eastward
        modes = ducc0.sht.analysis_2d(map=wind, spin=1, lmax=80, geometry="CC")
        energy += 2 * (abs(modes) ** 2).sum(axis=1) - (abs(modes[:, :81]) ** 2).sum(axis=1)
    assert energy[0] / energy.sum() == pytest.approx(share, abs=0.02)
    assert np.mean(variances, axis=0) == pytest.approx(1, abs=0.06)


def cartesian(mesh, u, v):
    lon, lat = np.radians(mesh.first), np.radians(mesh.second)
    east = np.array([-np.sin(lon), np.cos(lon), 0 * lon])
    north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    return (u * east + v * north).T


@pytest.mark.parametrize("pole", [90, -90])
@pytest.mark.parametrize("kind", ["limited area", "globe"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_the_wind_is_one_vector_at_a_pole_and_smooth_around_it(pole, kind, share):
    base = meshes.voronoi() if kind == "globe" else meshes.icon_limited().moved(40, pole * 0.95)
    lon, lat = np.meshgrid(np.arange(0, 360, 30), pole * (1 - np.array([0, 0.2]) / 90))
    parts = zip((base.first, base.second, base.area), (lon, lat, np.full(24, 1e8)), strict=True)
    mesh = Mesh(*(np.append(extra, own) for own, extra in parts), levels=np.zeros(1))
    found = [
        cartesian(mesh, *uv)[:24] for uv in winds(mesh.columns(), (len(mesh), 1), share, 1e6, 10)
    ]
    away = np.array(found) - np.array(found)[:, :1]
    assert np.std(found) > 0.4
    assert np.abs(away[:, :12]).max() < 0.003
    assert np.sqrt(np.mean(away[:, 12:] ** 2)) < 0.06


def test_a_rotational_wind_has_no_divergence_around_a_pole():
    """On a map of our own, which has other axes than ampt's."""
    x, y = np.meshgrid(*[np.arange(-40, 41) * 20e3] * 2, indexing="ij")
    lon, lat = np.arctan2(y, x + 3e5), 90 - np.degrees(np.hypot(x + 3e5, y) / meshes.RADIUS)
    mesh = Mesh(np.degrees(lon).ravel(), lat.ravel(), np.full(x.size, 4e8), levels=np.zeros(1))
    squares = np.zeros(2)
    for u, v in winds(mesh.columns(), (x.size, 1), 0, 400e3, 5):
        along_x, along_y = cartesian(mesh, u, v).T[:2].reshape(2, 81, 81)
        (ux, uy), (vx, vy) = np.gradient(along_x), np.gradient(along_y)
        squares += np.mean((ux + vy) ** 2), np.mean((vx - uy) ** 2)
    assert squares[0] < 0.02 * squares[1]


def test_independent_winds_keep_scales_of_their_own_on_the_globe():
    mesh = meshes.lon_lat(2.0)
    other = "&ampt_field name = 'v', length_scale = 3e6, vertical_scale = 0, scaling_max = 0 /"
    u, v = next(winds(mesh.columns(), (len(mesh), 8), 0.5, 1e6, 1, "'u'", other))
    assert np.diff(u).std() > 2 * np.diff(v).std() > 0


def test_both_take_the_mean_of_their_scalings():
    fields = weather.state()
    tendencies = {"u_tend": np.full((26, 19, 8), 3e-4), "v_tend": np.full((26, 19, 8), -1e-4)}
    with weather.perturber("fields = 'u','v', divergent_share = 0") as pert:
        added = weather.increments(pert, fields | tendencies)
        for name in "uv":
            weather.assert_close(added[name], 20 * 0.75 * 2e-4 * pert.get(f"{name}_pattern"))
            assert pert.get(f"{name}_scaling") == pytest.approx(2e-4)


@pytest.mark.parametrize(
    ("general", "groups", "message"),
    [
        ("divergent_share = 20", "", "must lie between 0 and 1"),
        ("divergent_share = 0, fields = 'u'", "", "needs both 'u' and 'v'"),
        ("divergent_share = 0", "&ampt_field name = 'v', kappa = 1 /", "differ in kappa"),
    ],
)
def test_winds_that_cannot_be_one_vector_are_refused(general, groups, message):
    with pytest.raises(AmptError, match=message):
        weather.config(general, groups)
