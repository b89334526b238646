"""A parameter's factor from a sum of scales and within bounds, and the limits of SPPT's sum."""

import numpy as np
import pytest

import ampt
from support import weather

FIRST = "length_scale = 9e3, vertical_scale = 0, time_scale = 3000"
SUM = "stddev = 0.4, 0.3, length_scale = 9e3, 27e3, vertical_scale = 0, time_scale = 3000, 12000"
WIDE = weather.grid(500, 500, 9e3, 9e3, [10, 1000])


def perturber(settings, general="", more="", **arguments):
    groups = f"&ampt_field name = 'drag', {settings} /\n{more}"
    general = general if "patterns" in general else f"patterns = 'drag', {general}"
    return weather.perturber(f"fields = '', {general}", groups, **arguments)


def test_the_sum_has_the_correlations_of_its_scales_by_their_variances():
    settings = f"{SUM}, shape = 'gaussian', interval = 600, 1200"
    with perturber(settings, "pattern_interval = 600", on=WIDE) as pert:
        first = pert.get("drag_pattern")
        pert.step(0, 60)
        pert.step(6000, 60)
        later = pert.get("drag_pattern")
    for lag in (0, 1, 2, 4):
        expected = 0.64 * 2.0 ** -(lag**2) + 0.36 * 2 ** -((lag / 3) ** 2)
        assert (first[lag:] * first[: 500 - lag]).mean() == pytest.approx(expected, abs=0.02)
    assert (first * later).mean() == pytest.approx(0.64 / 4 + 0.36 * 0.5**0.5, abs=0.02)


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
@pytest.mark.parametrize("heights", ["0", "0, 2000"])
def test_the_factor_is_that_of_the_summed_patterns(interpolation, heights):
    def at_1700(stddev, clip=""):
        settings = SUM.replace("= 0,", f"= {heights},").replace("0.4, 0.3", stddev)
        general = f"time_interpolation = '{interpolation}'"
        with perturber(f"{settings}, interval = 1200, 2400, {clip}", general) as pert:
            for time in (0, 1300, 1700):
                pert.step(time, 60)
                found = pert.get("drag_pattern"), pert.get("drag_factor")
        return found

    x = 0.4 * at_1700("1, 0")[0] + 0.3 * at_1700("0, 1")[0]
    xi, factor = at_1700("0.4, 0.3")
    assert xi.ndim == (2 if heights == "0" else 3)
    np.testing.assert_allclose(xi, x / 0.5, atol=1e-6)
    np.testing.assert_allclose(factor, np.exp(x - 0.125), rtol=1e-6)
    cut = at_1700("0.4, 0.3", "clip = 1, distribution = 'normal'")[1]
    np.testing.assert_allclose(cut, 1 + x.clip(-0.5, 0.5), rtol=1e-6)
    assert (at_1700("0, 0")[1] == 1).all()


def test_a_second_scale_leaves_the_first_as_it_was():
    with perturber(FIRST) as alone, perturber(SUM.replace("0.3", "0")) as both:
        assert np.array_equal(alone.get("drag_pattern"), both.get("drag_pattern"))


def test_another_parameter_can_follow_a_sum():
    more = "&ampt_field name = 'rain', same_as = 'drag', correlation = 0.7, stddev = 0.2 /"
    with perturber(SUM, "patterns = 'drag', 'rain'", more, on=WIDE) as pert:
        drag, rain, factor = map(pert.get, ("drag_pattern", "rain_pattern", "rain_factor"))
    np.testing.assert_allclose(np.cov(drag.ravel(), rain.ravel()), [[1, 0.7], [0.7, 1]], atol=0.03)
    assert (rain[3:] * rain[:-3]).mean() == pytest.approx((drag[3:] * drag[:-3]).mean(), abs=0.03)
    np.testing.assert_allclose(factor, np.exp(0.2 * rain - 0.02), rtol=1e-9)


def test_the_grid_fills_in_each_scale_and_a_restart_keeps_them(tmp_path):
    settings, on = (
        "stddev = 0.4, 0.3, length_scale = 100e3, 900e3",
        weather.grid(40, 30, 50e3, 50e3),
    )
    with perturber(settings, "defaults = 'grid'", on=on) as pert:
        pert.save(tmp_path / "restart.nc")
    with perturber(settings, "defaults = 'grid'", on=on, restart=tmp_path / "restart.nc") as pert:
        own = pert._run.domain.plan.config.field("drag")
    assert own.time_scale == (100e3 / 15, 60000)
    assert (own.interval, own.shortest_wavelength) == ((3600, 21600), (180e3, 225e3))


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
@pytest.mark.parametrize("distribution", ["lognormal", "normal", "uniform"])
def test_bounds_cut_the_factor(distribution, interpolation):
    settings = (
        f"{FIRST}, distribution = '{distribution}', taper_heights = 0, 9e3, taper_values = 1, 0"
    )
    bounds = {"lower_bound = 0.8": (0.8, None), "upper_bound = 1.1, lower_bound = 0.9": (0.9, 1.1)}
    general = f"time_interpolation = '{interpolation}'"
    with perturber(settings, general) as free:
        for text, (least, most) in bounds.items():
            with perturber(f"{settings}, {text}", general) as pert:
                factor = pert.get("drag_factor")
            assert np.array_equal(factor, free.get("drag_factor").clip(least, most))
            assert (factor == least).any()


def test_a_pattern_named_like_a_water_species_has_no_bound():
    group = f"&ampt_field name = 'qc', {FIRST}, distribution = 'normal', stddev = 2 /"
    with weather.perturber("fields = '', patterns = 'qc'", group) as pert:
        assert pert.get("qc_factor").min() < -1


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
def test_the_limits_of_sppt(interpolation):
    state = weather.state()

    def outcome(limit, member=1):
        general = f"scheme = 'sppt', paired_members = T, time_interpolation = '{interpolation}'"
        group = f"&ampt_sppt fields = 'u', stddev = 3, 1, length_scale = 9e3, 50e3, {limit} /"
        with weather.perturber(general, group, member=member) as pert:
            added = weather.increments(pert, state, time=500.0)["u"]
            return pert.get("sppt_pattern"), added

    x = outcome("clip = 1e9")[0]
    assert np.abs(x).max() > 5
    assert np.array_equal(outcome("limit = 'none'")[0], x)
    pattern, added = outcome("limit = 'logit'")
    np.testing.assert_allclose(pattern, np.tanh(x / 2), atol=1e-13)
    taper = np.interp(weather.LEVELS, [16e3, 20e3], [1, 0])
    np.testing.assert_allclose(
        added, 20 * pattern[:, :, None] * taper * state["u_tend"], atol=1e-14
    )
    assert np.array_equal(outcome("limit = 'logit'", member=2)[0], -pattern)


@pytest.mark.parametrize(
    ("group", "words"),
    [
        ("name = 'drag', stddev = 0,5", "write decimals with a point"),
        ("name = 'drag', length_scale = 1e5, 2e5", "stddev has 1 values and length_scale has 2"),
        ("name = 'drag', stddev = 4, 4, time_scale = 1e4, 2e4", "is over 5"),
        (
            "name = 'drag', stddev = 1, 1, time_scale = 1e4, 2e4, interval = 1200, 99",
            "whole multiple",
        ),
        ("name = 'drag', same_as = 't', stddev = 1, 1", "that of the whole sum"),
        ("name = 'drag', lower_bound = 2, upper_bound = 1", "is above upper_bound"),
        ("name = 't', length_scale = 50,000", "line 2: .*thousands without a separator"),
    ],
)
def test_mistakes(group, words):
    with pytest.raises(ampt.AmptError, match=words):
        weather.config("patterns = 'drag'", f"&ampt_field {group} /")


def test_a_field_takes_no_list_from_python_either():
    with pytest.raises(ampt.AmptError, match=r"length_scale = .* is not a number"):
        ampt.Config(overrides={"t": {"length_scale": (1e5, 2e5)}})


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ("&ampt_field name = 'drag', lower_bound = 50, upper_bound = 300 /", "leave out 1"),
        ("&ampt_field name = 'drag', distribution = 'normal', lower_bound = 0 /", None),
        (f"&ampt_field name = 'drag', {SUM}, interval = 2400 /", "moves in jumps"),
        ("&ampt_sppt limit = 'logit', clip = 2 /", "clip has no effect with limit = 'logit'"),
        ("&ampt_sppt limit = 'logit', shape = 'gaussian' /", None),
        ("&ampt_sppt limit = 'none' /", "reverse a tendency's sign"),
    ],
)
def test_warnings(groups, words):
    config = weather.config("scheme = 'hybrid', patterns = 'drag'", groups)
    assert [words in warning for warning in config.warnings()] == [True] * bool(words)
    assert ampt.Config.parse(config.to_namelist()) == config
