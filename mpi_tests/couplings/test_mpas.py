"""The coupling to MPAS, under a host with MPAS's arrays, against a model in Python."""

import functools
import shutil

import numpy as np
import pytest

from bridge.compiling import PROJECT, needs_fortran
from conformance import mpas
from conformance.mpas import DATE_FORMAT, LAYERS, SOIL, namelist
from conformance.suite import Conformance
from support import column_case
from support.column_case import CELLS, DT, STATE, STEPS, assert_same_effect, date_of

pytestmark = needs_fortran
WILTING_POINT, FIELD_CAPACITY = np.array([0.125, 0.1875]), np.array([0.25, 0.375])
SOIL_SETTINGS = """
    &ampt fields = 't_so', 'w_so', initial_soil = .true., pattern_interval = 2700, quiet = .true. /
    &ampt_field name = 't_so', 'w_so', length_scale = 3000e3, time_scale = 9000,
      scaling_interval = 5400, window = 0 /
"""
settings = functools.partial(column_case.settings, heat="theta")
AMPT = settings("ampt")


@pytest.fixture(scope="module")
def single(tmp_path_factory):
    return mpas.build(tmp_path_factory.mktemp("mpas"), "-fopenmp")


@pytest.fixture(scope="module")
def double(tmp_path_factory):
    return mpas.build(tmp_path_factory.mktemp("mpas"), "-fdefault-real-8", "-fdefault-double-8")


@pytest.fixture(scope="module")
def mock(single):
    return mpas.Mpas(single)


@pytest.fixture
def case():
    return mpas.globe()


@pytest.fixture
def run(double, tmp_path):
    def run(case, text, options="", *, host=double, steps=range(STEPS), **how):
        (tmp_path / how.get("namelist_file", "namelist.atmosphere")).write_text(
            namelist(text, options)
        )
        return mpas.run_job(host, tmp_path, case, steps, **how)[0]

    return run


def named(arrays, suffix):
    return {f"{name.replace('heat', 'theta')}_{suffix}": arrays[name] for name in STATE}


def in_python(case, *schemes, first=0, **geometry):
    """Each scheme is its settings, and whether SPPT and the limits see latent heating."""
    state = {name: case[name].copy() for name in STATE}
    perturbers = [
        (column_case.perturber(case, text, start=date_of(first), **geometry), latent)
        for text, latent in schemes
    ]
    for step in range(STEPS - first):
        dry, whole = column_case.tendencies(case, state, first + step)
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


def assert_like_python(state, case, text=AMPT, *, latent=False, first=0, **geometry):
    expected = in_python(case, (text, latent), first=first, **geometry)
    assert_same_effect(state, expected, in_python(case, first=first), within=1e-5)


def as_plane(case, *, lon, lat):
    """Its cells lie in 15 rows of 20, 1000 km apart."""
    y, x = 1000e3 * np.stack(np.divmod(np.arange(CELLS), 20))
    own = {"x": x[:, None], "y": y[:, None], "area": 1e12, "lon": lon, "lat": lat}
    return case | {name: values + np.zeros_like(case["t"]) for name, values in own.items()}


class TestConformance(Conformance):
    pass


@pytest.mark.parametrize("released_lines", [False, True])
def test_ampt_scales_by_all_the_physics(run, case, released_lines):
    assert_like_python(run(case, AMPT, released_lines=released_lines), case)


@pytest.mark.parametrize("asked", [False, True])
def test_sppt_gets_latent_heating_only_if_asked(run, case, asked):
    text = settings("sppt")
    state = run(case, text, "sppt_latent_heat = .true." * asked)
    assert_like_python(state, case, text, latent=asked)


def test_hybrid_in_single_precision_without_convective_momentum(run, single, case):
    text = functools.partial(settings, humidity=False)
    state = run(case, text("hybrid"), host=single, threads=2, convective_momentum=False)
    case["u_convection"][...] = case["v_convection"][...] = 0
    expected = in_python(case, (text("ampt"), False), (text("sppt"), False))
    assert_same_effect(state, expected, in_python(case), within=1e-3, fields=STATE[:3])


def test_without_convection(run, case):
    state = run(case, AMPT, convection=False)
    for name in STATE:
        case[f"{name}_convection"][...] = 0
    assert_like_python(state, case)


@pytest.mark.parametrize(
    "how",
    [{"released_lines": True}, {"land_model": "noahmp", "boundary_layer": False}],
    ids=["Noah", "Noah-MP"],
)
def test_the_soil_and_its_liquid_water(run, case, how):
    state = run(case, SOIL_SETTINGS, **how)
    expected, unperturbed = (soil_in_python(case, t) for t in (SOIL_SETTINGS, settings("none")))
    assert_same_effect(state, expected, unperturbed, within=1e-5, fields=SOIL)


@pytest.mark.parametrize(
    "how",
    [
        {"released_lines": True, "time": 0.0},
        {"time": 2 * DT},
        {"time": 0.0, "initial_time": ""},
        {"time": 0.0, "initial_time": f"{date_of(50):{DATE_FORMAT}}"},
    ],
    ids=["as JEDI's", "with the Time of the cycle before", "without initial_time", "with a later"],
)
def test_a_cycle_takes_its_own_date_and_keeps_it_through_a_restart(run, case, how):
    halfway = run(case, AMPT, steps=range(2, 6), **how)
    later = how | {"restarted": True, "time": how["time"] + 4 * DT}
    assert_like_python(run(case | halfway, AMPT, steps=range(6, STEPS), **later), case, first=2)


def test_a_member_branches_from_a_cycle_with_that_cycles_patterns_and_clock(run, case):
    text = AMPT.replace("quiet", f"begin_time = {4 * DT}, quiet")
    control = run(case, text, steps=range(2, 6), coupled=False)
    state = run(case | control, text, steps=range(6, STEPS), restarted=True, time=4 * DT)
    assert_like_python(state, case, text, first=2)


def test_the_released_lines_go_on_from_a_released_restart_file(run, case, tmp_path):
    """The released coupling wrote the file in this very run."""
    text = """
        &ampt fields = 'u', pattern_interval = 2700 /
        &ampt_field name = 'u', length_scale = 5000e3, vertical_scale = 0, time_scale = 9000 /
    """
    halfway = run(case, text, steps=range(5), released_lines=True)
    released = PROJECT / "tests/released/couplings/mpas-restart.nc"
    shutil.copy(released, tmp_path / "ampt_restart.2024-03-01_00.15.00.nc")
    expected, unperturbed = in_python(case, (text, False)), in_python(case)
    for lines in {"released_lines": True}, {"restarted": True, "radius": 6371220.0}:
        state = run(case | halfway, text, steps=range(5, STEPS), time=5 * DT, **lines)
        assert_same_effect(state, expected, unperturbed, within=1e-5, fields=["u"])


def test_a_released_restart_file_of_a_run_that_began_before_its_initial_time(run, case, tmp_path):
    """It began four steps before, so the released coupling gave it that very file."""
    text = """
        &ampt fields = 'u', pattern_interval = 2700 /
        &ampt_field name = 'u', length_scale = 5000e3, vertical_scale = 0, time_scale = 9000 /
    """
    released = PROJECT / "tests/released/couplings/mpas-restart.nc"
    shutil.copy(released, tmp_path / "ampt_restart.2024-02-29_23.15.00.nc")
    state = run(case, text, steps=range(1, 3), time=5 * DT, released_lines=True)
    assert not np.array_equal(
        state["u"], run(case, "&ampt scheme = 'none' /", steps=range(1, 3))["u"]
    )


@pytest.mark.parametrize("inner", ["&physics /", namelist(AMPT)], ids=["without ampt", "with it"])
def test_a_second_mpas_init_leaves_the_first_domain_running(run, case, tmp_path, inner):
    """Each has a namelist of its own name, as under JEDI or with -n."""
    (tmp_path / "inner").write_text(inner)
    assert_like_python(run(case, AMPT, namelist_file="outer", other_namelist="inner"), case)


def test_the_released_lines_start_a_second_time(run, case):
    assert_like_python(run(case, AMPT, released_lines=True, twice=True), case)


def test_a_periodic_plane(run, case):
    plane, period = as_plane(case, lon=-np.pi / 2, lat=np.pi / 2), (20e6, 15e6)
    state = run(plane, AMPT, on_a_sphere=False, period=period)
    assert_like_python(state, plane, x=plane["x"][:, 0], y=plane["y"][:, 0], period=period)


def test_a_small_planet(run, case):
    case["area"] /= 4
    radius = 6371229 / 2
    assert_like_python(run(case, AMPT, radius=radius), case, radius=radius)


@pytest.mark.parametrize(
    ("text", "how", "message"),
    [
        (AMPT, {"boundary_layer": False}, "field 'theta'.*config_pbl_scheme is 'off'"),
        (SOIL_SETTINGS, {"land_model": "off"}, "field 'w_so'.*config_lsm_scheme"),
        (SOIL_SETTINGS, {"land_model": "noahmp", "released_lines": True}, "its tables passed"),
        (AMPT, {"released_lines": True, "other_namelist": "inner"}, "Pass domainID"),
        (AMPT, {"options": "menber = 1"}, "&stochastic: .*menber"),
        (AMPT, {"options": "member = -1"}, "atmosphere needs a group such as &stochastic"),
    ],
    ids=["no PBL", "no land model", "no tables", "which domain", "misspelt", "no member"],
)
def test_what_is_missing_is_named(run, case, text, how, message):
    with pytest.raises(AssertionError, match=message):
        run(case, text, **how)


def test_winds_are_refused_on_a_plane_where_mpas_would_turn_them(run, case):
    with pytest.raises(AssertionError, match=r"field 'u'.*On this plane"):
        run(as_plane(case, lon=0.0, lat=0.0), AMPT, on_a_sphere=False)
