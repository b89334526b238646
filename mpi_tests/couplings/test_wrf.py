"""couplings/wrf under a host with WRF's arrays, mostly against the same model in Python."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bridge.compiling import needs_fortran
from conformance.mock import STEPS, Forecast
from conformance.suite import ConformanceWithNest, assert_as_logged, effect, floors, quoted, rms
from conformance.wrf import AIR, CLM, DOUBLE, DT, FACES, NOAH_MP, RUC, SLAB, SOIL, Wrf, build
from conformance.wrf_in_python import RADIUS, Model, in_python

pytestmark = needs_fortran
DRY, ALL = AIR[:3], Wrf.fields


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return Wrf(build(tmp_path_factory.mktemp("wrf")))


@pytest.fixture(scope="module")
def double(tmp_path_factory):
    return Wrf(build(tmp_path_factory.mktemp("wrf"), DOUBLE))


class TestConformance(ConformanceWithNest):
    pass


def settings(scheme="ampt", fields=DRY, more="", *, own="", length=90e3):
    """Patterns and scalings are renewed at different steps, and some steps renew nothing."""
    air = [name for name in fields if name in AIR] or ["u"]
    return f"""
        &ampt scheme = '{scheme}', fields = {quoted(fields)}, pattern_interval = 900, {more} /
        &ampt_field name = {quoted(fields)}, length_scale = {length}, time_scale = 3000,
                    scaling_interval = 1500, window = 0, {own} /
        &ampt_sppt fields = {quoted(air)}, length_scale = 120e3 /
    """


def assert_as_in_python(wrf, folder, text, *schemes, fields=DRY, **forecast):
    """Host and Python differ by under 0.1 % of what the perturbations did, rim included."""
    states, _ = wrf.run(folder, Forecast(text, **forecast))
    nest = forecast.get("nest", False)
    expected = in_python(wrf, *(schemes or [(text, True)]), nest=nest)
    for state, right, plain in zip(states, expected, in_python(wrf, nest=nest), strict=True):
        for name in fields:
            change = np.abs(right[name] - plain[name]).max()
            assert np.abs(state[name] - right[name]).max() < 1e-3 * change, name


def test_ampt_scales_by_the_physics_with_latent_heating_and_without_increments(mock, tmp_path):
    wrf = replace(mock, grid_fdda=True, iau=True, obs_nudge=True)
    assert_as_in_python(wrf, tmp_path, settings(), ranks=4)


@pytest.mark.parametrize("asked", [False, True])
def test_sppt_gets_no_increments_and_latent_heating_only_if_asked(mock, tmp_path, asked):
    wrf = replace(mock, sppt_latent_heat=asked, grid_fdda=True, iau=True, obs_nudge=True)
    text = settings("sppt", AIR)
    assert_as_in_python(wrf, tmp_path, text, (text, asked), fields=AIR)


def test_patterns_that_blend_in_time_and_conserve_heat(mock, tmp_path):
    text = settings("ampt", ["theta"], "time_interpolation = 'linear'", own="conserve = 'column'")
    assert_as_in_python(replace(mock, use_theta_m=0), tmp_path, text, fields=["theta"])


def test_the_log_counts_the_steps_on_which_rates_are_held(mock, tmp_path):
    wrf = replace(mock, ends=((201, 47), (16, 13)))
    forecast = Forecast(floors(wrf, DRY, interval=100 * DT), nest=True, threads=2)
    assert_as_logged(SimpleNamespace(fields=DRY), *effect(wrf, tmp_path, forecast))


def test_rates_that_a_limit_cuts_are_not_held(double, tmp_path):
    wrf = replace(double, use_theta_m=0, sppt_latent_heat=True)
    for text in (
        settings("ampt", ["theta"], own="upper_bound = 292"),
        settings("ampt", ["theta"], "saturation_limiter = T"),
    ):
        assert_as_in_python(wrf, tmp_path, text, fields=["theta"])


def test_hybrid_in_several_slabs_of_a_periodic_domain_with_a_nest_that_opens_late(mock, tmp_path):
    wrf = replace(mock, ends=((201, 47), (16, 13)), periodic="x", nest_opens=4)
    schemes = (settings("ampt"), True), (settings("sppt"), False)
    assert_as_in_python(wrf, tmp_path, settings("hybrid"), *schemes, nest=True, threads=2)


@pytest.mark.parametrize("land_model", [RUC, NOAH_MP])
def test_humidity_and_a_soil_with_its_own_tables_and_sea_ice(double, tmp_path, land_model):
    """With latent heating in SPPT's tendency, humidity's limits see it too, as Python's do."""
    wrf = replace(double, land_model=land_model, sppt_latent_heat=True)
    text = settings("ampt", ALL, "initial_soil = T")
    assert_as_in_python(wrf, tmp_path, text, fields=AIR + SOIL)


def test_heights_count_from_a_plateau(mock, tmp_path):
    text = settings(more="taper_heights = 0, 3000, taper_values = 0, 1")
    assert_as_in_python(replace(mock, ground=3000), tmp_path, text, ranks=2)


def test_the_globe_has_patterns_on_the_sphere_and_no_seam(double, tmp_path):
    wrf = replace(double, periodic="x", spacing=(2 * np.pi * RADIUS / 16, np.pi * RADIUS / 13))
    assert_as_in_python(wrf, tmp_path, settings(length=5000e3), nest=True, ranks=4)


def test_the_soil_gets_the_same_if_the_land_model_rests_for_some_steps(double, tmp_path):
    wrf, forecast = replace(double, excess=0), Forecast(settings("ampt", ["t_so"]))
    (usual,), _ = effect(wrf, tmp_path, forecast)
    (seldom,), _ = effect(replace(wrf, stepbl=5), tmp_path, forecast)
    assert rms(seldom["t_so"] - usual["t_so"]) < 1e-5 * rms(usual["t_so"])


def test_a_restart_while_the_land_model_rests_changes_no_bit(mock, tmp_path):
    wrf, forecast = replace(mock, stepbl=5), Forecast(settings("ampt", SOIL[:2]))
    whole = wrf.run(tmp_path, forecast).states
    wrf.run(tmp_path, replace(forecast, end=7))
    resumed = wrf.run(tmp_path, replace(forecast, start="restart", first=7, ranks=2)).states
    np.testing.assert_equal(resumed, whole)


def test_a_filter_and_an_unfinished_forecast_before_it_change_no_bit(mock, tmp_path):
    forecast = Forecast(settings("hybrid", ALL, "initial_soil = T"), nest=True)
    plain = mock.run(tmp_path, forecast).states
    for dfi_opt in (0, 3):
        wrf = replace(mock, dfi_opt=dfi_opt, finishes=False)
        np.testing.assert_equal(wrf.run(tmp_path, replace(forecast, twice=True)).states, plain)


def test_a_nest_may_open_at_a_restart(mock, tmp_path):
    wrf, forecast = replace(mock, nest_opens=2), Forecast(settings(), nest=True)
    whole = wrf.run(tmp_path, forecast).states
    wrf.run(tmp_path, replace(forecast, end=2))
    resumed = wrf.run(tmp_path, replace(forecast, start="restart", first=2)).states
    np.testing.assert_equal(resumed, whole)


def test_a_moving_nest_draws_one_warning_and_cannot_restart_elsewhere(mock, tmp_path):
    forecast = Forecast(settings(), nest=True, end=7)
    _, log = replace(mock, nest_moves=3).run(tmp_path, forecast)
    assert log.count("a nest has moved") == 1
    with pytest.raises(AssertionError, match="it belongs to another run"):
        replace(mock, nest_moves=7).run(
            tmp_path, replace(forecast, start="restart", first=7, end=8)
        )


def test_a_bound_on_a_wind_is_refused(mock, tmp_path):
    with pytest.raises(AssertionError, match="needed for the bounds of 'u'"):
        mock.run(tmp_path, Forecast(settings("ampt", ["u"], own="upper_bound = 50")))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"land_model": SLAB}, "field 'w_so'.* sf_surface_physics = 1 there are no tables"),
        ({"land_model": CLM}, "field 't_so'.* sf_surface_physics = 5 no land model"),
        ({"mosaic": 1}, "field 't_so'.* sf_surface_mosaic = 1"),
    ],
)
def test_a_soil_that_cannot_be_perturbed_is_refused(mock, tmp_path, options, message):
    with pytest.raises(AssertionError, match=message):
        replace(mock, **options).run(tmp_path, Forecast(settings("ampt", ALL)))


class TestReleasedLines:
    @pytest.fixture
    def wrf(self, double):
        return replace(double, lines="released")

    def test_they_perturb_all_but_humidity_as_python_does(self, wrf, tmp_path):
        text = settings("ampt", (*DRY, *SOIL[:2]), "initial_soil = T")
        nudged = replace(wrf, grid_fdda=True)
        assert_as_in_python(nudged, tmp_path, text, fields=DRY + SOIL, nest=True)

    def test_they_restart(self, wrf, tmp_path):
        forecast = Forecast(settings("hybrid", ALL), nest=True)
        whole = wrf.run(tmp_path, forecast).states
        wrf.run(tmp_path, replace(forecast, end=7))
        resumed = wrf.run(tmp_path, replace(forecast, start="restart", first=7)).states
        np.testing.assert_equal(resumed, whole)

    def test_they_find_out_how_long_the_land_model_rests(self, wrf, tmp_path):
        """From its third call on. The first two come early, and move the soil as far."""
        forecast, late = Forecast(settings("ampt", ["t_so"])), {}
        for stepbl in (1, 3):
            own = replace(wrf, excess=0, stepbl=stepbl)
            half, whole = (effect(own, tmp_path, replace(forecast, end=n))[0] for n in (6, STEPS))
            late[stepbl] = whole[0]["t_so"] - half[0]["t_so"]
        assert rms(late[3] - late[1]) < 1e-5 * rms(late[1])

    @pytest.mark.parametrize(
        ("options", "first", "remedy"),
        [
            ({"land_model": RUC}, 0, "pass their tables and land_model"),
            ({"dfi_opt": 1}, 0, "gone back.* pass filtering="),
            ({"dfi_opt": 2}, 0, "backward.* pass filtering="),
            ({}, 6, "If it is a cycle, pass restart="),
        ],
    )
    def test_what_they_do_not_tell_is_refused(self, wrf, tmp_path, options, first, remedy):
        forecast = Forecast(settings("ampt", ALL), "cycle", first=first)
        with pytest.raises(AssertionError, match=remedy):
            replace(wrf, **options).run(tmp_path, forecast)

    def test_their_files_on_a_plateau_still_open(self, wrf, tmp_path):
        """Python writes them with heights over the sea. The tendencies of heat do not depend on
        the state, so that the host may go on from any."""
        wrf, record = replace(wrf, ground=3000, use_theta_m=0), tmp_path / "scalings.nc"
        faces = wrf.domain(1)["phb"][-4, -4] / 9.81
        assert faces[0] > FACES[0] + 2999
        texts = {
            mode: settings("ampt", ["theta"], f"scaling_mode = '{mode}', scaling_path = '{record}'")
            for mode in ("record", "replay")
        }
        for text in texts.values():
            model = Model(wrf, [(text, True)], faces=faces)
            for step in range(STEPS):
                if step == 7:
                    model.perturbers[0].save(wrf.restart_files(tmp_path, 7)[0])
                    halfway = model.domain["theta"].copy()
                model.step(step * DT, DT)
            model.finalize()

        (resumed,), log = wrf.run(tmp_path, Forecast(texts["replay"], "restart", first=7))
        change = resumed["theta"] - wrf.domain(1)["theta"]
        np.testing.assert_allclose(change, model.domain["theta"] - halfway, rtol=0, atol=1e-6)
        assert "keeps the grid of release 0.2" in log
        (member,), _ = wrf.run(tmp_path, Forecast(texts["replay"]))
        np.testing.assert_allclose(member["theta"], model.domain["theta"], rtol=0, atol=1e-6)
