"""couplings/mpas/ampt_mpas.f90, under a host with MPAS's arrays, against a model in Python."""

import functools
from pathlib import Path

import numpy as np
import pytest

from bridge.compiling import compile_host, coupling_sources, needs_fortran
from support import column_case
from support.column_case import DT, MEMBER, STATE, STEPS, assert_same_effect
from support.mpi import mpirun

pytestmark = needs_fortran
HOSTS = Path(__file__).parent / "hosts"
DOUBLE = ("-fdefault-real-8", "-fdefault-double-8")
SOIL = ("t_so", "w_so", "liquid")
LAYERS = 3
WILTING_POINT, FIELD_CAPACITY = np.array([0.125, 0.1875]), np.array([0.25, 0.375])
SOIL_SETTINGS = """
    &ampt fields = 't_so', 'w_so', initial_soil = .true., pattern_interval = 2700, quiet = .true. /
    &ampt_field name = 't_so', 'w_so', length_scale = 3000e3, time_scale = 9000,
      scaling_interval = 5400, window = 0 /
"""
settings = functools.partial(column_case.settings, heat="theta")


@pytest.fixture(scope="module")
def build(tmp_path_factory):
    @functools.cache
    def built(*flags):
        return compile_host(
            tmp_path_factory.mktemp("mpas"),
            *coupling_sources("mpas"),
            HOSTS / "column_files.f90",
            HOSTS / "like_mpas.f90",
            flags=["-fcheck=bounds,pointer", "-ffpe-trap=invalid,zero,overflow", *flags],
        )

    return built


@pytest.fixture
def case():
    case = column_case.globe()
    case["exner"] = (case["p"] / 1e5) ** (2 / 7)
    case["heat"] = case["t"] / case["exner"]
    case["qv_latent"] = -1004.5 / 2.5e6 * case["exner"] * case["heat_latent"]
    rng, shape = np.random.default_rng(5), case["t"].shape
    case["landmask"] = np.sin(2 * case["lon"]) > 0.0
    case["ground"] = np.full(shape, 512.0)
    case["ground"][1] = -64  # one rank alone has the lowest ground
    case["isltyp"] = 1 + (case["lat"] > 0)
    # Some layers are frozen, and some water lies outside its range.
    case["t_so"], case["w_so"] = rng.uniform(265, 300, shape), rng.uniform(0.1, 0.4, shape)
    case["liquid"] = case["w_so"] * np.where(case["t_so"] > 273.15, 1, 0.25)
    case["t_so_change"], case["w_so_change"] = rng.normal(0, 0.1, shape), rng.normal(0, 1e-3, shape)
    return {name: values.astype(float) for name, values in case.items()}


def run(command, folder, case, text, options="", **how):
    (folder / "namelist.atmosphere").write_text(
        f"&physics\n/\n&stochastic member = {MEMBER} {options} /\n{text}"
    )
    return column_case.run_host(
        command, folder, case, date_format="%Y-%m-%d_%H:%M:%S", names=STATE + SOIL, **how
    )


def named(arrays, suffix):
    return {f"{name.replace('heat', 'theta')}_{suffix}": arrays[name] for name in STATE}


def in_python(case, *schemes):
    """Each scheme is its settings, and whether SPPT and the limits see latent heating."""
    state = {name: case[name].copy() for name in STATE}
    perturbers = [(column_case.perturber(case, text), latent) for text, latent in schemes]
    for step in range(STEPS):
        dry, whole = column_case.tendencies(case, state, step)
        rates = {name: np.zeros_like(values) for name, values in state.items()}
        t = state["heat"] * case["exner"]
        vapour = 610.78 * np.exp(17.2693882 * (t - 273.16) / (t - 35.86))
        arrays = {
            "qv": state["qv"],
            "qv_sat": 287 / 461.6 * vapour / (case["p"] - vapour),
            "layer_mass": case["rho"] * case["thickness"],
        }
        for pert, latent in perturbers:
            pert.renew(step * DT, DT, **named(whole, "tend"), **arrays)
            tendencies = named(whole if latent else dry, "tend")
            pert.step(step * DT, DT, **tendencies, **named(rates, "rate"), **arrays)
        for name in STATE:
            state[name] += DT * (whole[name] + rates[name])
    for pert, _ in perturbers:
        pert.finalize()
    return state


def soil_in_python(case, text):
    state = {name: case[name].copy() for name in SOIL}
    t_so, w_so, liquid = (state[name][:, :LAYERS] for name in SOIL)
    soil_type = case["isltyp"][:, 0].astype(int) - 1
    pert = column_case.perturber(case, text, soil_thickness=np.ones(LAYERS))
    for step in range(STEPS):
        warming, wetting = (
            column_case.spin_up(step) * case[f"{name}_change"][:, :LAYERS] for name in SOIL[:2]
        )
        t_so += warming
        ice = w_so - liquid
        w_so += wetting
        pert.step(
            step * DT,
            DT,
            t_so=t_so,
            w_so=w_so,
            t_so_tend=warming / DT,
            w_so_tend=wetting / DT,
            w_so_mask=t_so > 273.15,
            land=case["landmask"][:, 0],
            wilting_point=WILTING_POINT[soil_type],
            field_capacity=FIELD_CAPACITY[soil_type],
        )
        liquid[...] = w_so - ice
    pert.finalize()
    return state


def test_ampt_scales_by_all_the_physics(build, case, tmp_path):
    text = settings("ampt")
    state = run([build(*DOUBLE)], tmp_path, case, text)
    assert_same_effect(state, in_python(case, (text, False)), in_python(case), within=1e-5)


@pytest.mark.parametrize("asked", [False, True])
def test_sppt_gets_latent_heating_only_if_asked(build, case, tmp_path, asked):
    text = settings("sppt")
    state = run([build(*DOUBLE)], tmp_path, case, text, "sppt_latent_heat = .true." * asked)
    assert_same_effect(state, in_python(case, (text, asked)), in_python(case), within=1e-5)


def test_hybrid_in_single_precision_without_convective_momentum(build, case, tmp_path):
    text = functools.partial(settings, humidity=False)
    state = run([build(), "no-momentum"], tmp_path, case, text("hybrid"))
    case["u_convection"][...] = case["v_convection"][...] = 0
    expected = in_python(case, (text("ampt"), False), (text("sppt"), False))
    assert_same_effect(state, expected, in_python(case), within=1e-3, fields=STATE[:3])


def test_the_soil_and_its_liquid_water(build, case, tmp_path):
    state = run([build(*DOUBLE)], tmp_path, case, SOIL_SETTINGS)
    expected, unperturbed = (soil_in_python(case, t) for t in (SOIL_SETTINGS, settings("none")))
    assert_same_effect(state, expected, unperturbed, within=1e-5, fields=SOIL)


@pytest.mark.parametrize("text", [settings("hybrid"), SOIL_SETTINGS], ids=["air", "soil"])
def test_restart_on_other_ranks_keeps_the_bits(build, case, tmp_path, text):
    whole = run([build()], tmp_path, case, text)
    halfway = run([build()], tmp_path, case, text, steps=range(5), ranks=2)
    assert (tmp_path / "ampt_restart.2024-03-01_00.15.00.nc").exists()
    resumed = run([build()], tmp_path, case | halfway, text, steps=range(5, STEPS))
    np.testing.assert_equal(resumed, whole)


def test_scheme_none_changes_nothing_and_what_is_missing_is_named(build, case, tmp_path):
    host = build(*DOUBLE)
    state = run([host], tmp_path, case, settings("none"))
    for name, expected in (in_python(case) | soil_in_python(case, settings("none"))).items():
        np.testing.assert_allclose(state[name], expected, rtol=0, atol=1e-11)

    for variant, group, message in [
        ("", "", "&stochastic member = 1 /"),
        ("", "&stochastic menber = 1 /", "menber"),
        ("no-pbl", "&stochastic member = 1 /", "config_pbl_scheme"),
        ("no-noah", "&stochastic member = 1 /", "sf_noah"),
    ]:
        (tmp_path / "namelist.atmosphere").write_text(f"{group}\n{SOIL_SETTINGS}")
        result = mpirun(1, [host, variant], cwd=tmp_path, check=False)
        assert result.returncode != 0
        assert message in result.stderr
