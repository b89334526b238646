"""taper · (floor + κ𝒫), with profiles and a field's own taper, against the plain formula."""

import numpy as np
import pytest

import ampt
from support import plain, weather
from support.weather import LEVELS

PROFILES = "profile_heights = 15e3, 5e3, 1e3, kappa = 0, 2, 1, floor = 4e-5, 0, 1e-6"
KAPPA = np.array([0, 0, 0.6, 1.6, 1.625, 1.125, 1, 1])
FLOOR = np.array([4e-5, 4e-5, 2.8e-5, 8e-6, 3.75e-7, 8.75e-7, 1e-6, 1e-6])
OWN_TAPER = "taper_heights = 20e3, 16e3, taper_values = 0, 1"
TAPER = np.array([0.25, 0.75, 1, 1, 1, 1, 1, 1])
FIELDS = weather.state()


def perturber(settings, general="", name="u", **arguments):
    group = f"&ampt_field name = '{name}', length_scale = 9e3, time_scale = 3000, {settings} /"
    return weather.perturber(f"fields = '{name}', {general}", group, **arguments)


@pytest.mark.parametrize("window", [0, 9e3])
@pytest.mark.parametrize("processes", [(), ("rad", "turb")])
def test_the_increment_is_the_formula(window, processes):
    general = "time_interpolation = 'linear', taper_heights = 0, taper_values = 9, "
    general += f"processes = {', '.join(map(repr, processes or ['']))}"
    with perturber(f"{PROFILES}, {OWN_TAPER}, window = {window}", general) as pert:
        found, expected = weather.increments(pert, FIELDS, 500.0, 20.0)["u"], 0
        for suffix in [f"_{process}" for process in processes] or [""]:
            tendency = FIELDS[f"u_tend{suffix}"]
            scaling = plain.level_means(tendency)
            scaling = plain.window_means(tendency, weather.grid(), window) if window else scaling
            amplitude = TAPER * (FLOOR / np.sqrt(len(processes) or 1) + KAPPA * scaling)
            expected += amplitude * pert.get(f"u_pattern{suffix}")
        weather.assert_close(pert.get("u_perturbation"), expected)
    weather.assert_close(found, 20 * expected)


@pytest.mark.parametrize(
    ("own", "taper"), [("", 0.5), ("taper_heights = '', taper_values = ''", 1)]
)
@pytest.mark.parametrize("mode", ["live", "replay"])
def test_a_floor_alone_needs_no_tendency_and_no_record(own, taper, mode):
    general = f"taper_heights = 0, taper_values = 0.5, scaling_mode = '{mode}', scaling_path = 'no'"
    with perturber(f"profile_heights = 0, 1e3, kappa = 0, 0, floor = 1e-4, {own}", general) as pert:
        assert not pert.needs(0.0, "u_tend")
        found = weather.increments(pert, {"u": FIELDS["u"]})["u"]
        weather.assert_close(found, 20 * taper * 1e-4 * pert.get("u_pattern"))
        assert not any(pert.due(time) for time in (20.0, 40.0, 1180.0))


def test_no_kappa_and_no_floor_still_gives_the_scaling():
    with perturber("kappa = 0") as pert:
        assert not weather.increments(pert, FIELDS)["u"].any()
        weather.assert_close(pert.get("u_scaling"), plain.level_means(FIELDS["u_tend"]))


def test_a_zero_scaling_leaves_the_floor_and_is_no_fault(capsys):
    with perturber("floor = 1e-4, window = 9e3", quiet=False) as pert:
        found = weather.increments(pert, {"u": FIELDS["u"], "u_tend": 0 * FIELDS["u"]})["u"]
        weather.assert_close(found, 20 * 1e-4 * pert.get("u_pattern"))
    assert "warning" not in capsys.readouterr().out


def test_conservation_weighs_by_the_whole_amplitude():
    with perturber(f"{PROFILES}, window = 9e3, conserve = 'level'") as pert:
        found = weather.increments(pert, FIELDS)["u"]
        w, xi = FLOOR + KAPPA * pert.get("u_scaling"), pert.get("u_pattern")
    weather.assert_close(found, 20 * w * (xi - (w * xi).sum((0, 1)) / w.sum((0, 1))))


@pytest.mark.parametrize("layers", [3, 4])
def test_in_the_soil_the_heights_are_depths(layers):
    """The layers' middles lie at 0.5, 2 and 6 cm, under the surface if the host has that."""
    settings = "kappa = 0, profile_heights = 0, 0.1, floor = 1e-3, 0, "
    settings += "taper_heights = 0.02, 0.06, taper_values = 1, 0.5"
    fields = {"t_so": FIELDS["t_so"][:, :, :layers], "land": np.ones_like(FIELDS["land"])}
    with perturber(settings, "taper_heights = 0, taper_values = 0", "t_so") as pert:
        found = weather.increments(pert, fields)["t_so"]
        amplitude = np.array([1e-3, 0.95e-3, 0.8e-3, 0.2e-3])[-layers:]
        weather.assert_close(found, 20 * amplitude * pert.get("t_so_pattern")[:, :, None])
    with pytest.raises(ampt.AmptError, match="has no soil_thickness"):
        perturber(settings, name="t_so", on=weather.grid(soil_thickness=None))


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
@pytest.mark.parametrize("vertical_scale", [0, 3e3])
def test_an_extra_patterns_taper_multiplies_its_stddev(interpolation, vertical_scale):
    general = f"fields = '', patterns = 'a', 'b', time_interpolation = '{interpolation}'"
    shared = f"vertical_scale = {vertical_scale}, {OWN_TAPER}"
    groups = f"""&ampt_field name = 'a', stddev = 0.8, {shared} /
                 &ampt_field name = 'b', distribution = 'normal', clip = 1, {shared} /"""
    with weather.perturber(general, groups) as pert:
        pert.step(500.0, 20.0)
        a, b = (np.atleast_3d(pert.get(f"{name}_pattern")) for name in "ab")
        sigma = 0.8 * TAPER
        weather.assert_close(pert.get("a_factor"), np.exp(sigma * a - sigma**2 / 2))
        weather.assert_close(pert.get("b_factor"), 1 + 0.3 * TAPER * b.clip(-1, 1))


def test_profiles_read_back_and_one_value_stays_a_number():
    groups = f"""&ampt_field name = 'u', {PROFILES}, {OWN_TAPER} /
                 &ampt_field name = 'v', kappa = 0.5, taper_heights = '', taper_values = '' /"""
    config = weather.config("", groups)
    assert ampt.Config.parse(config.to_namelist()) == config
    assert (config.field("u").kappa, config.field("v").kappa) == ((0, 2, 1), 0.5)
    as_arrays = {"profile_heights": LEVELS, "kappa": KAPPA, "taper_heights": None}
    config = ampt.Config(overrides={"t": as_arrays})
    assert ampt.Config.parse(config.to_namelist()) == config
    assert "floor" not in config.to_namelist()


@pytest.mark.parametrize(
    ("general", "settings", "message"),
    [
        ("", "kappa = 1, 2", "kappa has 2 values and profile_heights has 0"),
        ("", "profile_heights = 1, 2, 3, floor = 1, 2", "floor has 2 values and .* has 3"),
        ("", "profile_heights = 1, 3, 2", "profile_heights must rise or fall"),
        ("", "floor = -1", "must not be negative"),
        ("", "taper_values = 1, 0", "taper_heights has 0 values"),
        ("", "floor = 1e30, taper_heights = 0, taper_values = 2", "would overflow"),
        ("divergent_share = 0", "floor = 1e-4", "differ in floor"),
        ("divergent_share = 0", OWN_TAPER, "differ in taper_heights"),
    ],
)
def test_mistakes_are_refused(general, settings, message):
    with pytest.raises(ampt.AmptError, match=message):
        weather.perturber(general, f"&ampt_field name = 'u', {settings} /")


@pytest.mark.parametrize(
    ("general", "settings", "message"),
    [
        ("", "profile_heights = 0, 1e3", "profile_heights has no effect"),
        ("", "profile_heights = 12, 1, kappa = 0, 1", "profile_heights ends at 12 m"),
        ("", "taper_heights = 0, taper_values = 0", "&ampt_field 'u' is 0 on all levels"),
        ("", "kappa = 0, floor = 1e-4, window = 9e3", "window has no effect"),
        (OWN_TAPER, OWN_TAPER, "no taper of its own"),
    ],
)
def test_slips_draw_a_warning(general, settings, message, capsys):
    perturber(settings, general, quiet=False).finalize()
    assert message in capsys.readouterr().out
