"""The factors of docs/how-to/other-models.md, from the spectrum that each model draws."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.legendre import legval
from scipy.optimize import brentq

import ampt
from support import meshes, weather
from support.meshes import RADIUS

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/how-to/other-models.md").read_text()
DEGREES = np.arange(1000.0)
LAPLACIAN = DEGREES * (DEGREES + 1) / RADIUS**2


def stated(setting):
    return pytest.approx(float(re.search(rf"([\d.e]+) × `{setting}`", PAGE)[1]), rel=0.01)


def example(name):
    return ampt.Config.read(ROOT / "examples" / "namelists" / f"{name}.nml")


def first_half(correlation):
    """In steps of the array."""
    after = np.argmax(correlation < 0.5)
    return after - (0.5 - correlation[after]) / (correlation[after - 1] - correlation[after])


def half_on_sphere(by_degree):
    return brentq(lambda r: legval(np.cos(r / RADIUS), by_degree) / by_degree.sum() - 0.5, 0, 5e6)


def half_on_plane(by_mode):
    covariance = np.fft.ifft2(by_mode).real[0]
    return first_half(covariance / covariance[0])


def ifs(length):
    """Each of a degree's 2n + 1 harmonics has the same variance."""
    return half_on_sphere((2 * DEGREES + 1) * np.exp(-(length**2) * LAPLACIAN / 2))


def ufs_spectrum(length):
    """By degree, with variance 1. Its noise is divided by √(2n + 1), and it has no degree 0."""
    variance = (DEGREES > 0) * np.exp(-(length**2) * LAPLACIAN / 2)
    return variance / variance.sum()


def gaussian_spectrum(length_scale):
    variance = (2 * DEGREES + 1) * np.exp(-(length_scale**2) * LAPLACIAN / (4 * np.log(2)))
    return variance / variance.sum()


def summed(spectrum, stddevs, lengths):
    return sum(s**2 * spectrum(length) for s, length in zip(stddevs, lengths, strict=True))


def misfit(one, other, reach=1e7):
    """The greatest difference between two spectra's correlations."""
    cosines = np.cos(np.linspace(0, reach, 200) / RADIUS)
    return np.abs(legval(cosines, one / one.sum() - other / other.sum())).max()


def wrf_waves(points):
    """Cycles per grid length of each mode, and which of them WRF draws."""
    k = np.hypot(np.fft.fftfreq(points)[:, None], np.fft.fftfreq(points))
    return np.maximum(k, 1e-9), (k > 0) & (k * points < points // 2 - 4.5)


def test_the_ifs():
    assert ifs(500e3) / 500e3 == stated("XLCOR_SDT")
    sppt = example("IFS-SPPT").sppt
    assert sppt.length_scale == pytest.approx([ifs(n) for n in (500e3, 1e6, 2e6)], rel=0.01)
    assert sppt.time_scale == pytest.approx(np.log(2) * 3600 * np.array([6, 72, 720]), rel=0.01)
    spp = example("SPP").field("mixing_length")
    assert [spp.length_scale, spp.time_scale] == pytest.approx([ifs(200e3), 29944], rel=0.01)
    assert sppt.shape == spp.shape == "gaussian"


def test_the_ufs():
    assert half_on_sphere(ufs_spectrum(500e3)) / 500e3 == stated("sppt_lscale")
    rows = re.findall(r"^\| (\d+ km \|.*)", PAGE, re.M)
    assert len(rows) == 6
    for row in rows:
        km, factor, misfit_of_one, *two = map(float, re.findall(r"[\d.]+", row))
        length, reach = 1e3 * km, min(12e3 * km, 1e7)
        theirs, ours = ufs_spectrum(length), gaussian_spectrum(factor * length)
        assert half_on_sphere(theirs) / length == pytest.approx(factor, abs=0.006)
        assert misfit(theirs, ours, reach) == pytest.approx(misfit_of_one, abs=0.006)
        if two:
            ours = summed(gaussian_spectrum, two[:2], length * np.array(two[2:4]))
            assert ours.sum() == pytest.approx(1, abs=0.01)
            assert misfit(theirs, ours, reach) == pytest.approx(two[4], abs=0.006)


@pytest.mark.parametrize("lag", [0, 6, 72, 720, 8760], ids="{} h".format)
def test_gefs_s_sppt_has_the_covariance_of_its_five_scales(lag):
    sppt, hours = example("GEFS").sppt, np.array([6, 72, 720, 2160, 8760])
    stddevs = np.array([0.8, 0.4, 0.2, 0.08, 0.04]) * np.exp(-lag / hours / 2)
    theirs = summed(ufs_spectrum, stddevs, [500e3, 1e6, 2e6, 2e6, 2e6])
    stddevs = sppt.stddev * 0.5 ** (lag * 3600 / np.array(sppt.time_scale) / 2)
    ours = summed(gaussian_spectrum, stddevs, sppt.length_scale)
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.01)
    assert half_on_sphere(ours) == pytest.approx(half_on_sphere(theirs), rel=0.02)
    assert misfit(ours, theirs) < (0.1 if lag else 0.03)


def test_gefs_in_a_global_host(capsys):
    """The sizes are UFS's formulas, at σ = 0.9, 0.5, 0.3 and 0.01."""
    mesh, dt = replace(meshes.lon_lat(2.0), levels=np.array([880.0, 5480, 9e3, 31e3])), 900.0
    ones, config = np.ones((len(mesh), 4)), example("GEFS")
    p, tendency = 1e5 * ones * [0.9, 0.5, 0.3, 0.01], 1e-5 * ones
    diss_est = 0.5 * ones * (mesh.second < 0)[:, None]
    dissipation = 0.00157 * diss_est / np.sqrt(dt)
    inputs = {"p": p, "u_ampt_tend": dissipation, "v_ampt_tend": dissipation}
    inputs |= {f"{name}_tend": tendency for name in "tuv"} | {"qv_tend": 1e-5 * tendency}
    sppt, skeb, shum = [], [], []
    for member in range(1, 7):
        t, u, v, qv = 280 * ones, 0 * ones, 0 * ones, 1e-4 * ones
        with ampt.Perturber(config, mesh.columns(), member=member, start_date=weather.DATE) as pert:
            pert.step(0.0, dt, t=t, u=u, v=v, qv=qv, **inputs)
            shum.append((pert.get("shum_factor") - 1) * dt / 3600)
        sppt.append((t - 280) / (dt * tendency))
        skeb += [wind - (t - 280) for wind in (u, v)]

    def rms(samples, where=True):
        return np.sqrt(np.average(np.square(samples).mean(0), 0, mesh.area * where))

    logit = np.tanh(np.random.default_rng(0).normal(0, 0.921, 10**5) / 2).std()
    below_top = np.array([1, 1, 1, 0])
    assert np.abs(sppt).max() < 1
    assert rms(sppt) == pytest.approx(logit * below_top, rel=0.1)
    wind = 0.6 * 0.00222 * np.sqrt(dt / 2) * 0.5
    assert rms(skeb, mesh.second < -10) == pytest.approx(wind * below_top, rel=0.1)
    assert rms(skeb, mesh.second > 10).max() < 1e-6 * wind
    assert rms(shum) == pytest.approx(0.001 * np.exp([-0.5, -2.5, -np.inf, -np.inf]), rel=0.1)
    assert "warning" not in capsys.readouterr().out
    assert not config.warnings()


def test_wrf():
    k, drawn = wrf_waves(400)
    assert half_on_plane(drawn * np.exp(-((2 * np.pi * 8 * k) ** 2))) / 8 == stated(
        "lengthscale_sppt"
    )


def test_wrf_s_backscatter():
    k, drawn = wrf_waves(400)
    quadrant = np.zeros(k.shape, bool)
    quadrant[:200, :200] = True

    def variance(power, kept):
        """12 B/τ, for B = 1. WRF takes a quadrant's sum 4 times, and cuts its noise at 3σ."""
        return 12 / 10800 * 0.973 * (power * kept).sum() / (4 * (power * quadrant).sum())

    config, kept = example("WRF-SKEBS"), k < 1 / 8
    wind, heat = drawn * k ** (2 - 2 * 1.83), drawn * k ** (-2 * 1.83)
    for name, half, square in [
        ("u", half_on_plane(wind * kept), 1e-5 * variance(wind, kept) / 2),
        ("t", half_on_plane(heat), 1e-6 * 300 / 1006 * variance(heat, True)),
    ]:
        own = config.field(name)
        assert own.length_scale == pytest.approx(12e3 * half, rel=0.05)
        assert own.kappa * own.scaling_min == pytest.approx(np.sqrt(square), rel=0.05)


def test_the_backscatter_needs_no_tendency_and_its_wind_no_divergence():
    grid = weather.grid(200, 200, 12e3, 12e3, [0], periodic="xy")
    u, v, t = np.zeros((3, 200, 200, 1))
    with ampt.Perturber(example("WRF-SKEBS"), grid, member=1, start_date=weather.DATE) as pert:
        pert.step(0.0, 1.0, u=u, v=v, t=t)
    assert np.std([u, v]) == pytest.approx(5.5e-5, rel=0.1)
    (ux, uy), (vx, vy) = np.gradient(u[:, :, 0]), np.gradient(v[:, :, 0])
    assert np.var(ux + vy) < 0.02 * np.var(vx - uy)


def test_linear_interpolation_as_in_cosmo_and_icon():
    tent = 1 - np.abs(np.linspace(-1, 1, 2001))
    covariance = np.correlate(tent, tent, "full")[2000:]
    spacings = first_half(covariance / covariance[0]) / 1000
    assert spacings == stated("hinc_rn")
    assert spacings * np.radians(RADIUS) == stated("dlat_rn")


@pytest.mark.parametrize("setting", ["timescale_sppt", "sppt_tau", "TAU_SDT"])
def test_an_autoregression_in_time(setting):
    assert np.log(2) == stated(setting)


def test_wrf_on_small_domains():
    """It normalises by a quadrant's modes, and so counts those on the axes twice."""
    rows = re.findall(r"\| (\d+) km wide \| ([\d.]+) \| (\d+) km \|", PAGE)
    assert len(rows) == 4
    for width, stddev, half in np.array(rows, float):
        k, drawn = wrf_waves(points := round(width / 4))
        power = drawn * np.exp(-((2 * np.pi * 150 / 4 * k) ** 2))
        variance = 0.973 * power.sum() / (4 * power[: points // 2, : points // 2].sum())
        assert 0.5 * np.sqrt(variance) == pytest.approx(stddev, abs=0.01)
        assert 4 * half_on_plane(power) == pytest.approx(half, rel=0.01)
