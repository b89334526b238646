"""AMPT's increments of temperature, wind, humidity and pressure."""

import numpy as np
import pytest

from support import plain, weather
from support.weather import assert_close, increments, saturation

DT = 20.0
ROUNDING = {"t": 1e-13, "theta": 1e-13, "u": 1e-14, "v": 1e-14, "qv": 1e-17, "p": 2e-11}


@pytest.mark.parametrize("kappa", [0.75, 0.3])
def test_increment_is_dt_kappa_scaling_pattern(case, kappa):
    grid, fields = case
    settings = " ".join(f"&ampt_field name = '{name}', kappa = {kappa} /" for name in "tuv")
    with weather.perturber("", "" if kappa == 0.75 else settings, on=grid) as pert:
        found = increments(pert, fields)
        for name in "tuv":
            rate = kappa * plain.level_means(fields[f"{name}_tend"]) * pert.get(f"{name}_pattern")
            assert_close(found[name], DT * rate, floor=ROUNDING[name])
            assert_close(pert.get(f"{name}_perturbation"), rate)
    assert not any(found[name].any() for name in set(fields) - set("tuvp"))


@pytest.mark.parametrize("with_reference", [False, True])
def test_pressure_is_hydrostatic(case, with_reference):
    grid, fields = case
    reference = np.broadcast_to(1e5 * np.exp(-grid.levels / 8000), fields["p"].shape)
    passed = (
        fields | {"p": fields["p"] - reference, "p_ref": reference} if with_reference else fields
    )
    with weather.perturber(on=grid) as pert:
        found = increments(pert, passed)
        warming = DT * pert.get("t_perturbation")
    expected = plain.pressure_increment(warming, fields["t"], fields["p"], grid.levels)
    assert_close(found["p"], expected, floor=ROUNDING["p"])
    assert not found["p"][:, :, grid.levels.argmax()].any()


def test_a_warmed_column_lowers_the_pressure_beneath_it():
    """With ΔT/T the same on all levels, Δp/p = −(ΔT/T) ln(p / p_top)."""
    grid = weather.grid(levels=[40e3, 20e3, 5e3, 30.0, 29.0])
    fields = weather.state(grid)
    fields["p"][...], fields["t"][...], fields["t_tend"][...] = (
        [3e2, 6e3, 5e4, 99988, 1e5],
        250,
        1e-3,
    )
    with weather.perturber(
        "fields = 't','p'", "&ampt_field name='t', vertical_scale=0 /", on=grid
    ) as pert:
        found = increments(pert, fields)
    expected = -fields["p"] * found["t"] / 250 * np.log(fields["p"] / 3e2)
    assert_close(found["p"], expected)


@pytest.mark.parametrize("with_reference", [False, True])
def test_theta_takes_the_role_of_temperature(with_reference):
    grid, fields = weather.grid(), weather.state()
    passed = {name: values for name, values in fields.items() if name != "t"}
    if with_reference:
        passed |= {"theta": fields["theta"] - 300, "theta_ref": np.full_like(fields["t"], 300)}
    with weather.perturber("fields = 'theta','p','qv'") as pert:
        found = increments(pert, passed, dt=3000.0)
        warming, moistening = (3000 * pert.get(f"{name}_perturbation") for name in ("theta", "qv"))
    assert_close(found["theta"], warming, floor=ROUNDING["theta"])
    expected = plain.pressure_increment(warming, fields["theta"], fields["p"], grid.levels)
    assert_close(found["p"], expected, floor=ROUNDING["p"])
    expected = plain.humidity_cut(moistening, fields["qv"], saturation(fields["t"], fields["p"]))
    assert_close(found["qv"], expected, rtol=1e-9, floor=1e-15)


@pytest.mark.parametrize("dt", [20.0, 5000.0])
@pytest.mark.parametrize("given", [False, True])
def test_humidity_is_cut_symmetrically(case, dt, given):
    grid, fields = case
    qv_sat = saturation(fields["t"], fields["p"]) * (0.9 if given else 1)
    with weather.perturber("fields = 't','p','qv'", on=grid) as pert:
        found = increments(pert, fields | {"qv_sat": qv_sat} if given else fields, dt=dt)
        wanted = dt * pert.get("qv_perturbation")
        assert_close(wanted, dt * 0.5 * pert.get("qv_scaling") * pert.get("qv_pattern"))
    expected = plain.humidity_cut(wanted, fields["qv"], qv_sat)
    assert np.any(expected != wanted)
    assert_close(found["qv"], expected, rtol=1e-9, floor=2e-15)


@pytest.mark.parametrize("temperature", ["t", "theta"])
def test_saturation_is_right_from_the_stratopause_to_the_tropics(temperature):
    """A huge perturbation lays bare the headroom, also where vapour pressure is capped at p."""
    grid, random = weather.grid(60, 50), np.random.default_rng(1)
    shape = (60, 50, len(grid.levels))
    t, p = random.uniform(170, 330, shape), np.exp(random.uniform(np.log(20), np.log(1.1e5), shape))
    p[:, :, -1] = 1e5
    qv_sat = saturation(t, p)
    fields = {"p": p, "qv": qv_sat * random.uniform(0.5, 1.01, shape), "qv_tend": np.ones(shape)}
    fields[temperature] = t if temperature == "t" else t * (1e5 / p) ** (287.05 / 1005)
    with weather.perturber("fields = 'qv'", on=grid) as pert:
        found = increments(pert, fields, dt=1e9)["qv"]
    assert np.any(qv_sat > 0.999)
    assert np.all(np.abs(np.abs(found) - np.maximum(0, qv_sat - fields["qv"])) < 1e-11 * qv_sat)


@pytest.mark.parametrize("scheme", ["ampt", "sppt", "hybrid"])
@pytest.mark.parametrize("temperature", ["t", "theta"])
def test_the_limiter_spares_saturated_air(scheme, temperature):
    fields = weather.state()
    saturated = fields["qv"] >= saturation(fields["t"], fields["p"])
    general = f"scheme = '{scheme}', fields = '{temperature}','u','qv','p'"
    with (
        weather.perturber(general) as free,
        weather.perturber(f"{general}, saturation_limiter = T") as pert,
    ):
        unlimited, found = increments(free, fields), increments(pert, fields)
        if scheme != "sppt":
            warming = np.where(saturated, 0, DT * pert.get(f"{temperature}_perturbation"))
            expected = plain.pressure_increment(
                warming, fields[temperature], fields["p"], weather.LEVELS
            )
            assert_close(found["p"], expected, floor=ROUNDING["p"])
    assert unlimited[temperature][saturated].any()
    for name in (temperature, "qv"):
        assert np.array_equal(found[name], np.where(saturated, 0, unlimited[name]))
    assert np.array_equal(found["u"], unlimited["u"])


def test_the_taper_is_piecewise_linear_and_constant_beyond_its_ends():
    fields = weather.state()
    with weather.perturber("taper_heights = 400, 2600, 17000, taper_values = 0.2, 1, 0") as pert:
        found = increments(pert, fields)
        rate = 0.75 * pert.get("u_scaling") * pert.get("u_pattern")
    factor = np.array([0, 0, 5000 / 14400, 10000 / 14400, 13500 / 14400, 0.6, 0.2, 0.2])
    assert_close(found["u"], DT * factor * rate, floor=ROUNDING["u"])


def test_processes_have_scalings_and_patterns_of_their_own():
    grid, fields = weather.grid(), weather.state()
    del fields["t_tend"], fields["u_tend"], fields["u_tend_rad"]
    settings = "&ampt_field name = 't', window = 9e3 / &ampt_field name = 'u', processes = 'turb' /"
    with weather.perturber("fields = 't','u','p', processes = 'rad','turb'", settings) as pert:
        found = increments(pert, fields)
        patterns = {name: pert.get(f"t_pattern_{name}") for name in ("rad", "turb")}
        rates = [
            0.75 * plain.window_means(fields[f"t_tend_{name}"], grid, 9e3) * pattern
            for name, pattern in patterns.items()
        ]
        assert_close(pert.get("t_perturbation_rad"), rates[0])
        assert_close(pert.get("t_perturbation"), sum(rates))
        assert_close(found["u"], DT * pert.get("u_perturbation_turb"), floor=ROUNDING["u"])
    assert not np.allclose(*patterns.values())
    assert_close(found["t"], DT * sum(rates), floor=ROUNDING["t"])


def test_a_field_of_any_other_name_is_treated_like_u():
    fields = weather.state()
    with weather.perturber("fields = 'TKE'") as pert:
        found = increments(pert, {"Tke": fields["u"], "tke_tend": fields["u_tend"]})
        expected = DT * 0.75 * plain.level_means(fields["u_tend"]) * pert.get("tke_pattern")
    assert_close(found["Tke"], expected, floor=ROUNDING["u"])


@pytest.mark.parametrize("scheme", ["ampt", "hybrid"])
@pytest.mark.parametrize("into_tendency", [False, True])
def test_a_rate_takes_the_limited_perturbation_in_place_of_the_field(scheme, into_tendency):
    fields, names = weather.state(), ["t", "u", "v", "qv", "p", "t_so", "w_so"]
    general = f"scheme = '{scheme}', {weather.EVERYTHING}, initial_soil = T"
    with weather.perturber(general) as pert:
        expected = increments(pert, fields, dt=600.0)
        moistening = 600 * pert.get("qv_perturbation")

    # The limits of a rate also hold after the host's own tendency.
    qv, water = ([fields[k], fields[k] + 600 * fields[f"{k}_tend"]] for k in ("qv", "w_so"))
    qv_sat, sppt = saturation(fields["t"], fields["p"]), 0
    moistening = plain.humidity_cut(plain.humidity_cut(moistening, qv[0], qv_sat), qv[1], qv_sat)
    if scheme == "hybrid":
        with weather.perturber("scheme = 'sppt'") as pert:
            sppt = increments(pert, fields | {"qv": 1 + qv[0]}, dt=600.0)["qv"]
    expected["qv"] = np.maximum(moistening + sppt, -plain.leeway(qv, 0, np.inf)[0])
    soil = (fields[k][:, :, None] * weather.THICKNESS for k in ("wilting_point", "field_capacity"))
    down, up = plain.leeway(water, *soil)
    expected["w_so"] = np.clip(expected["w_so"], -down, up)

    passed = weather.copied(fields)
    for name in names:
        own = into_tendency and name != "p"
        passed[f"{name}_rate"] = passed[f"{name}_tend"] if own else np.zeros_like(fields[name])
    before = weather.copied(passed)
    del passed["u"], passed["t_so"]  # no formula reads them
    with weather.perturber(general) as pert:
        pert.step(0.0, 600.0, **passed)
    for name in names:
        added = passed[f"{name}_rate"] - before[f"{name}_rate"]
        assert_close(600 * added, expected[name], floor=2e-16 * np.abs(fields[name]).max())
        assert name not in passed or np.array_equal(passed[name], fields[name])
