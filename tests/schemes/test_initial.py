"""The initial perturbation of fields outside the soil."""

import numpy as np
import pytest

import ampt
from support import meshes, rectangles, weather

STATE = weather.state()


def group(name, settings):
    return f"&ampt_field name = '{name}', {settings} /\n"


def initial_pattern(pert, name):
    return pert._run.state.patterns.initial[name].at_columns()[0][:-1, :-1]


@pytest.mark.parametrize(
    "general",
    [
        "fields = ''",
        "fields = 'u'",
        "scheme = 'sppt'",
        "scheme = 'hybrid', time_interpolation = 'linear'",
    ],
)
def test_it_is_added_once_beside_any_scheme(general):
    settings = group("u", "profile_heights = 0, 10e3, initial_amplitude = 2, 0.5")
    general += ", begin_time = 40"
    with weather.perturber(general, settings) as pert, weather.perturber(general) as without:
        for time in (0, 20, 40, 40, 60):  # a retry starts from the same state, and gets it again
            extra = np.subtract(
                *(weather.increments(own, STATE, time)["u"] for own in (pert, without))
            )
            if time == 40:
                amplitude = np.interp(weather.LEVELS, [0, 10e3], [2, 0.5])
                weather.assert_close(extra, amplitude * initial_pattern(pert, "u"))
            else:
                assert not extra.any()


def test_its_pattern_has_the_fields_scales_and_is_its_own():
    settings = "kappa = 0, initial_amplitude = 2, shape = 'gaussian', length_scale = 20e3"
    on, t = weather.grid(300, 300, 10e3, 10e3, [0, 3000]), np.zeros((300, 300, 2))
    with weather.perturber("fields = 't'", group("t", settings), on=on) as pert:
        pert.step(0, 60, t=t)  # with kappa = 0 it needs no tendency
        assert abs((t * pert.get("t_pattern")).mean()) < 0.1
    found = [(t * t).mean(), (t[2:] * t[:-2]).mean(), t.prod(axis=2).mean()]
    np.testing.assert_allclose(found, [4, 2, 2], atol=0.15)


def test_a_rate_gets_it_over_one_step():
    with weather.perturber("fields = ''", group("u", "initial_amplitude = 2")) as pert:
        rate = np.zeros_like(STATE["u"])
        pert.step(0, 50, u_rate=rate)
        weather.assert_close(rate, 2 * initial_pattern(pert, "u") / 50.0)


def test_bounds_and_masks_hold():
    fields = STATE | {"u_mask": STATE["land"] > 0.5}
    settings = group("u", "initial_amplitude = 5, lower_bound = 0, upper_bound = 20")
    with weather.perturber("fields = ''", settings) as pert:
        added, xi = weather.increments(pert, fields)["u"], initial_pattern(pert, "u")
    room = np.maximum(0, np.minimum(STATE["u"], 20 - STATE["u"]))
    weather.assert_close(added, np.clip(5 * xi, -room, room) * fields["u_mask"][..., None])


@pytest.mark.parametrize("general", ["fields = ''", "scheme = 'sppt'"])
def test_humidity_stays_between_zero_and_saturation(general):
    still = STATE | {name: 0 * own for name, own in STATE.items() if "_tend" in name}
    with weather.perturber(general, group("qv", "initial_amplitude = 1e-3")) as pert:
        assert pert.needs(0, "p")
        added, xi = weather.increments(pert, still)["qv"], initial_pattern(pert, "qv")
        assert not pert.needs(20, "p")
        pert.step(20, 20, **{k: v.copy() for k, v in still.items() if k != "p"})
    qv = STATE["qv"]
    room = np.maximum(0, np.minimum(qv, weather.saturation(STATE["t"], STATE["p"]) - qv))
    weather.assert_close(added, np.clip(1e-3 * xi, -room, room))


def test_pressure_follows_the_temperature():
    with weather.perturber(
        "fields = 't', 'p'", group("t", "kappa = 0, initial_amplitude = 1")
    ) as pert:
        added = weather.increments(pert, STATE)
    warming, layers = added["t"] / STATE["t"], np.diff(np.log(STATE["p"]))
    integral = np.cumsum((warming[..., 1:] + warming[..., :-1]) / 2 * layers, axis=2)
    weather.assert_close(added["p"][..., 1:], -STATE["p"][..., 1:] * integral, rtol=2e-5)


def test_theta_gets_the_pattern_of_t():
    added = {}
    for name in ("t", "theta"):
        with weather.perturber("fields = ''", group(name, "initial_amplitude = 1")) as pert:
            added[name] = weather.increments(pert, STATE)[name]
    weather.assert_close(*added.values())


def test_the_soil_takes_a_profile_too():
    settings = group(
        "t_so", "profile_heights = 0, 0.1, initial_amplitude = 2, 0, initial_decay = 1"
    )
    with weather.perturber("fields = '', initial_soil = T", settings) as pert:
        added, xi = weather.increments(pert, STATE)["t_so"], initial_pattern(pert, "t_so")
    expected = np.array([2, 1.9, 1.6, 0.8]) * xi * (STATE["land"] >= 0.5)[..., None]
    weather.assert_close(added, expected)


def test_the_wind_is_one_smooth_vector_around_a_pole():
    lon = np.arange(0.0, 360, 10)
    mesh = meshes.icon_globe()
    columns = ampt.Columns(
        [10],
        lon=np.append(mesh.first, lon),
        lat=np.append(mesh.second, 89.99 + 0 * lon),
        area=np.append(mesh.area, 1 + 0 * lon),
    )
    settings = "&ampt_field name = 'u', 'v', initial_amplitude = 1, length_scale = 2000e3 /"
    u, v = np.zeros((2, len(mesh) + len(lon), 1))
    with weather.perturber("fields = ''", settings, on=columns) as pert:
        pert.step(0, 60, u=u, v=v)
    vector = (u + 1j * v)[len(mesh) :, 0] * np.exp(1j * np.radians(lon))
    assert vector.std() < 0.02 * abs(vector.mean())


def test_rectangles_and_a_restart_add_it_once(tmp_path):
    settings = group("t", "initial_amplitude = 1") + group(
        "ice", "initial_amplitude = 1, position = 'surface'"
    )
    fields = STATE | {"ice": np.zeros((26, 19))}
    whole, blocks = weather.copied(fields), weather.copied(fields)
    with weather.perturber("", settings) as pert:
        for time in (0, 20):
            pert.step(time, 20, **whole)
    for time, restart in ((0, None), (20, tmp_path / "restart.nc")):
        with weather.perturber("", settings, restart=restart) as pert:
            rectangles.step(pert, time, 20, blocks, [[0, 9, 26], [0, 19]])
            pert.save(tmp_path / "restart.nc")
    assert whole["ice"].all()
    assert weather.differing(whole, blocks) == []


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        (group("u", "initial_amplitude = 1"), "an initial_amplitude for both"),
        (
            group("u", "initial_amplitude = 1") + group("v", "initial_amplitude = 3"),
            "differ in initial_amplitude",
        ),
    ],
)
@pytest.mark.parametrize("fields", ["''", "'u', 'v'"])
def test_a_divergent_share_needs_one_wind(fields, groups, words):
    with pytest.raises(ampt.AmptError, match=words):
        weather.config(f"fields = {fields}, divergent_share = 0", groups)


def test_humidity_in_grams_draws_a_warning():
    (warning,) = weather.config("", group("qv", "initial_amplitude = 0.5")).warnings()
    assert "kg/kg, not g/kg" in warning


def test_it_leaves_the_soils_time_scale_alone():
    config = weather.config(
        "fields = 't_so'", group("t", "initial_amplitude = 1, length_scale = 5e5")
    )
    assert config.field("t_so").time_scale == 40000


def test_an_unperturbed_member_gets_none():
    settings = group("t", "initial_amplitude = 1")
    with weather.perturber("scheme = 'none'", settings) as pert:
        assert not weather.increments(pert, STATE)["t"].any()
    (warning,) = weather.config("scheme = 'none'", settings).warnings()
    assert "initial_amplitude has no effect with scheme = 'none'" in warning


@pytest.mark.parametrize("general", ["fields = ''", "scheme = 'sppt'", "defaults = 'grid'"])
def test_the_settings_read_back(general):
    settings = group("t", "initial_amplitude = 1, length_scale = 1e5")
    config = weather.config(general, settings + group("salt", "initial_amplitude = 0"))
    assert config.warnings() == []
    assert ampt.Config.parse(config.to_namelist()) == config


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("p", "initial_amplitude = 100", "pressure follows temperature"),
        ("drag", "initial_amplitude = 1", "no effect on an extra pattern"),
        ("salt", "initial_amplitude = 1, kappa = 1", "kappa has no effect on 'salt'"),
        ("u", "initial_amplitude = 0,5", "Write decimals with a point"),
        ("theta", "initial_amplitude = 1", "both 't' and 'theta' would be perturbed"),
        ("land", "initial_amplitude = 1", "a name that ampt keeps for itself"),
    ],
)
def test_mistakes(name, settings, words):
    with pytest.raises(ampt.AmptError, match=words):
        weather.config("patterns = 'drag'", group(name, settings))
