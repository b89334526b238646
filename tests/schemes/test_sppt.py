"""SPPT, the hybrid, and no scheme at all."""

import numpy as np
import pytest

from ampt._patterns.theory import correlation
from support import weather
from support.weather import assert_close, increments

DT = 20.0
WIDE = weather.grid(250, 200, 100e3, 100e3, [10.0])


def default_taper(levels):
    return np.clip((20e3 - levels) / 4e3, 0, 1)


def test_increment_is_the_clipped_pattern_times_the_tendency(case):
    grid, fields = case
    with weather.perturber("scheme = 'sppt'", "&ampt_sppt length_scale = 20e3 /", on=grid) as pert:
        found, pattern = increments(pert, fields), pert.get("sppt_pattern")
    assert np.abs(pattern).max() == 0.8
    for name in ("t", "u", "v", "qv"):
        expected = DT * pattern[:, :, None] * default_taper(grid.levels) * fields[f"{name}_tend"]
        if name == "qv":
            expected = np.maximum(expected, -np.maximum(fields["qv"], 0))
        assert_close(found[name], expected, rtol=1e-12, floor=2e-16 * np.abs(fields[name]).max())
    assert not found["p"].any()


def pattern(settings, general=""):
    with weather.perturber(
        f"scheme = 'sppt', {general}", f"&ampt_sppt fields = 'u', {settings} /", on=WIDE
    ) as pert:
        pert.step(0.0, DT, u=np.zeros((250, 200, 1)), u_tend=np.zeros((250, 200, 1)))
        return pert.get("sppt_pattern")


def test_scales_are_summed_and_then_clipped():
    scales = "stddev = 0.4, 0.3, length_scale = 100e3, 300e3"
    free = pattern(f"{scales}, clip = 100")
    assert np.var(free) == pytest.approx(0.25, rel=0.05)
    expected = 0.16 * correlation(3, False) + 0.09 * 0.5
    assert np.mean(free[3:] * free[:-3]) == pytest.approx(expected, abs=0.008)
    assert np.array_equal(pattern(f"{scales}, clip = 0.5"), np.clip(free, -0.5, 0.5))


def test_processes_make_it_independent_sppt():
    fields = weather.state()
    with weather.perturber(
        "scheme = 'sppt', processes = 'rad','turb'", "&ampt_sppt stddev = 0.3 /"
    ) as pert:
        found = increments(pert, fields)
        patterns = {name: pert.get(f"sppt_pattern_{name}")[:, :, None] for name in ("rad", "turb")}
    assert not np.allclose(*patterns.values())
    total = sum(pattern * fields[f"u_tend_{name}"] for name, pattern in patterns.items())
    assert_close(found["u"], DT * default_taper(weather.LEVELS) * total, floor=1e-14)


def test_the_hybrid_is_the_sum_of_both_and_pressure_follows_ampt_alone():
    fields, found = weather.state(), {}
    for scheme in ("ampt", "sppt", "hybrid"):
        with weather.perturber(f"scheme = '{scheme}', fields = 't','u','p','qv'") as pert:
            found[scheme] = increments(pert, fields)
    for name in ("t", "u", "v", "p", "qv"):
        expected = found["ampt"][name] + found["sppt"][name]
        if name == "qv":
            expected = np.maximum(expected, -fields["qv"])
        assert_close(found["hybrid"][name], expected, floor=6e-16 * np.abs(fields[name]).max())


def test_no_scheme_touches_no_bit_and_needs_no_array():
    fields = weather.state()
    after = weather.copied(fields)
    with weather.perturber(f"scheme = 'none', {weather.EVERYTHING}, initial_soil = T") as pert:
        pert.step(0.0, DT, **after)
        pert.step(1e6, DT)
    assert not weather.differing(fields, after)
