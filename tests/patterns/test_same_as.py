"""A pattern that follows another: r · that one's + √(1 − r²) · its own."""

import numpy as np
import pytest

import ampt
from support import meshes, weather

SCALES = "length_scale = 9e3, vertical_scale = 1000, time_scale = 2500"
LINEAR = "time_interpolation = 'linear'"


def patterns(general, groups, *names):
    """Between two snapshots."""
    with weather.perturber(general, groups) as pert:
        tendencies = weather.state()
        for time in (0.0, 1700.0):
            pert.renew(time, 60.0, **tendencies)
        return [pert.get(name) for name in names]


def field(name, settings):
    return f"&ampt_field name = '{name}', {settings} /\n"


@pytest.mark.parametrize("r", [1, -1, 0.6, -0.3, 0])
@pytest.mark.parametrize("general", ["", LINEAR])
def test_it_is_the_formula_of_the_two_patterns(r, general):
    general = f"fields = 't', 'qv', {general}"
    leader, names = field("t", SCALES), ("t_pattern", "qv_pattern")
    t, own = patterns(general, leader + field("qv", SCALES), *names)
    follower = field("qv", f"same_as = 't', correlation = {r}, window = 0")
    same_t, qv, scaling, added = patterns(
        general, leader + follower, *names, "qv_scaling", "qv_perturbation"
    )
    assert np.array_equal(same_t, t)
    np.testing.assert_allclose(qv, r * t + np.sqrt(1 - r * r) * own, atol=2e-6 * (abs(r) < 1))
    weather.assert_close(added, 0.5 * scaling * qv)


def test_a_chain_has_unit_variances_and_the_product_of_the_correlations():
    groups = field("a", "length_scale = 9e3, vertical_scale = 0, shape = 'gaussian'")
    groups += field("b", "same_as = 'a', correlation = 0.8")
    groups += field("c", "same_as = 'b', correlation = -0.5")
    on = weather.grid(400, 400, 9e3, 9e3)
    with weather.perturber("fields = '', patterns = 'c', 'b', 'a'", groups, on=on) as pert:
        found = np.cov([pert.get(f"{name}_pattern").ravel() for name in "abc"])
    np.testing.assert_allclose(found, [[1, 0.8, -0.4], [0.8, 1, -0.5], [-0.4, -0.5, 1]], atol=0.02)


def test_sharing_draws_one_pattern(capsys):
    groups = "&ampt_field name = 'b', 'c', same_as = 'a', stddev = 0.1 /"
    with weather.perturber("fields = '', patterns = 'a', 'b', 'c'", groups, quiet=False) as pert:
        np.testing.assert_allclose(
            pert.get("b_factor"), np.exp(0.1 * pert.get("a_pattern") - 0.005)
        )
    assert capsys.readouterr().out.count("fingerprint") == 1


@pytest.mark.parametrize("scheme", ["none", "sppt"])
def test_a_parameter_follows_a_field_that_the_scheme_leaves_alone(scheme):
    general, groups = "patterns = 'drag'", field("t", SCALES) + field("drag", "same_as = 't'")
    (t,) = patterns(general, groups, "t_pattern")
    assert np.array_equal(patterns(f"{general}, scheme = '{scheme}'", groups, "drag_pattern")[0], t)
    assert weather.config(f"{general}, scheme = '{scheme}'", groups).warnings() == []


def test_each_process_follows_the_same_process():
    general, groups = "fields = 't', 'u', processes = 'rad', 'turb'", field("u", "same_as = 't'")
    names = [f"{name}_pattern_{process}" for name in "tu" for process in ("rad", "turb")]
    t_rad, t_turb, u_rad, u_turb = patterns(general, groups, *names)
    assert np.array_equal([t_rad, t_turb], [u_rad, u_turb])
    assert not np.allclose(t_rad, t_turb)


def test_all_follow_a_leaders_only_process():
    groups = field("t", "processes = 'rad'") + "&ampt_field name = 'u', 'a', same_as = 't' /"
    general = "fields = 't', 'u', processes = 'rad', 'turb', patterns = 'a'"
    t, *others = patterns(general, groups, "t_pattern_rad", "u_pattern_turb", "a_pattern")
    assert np.array_equal(others, [t, t])


@pytest.mark.parametrize(
    ("of_parent", "of_nest", "words"),
    [
        (
            field("a", "same_as = 't'"),
            "",
            "the pattern of 'a' is 1 of 'a' in the nest, but 1 of 't'",
        ),
        (*(field("a", f"same_as = 't', correlation = {r}") for r in (0.8, -0.8)), "is -0.8 of 't'"),
        (
            *(field("a", f"stddev = {s}, time_scale = 1e4, 1e5") for s in ("4, 3", "3, 4")),
            "is 0.6 of",
        ),
        (
            *(field("w", f"initial_amplitude = 1, length_scale = {n}e4") for n in (5, 8)),
            "length_scale",
        ),
    ],
)
def test_a_nest_must_mix_its_patterns_as_its_parent_does(of_parent, of_nest, words):
    with weather.perturber("patterns = 'a'", of_parent) as parent:
        nested = {"on": weather.grid(origin=(0, 0)), "parent": parent}
        weather.perturber("patterns = 'a'", of_parent, **nested).finalize()
        with pytest.raises(ampt.AmptError, match=words):
            weather.perturber("patterns = 'a'", of_nest, **nested)


def test_a_follower_takes_the_pattern_at_its_own_heights():
    groups = field("t", "vertical_scale = 30e3") + field("t_so", "same_as = 't'")
    groups += field("skin", "same_as = 't', position = 'surface'")
    groups += field("mixing", "same_as = 't', position = 'interfaces'")
    names = (f"{name}_pattern" for name in ("t", "t_so", "skin", "mixing"))
    t, soil, skin, mixing = patterns(
        "fields = 't', 't_so', patterns = 'skin', 'mixing'", groups, *names
    )
    for lowest in (soil, skin, mixing[:, :, -1]):
        np.testing.assert_allclose(lowest, t[:, :, -1], atol=1e-5)
    between = (t[:, :, 1:] + t[:, :, :-1]) / 2
    assert (mixing[:, :, 1:-1] - between).std() < 0.3 * np.diff(t).std()


def test_it_follows_a_wind_that_is_turned_to_the_hosts_axes():
    mesh = meshes.icon_limited().moved(77, -85)
    groups = "&ampt_field name = 'u', 'v', length_scale = 300e3, kappa = 0, floor = 1 /"
    general = "fields = 'u', 'v', patterns = 'drag', divergent_share = 0"
    with weather.perturber(
        general, groups + field("drag", "same_as = 'u'"), on=mesh.columns()
    ) as pert:
        pert.renew(0, 60)
        assert np.array_equal(pert.get("drag_pattern"), pert.get("u_pattern"))


def test_it_takes_the_scales_that_the_grid_gives_its_leader():
    on = weather.grid(40, 30, 50e3, 50e3)
    with weather.perturber(
        "defaults = 'grid', fields = 't', 'qv'", field("qv", "same_as = 't'"), on=on
    ) as pert:
        config = pert._run.domain.plan.config
    t, qv = config.field("t"), config.field("qv")
    assert qv.scales == t.scales
    assert (qv.window, qv.scaling_interval) == (240e3, t.time_scale)
    assert ampt.Config.parse(config.to_namelist()) == config


def test_temperature_may_follow_the_soil():
    config = weather.config("fields = 't', 't_so'", field("t", "same_as = 't_so'"))
    assert config.field("t").time_scale == config.field("t_so").time_scale == 40000


@pytest.mark.parametrize(
    ("general", "groups", "words"),
    [
        ("", {"t": "same_as = 't'"}, "a circle, from 't' to 't'"),
        (
            "patterns = 'a'",
            {
                "v": "same_as = 't'",
                "t": "same_as = 'u'",
                "u": "same_as = 'a'",
                "a": "same_as = 't'",
            },
            "a circle, from 't' to 'u' to 'a' to 't'",
        ),
        ("", {"u": "same_as = 'p'"}, "'p' has no pattern of its own. These have: 't', 'u', 'v'"),
        ("patterns = 'drag'", {"u": "same_as = 'darg'"}, "Did you mean 'drag'"),
        ("", {"u": "same_as = 't', correlation = 80"}, "between -1 and 1"),
        ("", {"u": "same_as = 't', length_scale = 9e3"}, "gives it the length_scale of 't'"),
        ("", {"u": "same_as = 't', shape = 'gaussian'"}, "gives it the shape of 't'"),
        ("divergent_share = 0", {"u": "same_as = 't'"}, "one wind, which same_as would undo"),
        (
            "processes = 'rad', 'turb', patterns = 'a'",
            {"a": "same_as = 't'"},
            "for each of the processes",
        ),
        (
            "patterns = 'a'",
            {"a": "stddev = 1, 1, length_scale = 1e5, 2e5", "t": "same_as = 'a'"},
            "only an extra pattern can follow",
        ),
    ],
)
def test_mistakes(general, groups, words):
    with pytest.raises(ampt.AmptError, match=words):
        weather.config(general, "".join(field(*group) for group in groups.items()))


def test_a_correlation_alone_draws_a_warning():
    (warning,) = weather.config("", field("u", "correlation = 0.5")).warnings()
    assert "correlation has no effect without same_as" in warning
