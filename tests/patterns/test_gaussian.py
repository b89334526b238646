"""The Gaussian shape in samples, and at its extremes. Its exact covariance is tested beside the
default shape's."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from ampt import AmptError
from support import meshes, weather

GAUSSIAN = "shape = 'gaussian', vertical_scale = 0"


def perturber(settings, general="", **arguments):
    general = f"fields = '', patterns = 'xi', {general}"
    return weather.perturber(general, f"&ampt_field name = 'xi', {settings} /", **arguments)


def series(pert, times, name="xi_pattern", **fields):
    found = []
    for time in times:
        pert.step(time, 60.0, **fields)
        found.append(pert.get(name))
    return np.array(found)


@pytest.mark.parametrize("interval", [150, 1200, 3600])
def test_the_step_is_exact_at_any_interval(interval):
    """2^(-t/T), with a variance that stays 1, also where a snapshot lasts three time scales."""
    settings = f"{GAUSSIAN}, length_scale = 10e3, time_scale = 1200"
    on = weather.grid(300, 300, 10e3, 10e3)
    with perturber(settings, f"pattern_interval = {interval}", on=on) as pert:
        xi = series(pert, interval * np.arange(9.0))
    assert np.abs(xi.var(axis=(1, 2)) - 1).max() < 0.03
    for lag in (1, 2, 8):
        assert (xi[lag:] * xi[:-lag]).mean() == pytest.approx(
            2 ** (-lag * interval / 1200), abs=0.02
        )
    assert stats.kstest(xi[-1, ::3, ::3].ravel(), "norm").statistic < 0.02


def test_samples_have_the_correlation_in_space():
    settings = "shape = 'gaussian', length_scale = 20e3, vertical_scale = 2000"
    with perturber(settings, on=weather.grid(400, 400, 10e3, 10e3, 1000 * np.arange(8))) as pert:
        xi = pert.get("xi_pattern")
    for axis, lag in np.ndindex(3, 5):
        line = np.moveaxis(xi, axis, 0)
        found = (line[lag:] * line[: len(line) - lag]).mean()
        assert found == pytest.approx(2 ** -((lag / 2) ** 2), abs=0.03)


def test_sppt_takes_the_shape():
    group = "&ampt_sppt fields = '', stddev = 0.1, length_scale = 20e3, shape = 'gaussian' /"
    on, wind = weather.grid(400, 400, 10e3, 10e3, [10]), np.zeros((400, 400, 1))
    with weather.perturber("scheme = 'sppt'", group.replace("''", "'u'"), on=on) as pert:
        x = series(pert, [0, 21600], "sppt_pattern", u=wind, u_tend=wind.copy()) / 0.1
    found = [(x[:, lag:] * x[:, :-lag]).mean() for lag in (1, 2, 4)]
    np.testing.assert_allclose(found, [2**-0.25, 0.5, 2**-4], atol=0.03)
    assert (x[0] * x[1]).mean() == pytest.approx(0.5, abs=0.03)


def test_a_cut_leaves_the_rest_of_the_spectrum(capsys):
    def cut_correlation(r):
        def spectrum(k, r):
            return k * np.exp(-(k**2) / (4 * np.log(2))) * special.j0(k * r)

        return np.divide(*(integrate.quad(spectrum, 0, np.pi / 2, (x,))[0] for x in (r, 0)))

    settings = f"{GAUSSIAN}, length_scale = 10e3, time_scale = 5000, shortest_wavelength = 40e3"
    with perturber(settings, on=weather.grid(500, 500, 10e3, 10e3), quiet=False) as pert:
        xi = pert.get("xi_pattern")
    for lag in (1, 2, 3):
        assert (xi[lag:] * xi[:-lag]).mean() == pytest.approx(cut_correlation(lag), abs=0.03)
    length, time = capsys.readouterr().out.split("come out as ")[1].split("\n")[0].split(", ")
    assert cut_correlation(float(length.split()[-1]) / 10e3) == pytest.approx(0.5, abs=0.005)
    assert time == "time_scale = 5000"


def test_a_nest_in_a_coarse_parent_keeps_the_correlation():
    settings = f"{GAUSSIAN}, length_scale = 32e3"
    with perturber(settings, on=weather.grid(400, 400, 10e3, 10e3)) as parent:
        on = weather.grid(1190, 1190, 10e3 / 3, 10e3 / 3, origin=(0, 0))
        with perturber(settings, on=on, parent=parent) as nest:
            xi = nest.get("xi_pattern")
    for lag in (5, 10, 15):
        found = (xi[lag:] * xi[:-lag]).mean() / xi.var()
        assert found == pytest.approx(2 ** -((lag / 9.6) ** 2), abs=0.03)


def test_two_cycles_get_the_same_pattern():
    settings = f"{GAUSSIAN}, length_scale = 10e3, time_scale = 7200"
    early, late = (
        perturber(settings, "pattern_clock = 'calendar'", start_date=date)
        for date in ("2014020100", "2014020106")
    )
    difference = series(early, [0, 21600])[1] - late.get("xi_pattern")
    assert 0 < difference.std() < 0.001


@pytest.mark.parametrize("length", [3e7, 1e8, 1e29])
def test_on_a_dwarfed_globe_it_is_uniform_and_winds_keep_their_variance(length):
    mesh, groups = (
        meshes.icon_globe("R2B2"),
        f"{GAUSSIAN}, length_scale = {length}, time_scale = 600",
    )
    with weather.perturber(
        "fields = 'u', 'v', patterns = 'xi'",
        f"&ampt_field name = 'u', 'v', {groups}, kappa = 0, floor = 1 /"
        f"&ampt_field name = 'xi', {groups} /",
        on=mesh.columns(),
    ) as pert:
        found = []
        for step in range(300):
            pert.renew(1200.0 * step, 60.0)
            found.append([pert.get(f"{name}_pattern") for name in ("xi", "u", "v")])
    xi, u, v = np.moveaxis(found, 1, 0)
    assert (xi.std(axis=1) < 0.1).all()
    assert xi.var() == pytest.approx(1, abs=0.25)
    assert (u**2 + v**2).mean() == pytest.approx(2, rel=0.15)


def test_a_restart_must_keep_the_shape(tmp_path):
    with perturber(GAUSSIAN) as pert:
        pert.save(tmp_path / "restart.nc")
    with pytest.raises(AmptError, match="shape of 'xi' is matern here, but gaussian in the file"):
        perturber("vertical_scale = 0", restart=tmp_path / "restart.nc")
