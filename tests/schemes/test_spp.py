"""The factors on parameters, against their closed forms."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import ampt
from ampt._schemes.factors import parameter_law
from ampt._schemes.output import Output
from support import weather

QUANTILES = stats.norm.ppf((np.arange(200_000) + 0.5) / 200_000)


def perturber(settings="", general="", **arguments):
    groups = f"&ampt_field name = 'drag', length_scale = 9e3, time_scale = 3000, {settings} /"
    return weather.perturber(f"fields = '', patterns = 'drag', {general}", groups, **arguments)


def mean_by_quadrature(stddev, clip):
    def integrand(x):
        return np.exp(stddev * np.clip(x, -clip, clip)) * stats.norm.pdf(x)

    return integrate.quad(integrand, -30, 30, points=[-clip, clip] if clip < 30 else None)[0]


@pytest.mark.parametrize(
    ("settings", "formula"),
    [
        ("", lambda xi: np.exp(0.3 * xi - 0.045)),
        ("stddev = 1.2, keep = 'median'", lambda xi: np.exp(1.2 * xi)),
        ("clip = 1, keep = 'median'", lambda xi: np.exp(0.3 * xi.clip(-1, 1))),
        (
            "stddev = 0.8, clip = 1.5",
            lambda xi: np.exp(0.8 * xi.clip(-1.5, 1.5)) / mean_by_quadrature(0.8, 1.5),
        ),
        ("clip = 1e9", lambda xi: np.exp(0.3 * xi - 0.045)),
        ("distribution = 'normal'", lambda xi: 1 + 0.3 * xi),
        ("distribution = 'normal', stddev = 0.4, clip = 2", lambda xi: 1 + 0.4 * xi.clip(-2, 2)),
        ("distribution = 'uniform'", lambda xi: 1 + 0.3 * 3**0.5 * (2 * special.ndtr(xi) - 1)),
        (
            "distribution = 'uniform', clip = 1",
            lambda xi: 1 + 0.3 * 3**0.5 * (2 * special.ndtr(xi.clip(-1, 1)) - 1),
        ),
    ],
)
def test_the_factor_is_its_formula_of_the_uncut_pattern(settings, formula):
    with perturber(settings, "time_interpolation = 'linear'") as pert:
        for time in (None, 0.0, 1700.0):
            if time is not None:
                pert.step(time, 60.0)
            xi = pert.get("drag_pattern")
            assert np.abs(xi).max() > 2
            np.testing.assert_allclose(pert.get("drag_factor"), formula(xi), rtol=1e-9)


def parameter_factor(xi, *settings):
    factor = np.empty((len(xi), 1, 1))
    Output([xi[:, None, None]], law=parameter_law(*settings)).write(factor)
    return factor


@pytest.mark.parametrize("clip", [None, 0.5, 2.0])
@pytest.mark.parametrize("distribution", ["lognormal", "normal", "uniform"])
def test_the_mean_is_one_with_any_cut(distribution, clip):
    factor = parameter_factor(QUANTILES, distribution, 0.5, clip, "mean")
    assert factor.mean() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("distribution", "law"),
    [
        ("lognormal", stats.lognorm(0.3, scale=np.exp(-0.045))),
        ("normal", stats.norm(1, 0.3)),
        ("uniform", stats.uniform(1 - 0.3 * 3**0.5, 0.6 * 3**0.5)),
    ],
)
def test_a_forecast_s_factors_have_the_distribution(distribution, law):
    settings = f"distribution = '{distribution}', vertical_scale = 0"
    with perturber(settings, on=weather.grid(400, 400, 9e3, 9e3)) as pert:
        independent = pert.get("drag_factor")[::4, ::4].ravel()
    assert stats.kstest(independent, law.cdf).statistic < 0.02


def test_no_width_gives_exactly_one():
    for distribution in ("lognormal", "normal", "uniform"):
        for clip in (None, 0.7, 2.0):
            assert np.all(parameter_factor(QUANTILES[::99], distribution, 0, clip, "mean") == 1)


def test_the_factor_is_one_before_begin_time():
    with perturber(general="begin_time = 600") as pert:
        assert np.all(pert.get("drag_factor") == 1)
        pert.step(540.0, 60.0)
        assert np.all(pert.get("drag_factor") == 1)
        pert.step(600.0, 60.0)
        assert pert.get("drag_factor").std() > 0.1


def test_a_control_that_records_keeps_its_parameters(tmp_path):
    general = f"patterns = 'drag', scaling_mode = 'record', scaling_path = '{tmp_path}/s.nc'"
    with weather.perturber(general) as pert:
        assert np.all(pert.get("drag_factor") == 1)


@pytest.mark.parametrize(
    ("group", "words"),
    [
        ("name = 'drag', stddev = 30", "write 0.3"),
        ("name = 'drag', clip = 0", "greater than 0"),
        ("name = 'drag', distribution = 'log-normal'", "Did you mean 'lognormal'"),
        ("name = 't', stddev = 0.2", "no effect on 't'"),
    ],
)
def test_mistakes(group, words):
    with pytest.raises(ampt.AmptError, match=words):
        weather.config("patterns = 'drag'", f"&ampt_field {group} /")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("distribution = 'normal'", "can be negative"),
        ("distribution = 'normal', clip = 3", None),
        ("distribution = 'uniform', stddev = 0.6", "can be negative"),
        ("distribution = 'uniform', stddev = 0.57", None),
        ("distribution = 'uniform', keep = 'median'", "keep has no effect"),
        ("stddev = 2, keep = 'median'", None),
    ],
)
def test_warnings(settings, words):
    config = weather.config("patterns = 'drag'", f"&ampt_field name = 'drag', {settings} /")
    assert [words in warning for warning in config.warnings()] == [True] * bool(words)
    assert ampt.Config.parse(config.to_namelist()) == config


def test_factors_are_one_at_negative_times():
    """As in a window of incremental analysis updates."""
    general, wind = "scheme = 'sppt', patterns = 'drag'", np.ones((26, 19, 8))
    with weather.perturber(general, "&ampt_sppt fields = 'u' /") as pert:
        for time in (-10800.0, -60.0, 0.0):
            pert.step(time, 60.0, u=0 * wind, u_tend=wind)
            for name in ("drag_factor", "sppt_factor"):
                assert (pert.get(name) == 1).all() == (time < 0)
