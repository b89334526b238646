"""couplings/ccpp, under a host that calls it as UFS does, against a model in Python."""

import datetime
import re
from dataclasses import replace

import numpy as np
import pytest

import ampt
from bridge.compiling import needs_fortran
from conformance import ccpp
from conformance.ccpp import DRAG, FIELDS, MEMBER, SUITE, WEIGHTS
from conformance.mock import STEPS, Forecast
from conformance.suite import ConformanceWithNest, correlation, effect, everything, floors, rms

pytestmark = needs_fortran
NONE = "&ampt scheme = 'none', quiet = T /"
WITH_SPP = (*SUITE, "ampt_ccpp_spp")
PLAIN = "&ampt defaults = 'grid', quiet = T /"
# In the standard atmosphere, of the layers' 990, 924, 800, 597 and 337 hPa over the sea.
HEIGHTS = np.array([191.81, 767.12, 1949.62, 4249.46, 8370.65])


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return ccpp.Ufs(ccpp.build(tmp_path_factory.mktemp("ccpp")))


class TestConformance(ConformanceWithNest):
    pass


def settings(scheme):
    """The taper and `conserve` make the levels' heights and masses count."""
    return f"""
        &ampt scheme = '{scheme}', fields = 't', 'u', 'v', 'qv', pattern_interval = 2700,
              taper_heights = 0, 12e3, taper_values = 1, 0, quiet = T /
        &ampt_field name = 't', 'u', 'v', 'qv', length_scale = 3000e3, time_scale = 9000,
              scaling_interval = 4500, conserve = 'column' /
        &ampt_sppt length_scale = 4000e3 /
    """


def perturber(mock, text):
    domain = mock.domains[0]
    lon, lat = np.degrees(domain.lon), np.degrees(domain.lat)
    columns = ampt.Columns(HEIGHTS, area=domain.area, lon=lon, lat=lat)
    date = f"{mock.start:%Y%m%d%H}"
    return ampt.Perturber(ampt.Config.parse(text), columns, member=MEMBER, start_date=date)


def in_python(mock, text, *, sppt_latent_heat=False):
    """AMPT's scaling has all the physics of the step before, and never the increments."""
    domain = mock.domains[0]
    air, state = domain.air, domain.air["state"].copy()
    earlier = np.zeros_like(state)
    with perturber(mock, text) as own:
        for step in range(STEPS):
            spin_up = 1 - 0.5 ** (step + 1)
            dry = spin_up * air["dry"] - DRAG * state * [0, 1, 1, 0]
            whole = dry + spin_up * air["latent"]
            state += mock.dt * whole
            arrays = {"p": domain.pressure, "layer_mass": -np.diff(domain.interfaces)}
            for n, name in enumerate(FIELDS):
                arrays[name], arrays[f"{name}_ampt_tend"] = state[..., n], earlier[..., n]
                arrays[f"{name}_tend"] = (whole if sppt_latent_heat else dry)[..., n]
            own.step(step * mock.dt, mock.dt, **arrays)
            state += mock.dt * air["increments"]
            earlier = whole
    return dict(zip(FIELDS, np.moveaxis(state, -1, 0), strict=True))


def assert_as_in_python(mock, folder, text, tolerance=1e-4, **how):
    expected, plain = in_python(mock, text, **how), in_python(mock, NONE)
    (state,), _ = mock.run(folder, Forecast(text, ranks=2, threads=2))
    for name in FIELDS:
        assert rms(state[name] - expected[name]) < tolerance * rms(expected[name] - plain[name])


def refusal(mock, folder, forecast):
    """The message of each rank that has one. A hang is no refusal."""
    with pytest.raises(AssertionError, match="exited with") as failure:
        mock.run(folder, forecast)
    return re.findall(r"errflg on rank \d: (.*)", str(failure.value))


@pytest.mark.parametrize(
    ("scheme", "latent_heat"), [("ampt", False), ("sppt", True), ("hybrid", False)]
)
def test_the_scheme_is_that_of_python_also_under_iau(mock, tmp_path, scheme, latent_heat):
    """Only SPPT without latent heating needs the scheme ahead of the microphysics."""
    globe = mock.domains[0]
    air = globe.air | {"increments": 10 * globe.air["dry"][::-1] * [1, 1, 1, 0.1]}
    suite = SUITE if scheme == "hybrid" else ("physics", "microphysics", "ampt_ccpp")
    options = f"sppt_latent_heat = {latent_heat}"
    own = replace(mock, domains=(replace(globe, air=air),), suite=suite, options=options)
    assert_as_in_python(own, tmp_path, settings(scheme), sppt_latent_heat=latent_heat)


def test_physics_in_single_precision_with_a_column_on_the_pole(mock, tmp_path):
    globe = mock.domains[0]
    globe = replace(globe, lat=np.append(np.pi / 2, globe.lat[1:]))
    single = ccpp.Ufs(ccpp.build(tmp_path, precision=()), (globe,))
    assert_as_in_python(single, tmp_path, settings("hybrid"), tolerance=0.01)


def test_levels_may_run_downward(mock, tmp_path):
    globe = mock.domains[0]
    air = {name: values[:, ::-1] for name, values in globe.air.items()}
    flipped = replace(
        mock, domains=(replace(globe, ak=globe.ak[::-1], bk=globe.bk[::-1], air=air),)
    )
    forecast = Forecast(settings("hybrid"), end=4)
    (upward,), _ = mock.run(tmp_path, forecast)
    (downward,), _ = flipped.run(tmp_path, forecast)
    for name in FIELDS:
        np.testing.assert_allclose(downward[name][:, ::-1], upward[name], rtol=0, atol=1e-6)


def test_steps_need_not_be_whole_seconds(mock, tmp_path):
    """With a renewal on every third step, a next step that is foreseen a bit too early lacks
    its tendencies."""
    text = settings("ampt").replace("scaling_interval = 4500", "scaling_interval = 2.1")
    assert_as_in_python(replace(mock, dt=0.7), tmp_path, text)


def test_a_single_column_has_its_namelist_in_a_file_and_spins_up_at_its_start(mock, tmp_path):
    """CCPP's single-column model repeats its first date while it spins up. Each such step adds
    the same."""
    column = replace(mock, domains=(ccpp.region("column", 1, width=0.005, across=1),))
    forecast = Forecast("&ampt /\n&ampt_field name = 't', kappa = 0, floor = 1e-4 /", end=1)
    (once,), _ = effect(column, tmp_path, forecast)
    job = {"namelist_in_memory": False, "dates": 4 * [ccpp.as_numbers(mock.start)]}
    (thrice,), log = effect(replace(column, job=job), tmp_path, replace(forecast, end=3))
    assert "settings from column.nml" in log
    assert once["t"].all()
    np.testing.assert_allclose(thrice["t"], 3 * once["t"], rtol=1e-6)


def test_two_groups_may_list_the_scheme_and_a_second_start_needs_no_finalize(mock, tmp_path):
    forecast = Forecast(everything(mock), end=5)
    job = dict.fromkeys(("in_suite", "in_timestep"), ("ampt_ccpp", *SUITE))
    twice = replace(mock, job=job | {"finalizes_between": False})
    states, log = twice.run(tmp_path, replace(forecast, twice=True))
    assert log.count("ampt: cold start") == 2
    np.testing.assert_equal(states, mock.run(tmp_path, forecast).states)


@pytest.mark.parametrize("early", [0, 2], ids=["plain", "iau"])
def test_a_cycle_starts_warm_beside_the_files_of_the_one_before(mock, tmp_path, early):
    """With IAU, UFS's start date lies `early` steps before the first. The patterns go on."""

    def text(begin):
        more = f"pattern_clock = 'calendar', begin_time = {begin * mock.dt}"
        return floors(mock, ["u"], interval=mock.dt, more=more)

    (whole,), _ = mock.run(tmp_path, Forecast(text(0), end=8, steady=True))
    (plain,), _ = mock.run(tmp_path, Forecast(None, end=8, steady=True))
    mock.run(tmp_path, Forecast(text(0), end=4, steady=True))
    later = replace(mock, start=mock.start + datetime.timedelta(seconds=(4 - early) * mock.dt))
    cycle = Forecast(text(early), "restart", first=early, end=early + 4, steady=True)
    (state,), log = later.run(tmp_path, cycle)
    assert "ampt: cold start" in log
    # The mock's physics spins up from each start date.
    spin_up = sum(0.5 ** (n + 1) for n in range(4, 8)) - sum(
        0.5 ** (early + n + 1) for n in range(4)
    )
    expected = whole["u"] + mock.dt * spin_up * mock.domains[0].air["dry"][..., 1]
    assert rms(state["u"] - expected) < 0.01 * rms(whole["u"] - plain["u"])


def test_a_limited_area_has_two_nests_and_one_has_other_levels(mock, tmp_path):
    fewer = {"ak": ccpp.AK[:4], "bk": ccpp.BK[:4]}
    parent = ccpp.region("parent", 1, width=0.8, across=24)
    west = ccpp.region("west", 2, lon=0.05, width=0.25)
    east = ccpp.region("east", 3, lon=0.35, width=0.25, **fewer)
    own = replace(mock, domains=(parent, west, east))
    text = """&ampt fields = 'u', quiet = T /
        &ampt_field name = 'u', length_scale = 700e3, kappa = 0, floor = 1e-4, conserve = 'column' /
    """
    changes, _ = effect(
        own, tmp_path, Forecast(text.replace("'column'", "'none'"), end=3, nest=True)
    )
    for nest, change in zip((west, east), changes[1:], strict=True):
        above = changes[0]["u"][ccpp.nearest(parent, nest), : change["u"].shape[1]]
        assert correlation(above, change["u"]) > 0.9
    changes, _ = effect(own, tmp_path, Forecast(text, end=3, nest=True))
    for domain, change in zip(own.domains, changes, strict=True):
        weighted = change["u"] * np.diff(domain.interfaces)
        assert rms(weighted.sum(axis=1)) < 1e-5 * rms(weighted)


def test_a_moving_nest_is_refused_on_all_ranks_unless_it_is_left_alone(mock, tmp_path):
    moving, forecast = replace(mock, job={"nest_moves_at": 2}), Forecast(PLAIN, end=4, nest=True)
    messages = refusal(moving, tmp_path, replace(forecast, ranks=2))
    assert len(messages) == 3
    assert all(re.match("the nest on tile 7: .*moves.*perturb_nest", m) for m in messages)
    alone = replace(moving, nest_namelist="&stochastic perturb_nest = .false. /")
    (parent, nest), _ = effect(alone, tmp_path, forecast)
    assert parent["t"].any()
    assert not any(nest[name].any() for name in FIELDS)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nest_namelist": PLAIN}, "each domain's namelist needs .* member = 1"),
        ({"nest_namelist": f"&stochastic member = {MEMBER} /"}, "the nest on tile 7: .*&ampt"),
        ({"options": "membre = 1"}, "&stochastic: .*membre"),
        ({"options": "perturb_nest = F"}, "perturb_nest belongs in a nest's namelist"),
        ({"job": {"start": [2024, 130, 1, 0, 0, 0, 0, 0]}}, "date 2024 130 1 .* must be a year"),
        ({"job": {"prefix": "nowhere/"}}, "nowhere/ampt_900.res.nc"),
    ],
)
def test_a_collective_phase_gives_all_ranks_one_error(mock, tmp_path, change, message):
    messages = refusal(replace(mock, **change), tmp_path, Forecast(PLAIN, end=1, nest=True))
    assert messages == 2 * messages[:1]
    assert re.search(message, messages[0])


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({"in_timestep": ()}, "not in the group 'stochastics'"),
        ({"in_run": SUITE[:-1]}, "must run once a step"),
        ({"in_run": (*SUITE, "ampt_ccpp")}, "must run once a step"),
        ({"in_run": (*SUITE[2:], SUITE[1])}, "List ampt_ccpp_before_microphysics ahead"),
    ],
)
def test_a_misplaced_scheme_is_refused(mock, tmp_path, job, message):
    forecast = Forecast(PLAIN.replace("/", ", scheme = 'sppt' /"), end=1)
    assert message in refusal(replace(mock, job=job), tmp_path, forecast)[0]


def test_a_scheme_that_is_never_stepped_says_so(mock, tmp_path):
    idle = replace(mock, job={"in_timestep": (), "in_run": ("physics",)})
    assert "nothing was perturbed" in idle.run(tmp_path, Forecast(PLAIN, end=1)).log


def spp_settings(names):
    listed = ", ".join(f"'{name}'" for name in names)
    return f"""
        &ampt fields = '', patterns = {listed}, pattern_interval = 2700, quiet = T /
        &ampt_field name = {listed}, length_scale = 3000e3, vertical_scale = 0, time_scale = 9000,
            distribution = 'normal', stddev = 0.2 /
    """


def test_spp_weights_are_the_factors_less_one_within_the_hosts_limits(mock, tmp_path):
    """The mock's drag reads them on every step, also after a restart."""
    job = {"spp_var_list": WEIGHTS[::-1], "spp_prt": 0.2, "spp_stddev_cutoff": 1.5}
    own, text = replace(mock, suite=WITH_SPP, job=job), spp_settings(WEIGHTS)
    own.run(tmp_path, Forecast(text, end=4, ranks=2))
    (state,), _ = own.run(tmp_path, Forecast(text, "restart", first=4, end=8, threads=2))

    air = mock.domains[0].air
    u = air["state"][..., 1]
    with perturber(mock, text) as python:
        for step in range(8):
            python.step(step * mock.dt, mock.dt)
            weights = {
                n: np.clip(python.get(f"{n}_factor") - 1, -0.3, 0.3)[:, None] for n in WEIGHTS
            }
            forcing = (1 - 0.5 ** (step + 1)) * air["dry"][..., 1]
            u = u + mock.dt * (forcing - DRAG * (1 + weights["pbl"]) * u)
    np.testing.assert_allclose(state["u"], u, rtol=0, atol=1e-6)
    for name in WEIGHTS:
        assert np.abs(state[name] - weights[name]).max() < 1e-6
        assert np.abs(state[name]).max() == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("suite", "job", "message"),
    [
        (SUITE, {"spp_var_list": ["pbl"]}, "no scheme takes the patterns"),
        (
            ("ampt_ccpp_spp", *SUITE),
            {"spp_var_list": ["pbl"]},
            "list ampt_ccpp_spp after ampt_ccpp",
        ),
        (WITH_SPP, {}, "does not read the pattern 'pbl'. Set do_spp"),
        (WITH_SPP, {"spp_var_list": ["pbl", "rad"]}, "spp_var_list has 'rad'"),
        (WITH_SPP, {"spp_var_list": ["pbl"], "own_generator": True}, "overwritten the weights"),
    ],
)
def test_spp_that_would_not_reach_the_physics_is_refused(mock, tmp_path, suite, job, message):
    own = replace(mock, suite=suite, job=job)
    assert message in refusal(own, tmp_path, Forecast(spp_settings(["pbl"]), end=1))[0]
