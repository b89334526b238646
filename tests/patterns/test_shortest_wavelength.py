"""A pattern without its short waves, against the integral of its own spectrum."""

import re
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import integrate, optimize, special

from ampt import AmptError
from ampt._patterns import theory
from patterns.test_pattern_covariance import Exact
from support import meshes, weather
from support.covariance import INTERVAL, TIME_SCALE, ColumnCovariance

LEVELS = np.array([20.0, 700, 1900, 3300])


def plain_correlation(across, apart, cut, is_3d, radius=None):
    """`apart` is in height and time. All is in scales, a sphere's `radius` too."""
    c, across = 1.257151 if is_3d else 1.678347, np.asarray(across)[..., None]
    if radius:
        degree = np.arange(2 * np.pi * radius / cut)
        k = np.sqrt(degree * (degree + 1)) / radius
        weight = (2 * degree + 1) * (k <= 2 * np.pi / cut)
        shape = special.eval_legendre(degree.astype(int), np.cos(across / radius))
    else:
        k = (np.arange(400) + 0.5) / 400 * 2 * np.pi / cut
        weight, shape = k, special.j0(k * across)
    x = np.maximum(1e-9, np.sqrt(c * c + k * k) * np.asarray(apart)[..., None])
    decay = x * x * special.kv(2, x) / 2 if is_3d else np.exp(-x) * (1 + x + x * x / 3)
    weight = weight * (c * c + k * k) ** -(2 if is_3d else 2.5)
    return (weight * shape * decay).sum(axis=-1) / weight.sum()


@pytest.mark.parametrize("height", [3000, 0])
@pytest.mark.parametrize("cut", [0.3, 0.64, 1.5, 3.25, 8])
@pytest.mark.parametrize(
    ("make", "length"), [(lambda: meshes.lon_lat(3.75), 800e3), (meshes.stretched, 20e3)]
)
def test_variance_and_correlation_on_columns(make, length, cut, height):
    mesh, random = replace(make(), levels=LEVELS), np.random.default_rng(0)
    exact = ColumnCovariance(mesh, length, height, f"shortest_wavelength = {cut * length}")
    every, centres = np.arange(len(mesh)), [0, len(mesh) // 2, *random.choice(len(mesh), 4)]
    near = [np.argsort(mesh.distance(every, centre))[:160:2] for centre in centres]
    a, b = np.repeat(centres, 120), np.hstack([near, random.choice(every, (6, 40))]).ravel()
    assert np.abs(exact(every, every, (0, 0)) - 1).max() < 0.02
    radius, across = None if mesh.period else meshes.RADIUS / length, mesh.distance(a, b) / length
    for levels, lag in product([(0, 0), (3, 1)] if height else [(0, 0)], (0, 2)):
        apart = np.hypot(np.ptp(LEVELS[list(levels)]) / (height or 1), lag * INTERVAL / TIME_SCALE)
        expected = plain_correlation(across, apart, cut, height > 0, radius)
        assert np.abs(exact(a, b, levels, lag) - expected).max() < 0.05


@pytest.mark.parametrize(
    ("spacing", "cut"),
    [(2200, 0.6), (2200, 4), (20e3, 1.6), (45e3, 3.6), (100e3, 4), (100e3, 7)],
)
def test_variance_and_correlation_on_a_grid(spacing, cut):
    grid, random = weather.grid(90, 40, spacing, spacing, LEVELS), np.random.default_rng(0)
    exact = Exact(grid, 50e3, 3000, more=f"shortest_wavelength = {cut * 50e3}")
    here = np.array([random.integers(n, size=3000) for n in exact.shape])
    near = np.clip(here + random.integers(-4, 5, here.shape), 0, np.c_[[89, 39, 3]])
    covariance = exact.on_lattice()
    assert np.abs(exact.covariance(covariance, here, here) - 1).max() < 0.02
    for there in (near, here[:, ::-1]):
        across = np.hypot(*(here - there)[:2]) * spacing / 50e3
        expected = plain_correlation(
            across, abs(LEVELS[here[2]] - LEVELS[there[2]]) / 3e3, cut, True
        )
        assert np.abs(exact.covariance(covariance, here, there) - expected).max() < 0.05


@pytest.mark.parametrize(("spacing", "cut"), [(35e3, 2.4), (100e3, 4), (100e3, 6.7)])
def test_a_nest_interpolates_from_the_coarsest_lattices(spacing, cut):
    groups = f"""&ampt_field name = 'xi', vertical_scale = 0, time_scale = 60, length_scale = 50e3
        shortest_wavelength = {cut * 50e3} /"""
    general = "fields = '', patterns = 'xi', pattern_interval = 600"
    outer = weather.grid(60, 60, spacing, spacing, LEVELS)
    inner = weather.grid(160, 160, spacing / 3, spacing / 3, LEVELS, origin=(spacing, spacing))
    with (
        weather.perturber(general, groups, on=outer) as parent,
        weather.perturber(general, groups, on=inner, parent=parent) as nest,
    ):
        xi = []
        for time in range(0, 60_000, 600):
            nest.renew(time, 600)
            xi.append(nest.get("xi_pattern").reshape(160, 160))
    xi, lags = np.array(xi), np.arange(1, 10)
    assert (xi**2).mean() == pytest.approx(1, abs=0.05)
    found = [(xi[:, n:] * xi[:, :-n]).mean() / (xi**2).mean() for n in lags]
    assert found == pytest.approx(
        plain_correlation(lags * spacing / 150e3, 0, cut, False), abs=0.07
    )


@pytest.mark.parametrize(("length", "cut"), [(49e3, 200e3), (99e3, 190e3)])
def test_a_scale_below_the_spacing_needs_waves_that_the_grid_resolves(length, cut):
    groups = f"&ampt_field name = 'u', length_scale = {length}, shortest_wavelength = {cut} /"
    with pytest.raises(AmptError, match="is below the grid spacing"):
        weather.perturber("fields = 'u'", groups, on=weather.grid(30, 30, 100e3, 100e3))


@pytest.mark.parametrize("name", ["t", "u"])
def test_a_global_pattern_has_the_long_waves_and_no_short_ones(name):
    """The shortest is degree 20, which is also the highest wavenumber round the equator."""
    mesh = replace(meshes.lon_lat(2.0), levels=LEVELS)
    groups = f"""&ampt_field name = '{name}', length_scale = 500e3, shortest_wavelength = 1950e3,
        scaling_min = 1, scaling_max = 1 /"""
    with weather.perturber(f"fields = '{name}'", groups, on=mesh.columns()) as pert:
        pert.renew(0, 60)
        xi = pert.get(f"{name}_pattern").reshape(91, 180, 4)
    power = (np.abs(np.fft.rfft(xi[40:51], axis=1, norm="forward")) ** 2).mean(axis=(0, 2))
    assert power[17:21].min() > 1e-3
    assert power[21:].sum() < 1e-3
    assert np.average(xi.reshape(-1, 4) ** 2, 0, mesh.area).mean() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("height", [3000, 0])
def test_the_log_gives_the_scales_that_result(height, capsys):
    own = f"vertical_scale = {height}, time_scale = 4000, shortest_wavelength = 150e3"
    weather.perturber("fields = 'u'", f"&ampt_field name = 'u', {own} /", quiet=False).finalize()
    (line,) = re.findall("pattern u: without waves below 150000 m.*", capsys.readouterr().out)
    across = optimize.brentq(lambda r: plain_correlation(r, 0, 3, height > 0) - 0.5, 0.5, 3)
    apart = optimize.brentq(lambda r: plain_correlation(0, r, 3, height > 0) - 0.5, 0.5, 3)
    expected = [50e3 * across, *[height * apart] * (height > 0), 4000 * apart]
    assert list(map(float, re.findall(r"= (\d+)", line))) == pytest.approx(expected, rel=0.005)
    assert across > 1.2


def test_the_typical_wavenumber():
    c, most = 1.257151, 2 * np.pi / 3
    moments = [
        integrate.quad(lambda k, n=n: k**n / (c * c + k * k) ** 2, 0, most)[0] for n in (3, 1)
    ]
    assert theory.typical_wavenumber(3, True) == pytest.approx(np.sqrt(np.divide(*moments)), 1e-4)


@pytest.mark.parametrize("cut", [12500, 300])
def test_up_to_a_quarter_of_the_scale_it_changes_no_bit(cut):
    def pattern(more):
        with weather.perturber("patterns = 'xi'", f"&ampt_field name = 'xi', {more} /") as pert:
            return pert.get("xi_pattern")

    assert np.array_equal(pattern(f"shortest_wavelength = {cut}"), pattern("stddev = 1"))
    groups = f"&ampt_field name = 't', shortest_wavelength = {cut} /"
    assert len(weather.config("", groups).warnings()) == (cut < 12500)


@pytest.mark.parametrize(
    ("on", "settings", "message"),
    [
        (weather.grid, "shortest_wavelength = 6e6", "over 100 times length_scale = 50000"),
        (weather.grid, "shortest_wavelength = 0", "must be greater than 0"),
        (lambda: weather.grid(periodic="xy"), "shortest_wavelength = 6e4", "has 58900 m"),
        (
            lambda: meshes.lon_lat().columns(),
            "length_scale = 1e6, shortest_wavelength = 3e7",
            "no wave",
        ),
    ],
)
def test_what_is_refused(on, settings, message):
    with pytest.raises(AmptError, match=f"&ampt_field 'u': shortest_wavelength.*{message}"):
        weather.perturber("fields = 'u'", f"&ampt_field name = 'u', {settings} /", on=on())
