"""The same errors in the forms that centres keep them in, and what is said of bad ones."""

import html
import re
import tracemalloc
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import ampt
from ampt import Config
from ampt._tools.calibrate import _errors
from support import calibrating, meshes, model_files
from support.calibrating import HEIGHTS, INTERVAL

SETTINGS = "&ampt fields = 't' /\n"
PLAIN = ("--errors", "errors.nc", "--variable", "t=error")
WHOLE = (*PLAIN, "--tendency", "t=dt")
START = datetime(2014, 2, 1)
TRUTH = {"length_scale": 25e3, "time_scale": 2 * INTERVAL, "window": 20e3, "floor": 2e-5}
TRUTH["scaling_interval"] = INTERVAL


@pytest.fixture(scope="module")
def world():
    return calibrating.plane(24, 20)


@pytest.fixture(scope="module")
def samples(world):
    config = Config(fields="t", pattern_interval=INTERVAL, quiet=True, overrides={"t": TRUTH})
    tendency = world.tendencies(6, 200e3)
    return world.added(config, {"t": tendency})["t"], tendency


@pytest.fixture(scope="module")
def expected(world, samples, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("expected"))
        world.save("errors.nc", error=samples[0], dt=samples[1])
        found = calibrating.run(patch, SETTINGS, *WHOLE)
    assert all(found.field("t").kappa)
    return found


def assert_alike(found, expected, name="t", order=1, rel=0.02):
    ours, theirs = found.field(name), expected.field("t")
    for key in ("length_scale", "vertical_scale", "time_scale", "window"):
        assert getattr(ours, key) == pytest.approx(getattr(theirs, key), rel=rel), key
    assert ours.profile_heights[::order] == theirs.profile_heights
    assert ours.kappa[::order] == pytest.approx(theirs.kappa, rel=rel)
    assert ours.floor[::order] == pytest.approx(theirs.floor, rel=rel, abs=1e-7)


def since(hours):
    return {"units": f"seconds since {START + timedelta(hours=hours)}"}


def test_runs_of_their_own_against_analyses(calibrate, world, samples, expected):
    errors, tendency = samples
    analyses = 280 + np.random.default_rng(0).normal(size=(7, *errors.shape[1:]))
    world.save("analyses.nc", INTERVAL * np.arange(7), ta=analyses)
    for n in range(6):
        Path(f"runs/{n}").mkdir(parents=True)
        states = np.array([analyses[n], analyses[n + 1] - errors[n], analyses[n]])
        rates = np.array([0 * tendency[n], tendency[n], 9 * tendency[n]])
        times = INTERVAL * np.arange(3)
        world.save(
            f"runs/{n}/run.nc", times, units=since(3 * n), T=states, a=0.25 * rates, b=0.75 * rates
        )
    options = ["--forecasts", "runs", "--reference", "analyses.nc", "--variable", "t=T"]
    options += ["--reference-variable", "t=ta", "--tendency", "t=a+b"]
    assert_alike(calibrate(SETTINGS, *options, "--interval", 10800), expected)


def test_a_file_for_each_time_with_levels_downward_in_other_units(
    calibrate, world, samples, expected
):
    downward = replace(world, heights=HEIGHTS[::-1])
    Path("errors").mkdir()
    for n, (error, tendency) in enumerate(zip(*samples, strict=True)):
        downward.save(
            f"errors/{9 - n}.nc",
            [0],
            units=since(3 * n),
            error=(1e3 * error[None, ::-1], {"units": "g kg-1"}),
            dt=(1e3 * 86400 * tendency[None, ::-1], {"units": "g/kg/day"}),
        )
    options = "--errors", "errors", "--variable", "qv=error", "--tendency", "qv=dt"
    assert_alike(calibrate("&ampt fields = 'qv' /", *options), expected, "qv", order=-1)


def test_levels_in_batches_give_the_same(calibrate, world, samples, expected, monkeypatch):
    monkeypatch.setattr(_errors, "VALUES_AT_ONCE", 1000)
    world.save("errors.nc", error=samples[0], dt=samples[1])
    assert calibrate(SETTINGS, *WHOLE) == expected


def as_wrf(path, errors, tendency):
    def shaped(values, pad=(0, 0)):
        return np.pad(
            values.reshape(6, 5, 20, 24), [(0, 0), (0, 0), *((0, n) for n in pad)], "edge"
        )

    air = "Time bottom_top south_north{} west_east{}".format
    variables = {"Times": ("Time DateStrLen", model_files.letters(3 * np.arange(1, 7), 19))}
    for name, stagger, pad in (
        ("T", ("", ""), (0, 0)),
        ("U", ("", "_stag"), (0, 1)),
        ("V", ("_stag", ""), (1, 0)),
    ):
        variables[name] = air(*stagger), shaped(errors, pad)
        variables[f"R{name}"] = air("", ""), shaped(tendency, (0, 0))
    attributes = {"SIMULATION_START_DATE": "2014-02-01_00:00:00", "DX": 10e3, "DY": 10e3}
    model_files.write(path, variables, attributes)


def test_wrf_with_heights_from_a_file(calibrate, samples, expected):
    as_wrf("wrf.nc", *samples)
    Path("heights.txt").write_bytes(
        "# metres\r\n100\r\n700\r\n1.5d3\r\n2500, 3700\r\n".encode("utf-16")
    )
    found = calibrate(
        "&ampt fields = 'theta', 'u', 'v' /",
        *("--errors", "wrf.nc", "--variable", "theta=T", "u=U", "v=V", "--levels", "heights.txt"),
        *("--tendency", "theta=RT", "u=RU", "v=RV"),
    )
    assert_alike(found, expected, "theta")
    assert found.field("u").length_scale == found.field("v").length_scale
    assert found.field("u").length_scale == pytest.approx(
        expected.field("t").length_scale, rel=0.15
    )


@pytest.mark.parametrize("window", [0, 20e3])
@pytest.mark.parametrize("kind", ["plane", "cells"])
def test_a_controls_record_serves_as_the_tendency(calibrate, world, kind, window):
    if kind == "cells":
        world = calibrating.cells(meshes.patch(24, 20, 10e3))
    tendency = world.tendencies(6, 200e3) * np.array([1, 3, 1, 0.3, 1, 2])[:, None, None]
    own = {"t": TRUTH | {"window": window, "kappa": 0.6}}
    config = Config(fields="t", pattern_interval=INTERVAL, quiet=True, overrides=own)
    errors = world.added(config, {"t": tendency})["t"]
    world.added(replace(config, scaling_mode="record", scaling_path="record.nc"), {"t": tendency})
    world.save("errors.nc", error=errors)
    found = calibrate(SETTINGS, *PLAIN, "--tendency", "record.nc").field("t")
    assert found.window == window
    assert np.mean(found.kappa) == pytest.approx(0.6, rel=0.3)


def test_a_record_of_other_days_or_another_grid_is_refused(calibrate, world, samples, capsys):
    config = Config(fields="t", scaling_mode="record", scaling_path="record.nc", quiet=True)
    world.added(config, {"t": samples[1][:1]})
    world.save("errors.nc", units=since(100), error=samples[0])
    assert not calibrate(SETTINGS, *PLAIN, "--tendency", "record.nc")
    assert "no record covers a forecast of 't'" in capsys.readouterr().err
    calibrating.plane(30, 16).save("errors.nc", error=samples[0])
    assert not calibrate(SETTINGS, *PLAIN, "--tendency", "record.nc")
    assert "5 levels of 20 × 24 points" in capsys.readouterr().err


def test_without_a_tendency_the_floor_has_the_errors_size_and_no_tendency_is_needed(
    calibrate, world, samples
):
    world.save("errors.nc", error=samples[0])
    found = calibrate(SETTINGS, *PLAIN)
    sizes = np.sqrt(np.pi / 2) * world.sizes(samples[0])
    assert INTERVAL * np.array(found.field("t").floor) == pytest.approx(sizes, rel=0.05)
    with ampt.Perturber(found, world.grid, member=1, start_date="2014020100") as pert:
        assert not pert.needs(0, "t_tend")


def test_series_that_share_their_times_are_kept_apart(calibrate, world, samples, expected):
    world.save("a.nc", error=samples[0], dt=samples[1])
    world.save("b.nc", error=-samples[0], dt=samples[1])
    assert_alike(calibrate(SETTINGS, "--errors", "a.nc", "b.nc", *WHOLE[2:]), expected)


def test_the_rest_of_the_file_is_kept_and_the_report_shows_text_as_text(calibrate, world, samples):
    world.save("errors.nc", error=(samples[0], {"units": "g/kg <b>"}), dt=samples[1] / 1e3)
    settings = """&model steps = 3 / ! ours
        &ampt fields = 't', 'u', seed = 5, processes = 'rad', 'turb' /
        &ampt_field name = 't', kappa = 9, upper_bound = 330, taper_heights = 3e3, 4e3
                    taper_values = 1, 0 /"""
    found = calibrate(settings, *WHOLE, report=True)
    assert Path("out/calibrated.nml").read_text().startswith("&model steps = 3 / ! ours")
    assert (found.seed, found.field("t").upper_bound, found.field("t").processes) == (5, 330, ())
    assert found.field("u") == Config.parse(settings).field("u")
    page = Path("out/report.html").read_text()
    assert "<b>" not in page
    text = html.unescape(re.sub(r"\s+", " ", re.sub("<[^>]*>", " ", page)))
    for words in (
        "too few samples of 't': 6",
        "Not calibrated: 'u'",
        "taper of 't' is kept",
        "net tendency",
    ):
        assert words in text
    row = re.search(r" 3700 (\S+) (\S+) (\S+) ", text)
    size, error, added = map(float, row.groups())
    assert size == pytest.approx(np.sqrt(np.pi / 2) * world.sizes(samples[0])[-1] / 1e3, rel=1e-3)
    assert added == pytest.approx(0.3 * size, rel=0.01)
    assert 0.01 * size < error < 0.3 * size


def test_the_grids_defaults_neither_fade_nor_cut_what_the_errors_have(calibrate, world):
    high = calibrating.plane(24, 20, heights=np.array([0.0, 10e3, 20e3, 30e3, 40e3]))
    errors = np.random.default_rng(0).normal(size=(6, 5, 480))
    high.save("errors.nc", error=errors)
    found = calibrate("&ampt fields = 't', defaults = 'grid' /", *PLAIN)
    added = high.added(found, {"t": 0 * errors})["t"]
    assert high.sizes(added) == pytest.approx(high.sizes(errors), rel=0.15)
    assert high.correlations(added, [10e3])[0] < 0.5  # the rules would leave 0.6 or more


def spoilt(errors, value):
    errors = errors.copy()
    errors[:, :, 100:124] = value
    return errors


@pytest.mark.parametrize(
    ("value", "attributes"),
    [
        (np.nan, {}),
        (1e20, {}),
        (9999.0, {}),
        (-999.0, {}),
        (-5.0, {"missing_value": np.float32(-5)}),
    ],
)
def test_fill_values_are_left_out(calibrate, world, samples, capsys, value, attributes):
    world.save("errors.nc", error=(spoilt(samples[0], value), attributes))
    floor = calibrate(SETTINGS, *PLAIN).field("t").floor
    assert "5 % of the values of 't' are missing or fill values" in capsys.readouterr().err
    sizes = np.nanmean(np.abs(spoilt(samples[0], np.nan)), axis=(0, 2))
    assert INTERVAL * np.array(floor) == pytest.approx(np.sqrt(np.pi / 2) * sizes, rel=0.05)


def test_gaps_in_time_make_no_false_neighbours(calibrate, world, samples, capsys):
    errors = samples[0][[0, 0, 1, 1]] * np.array([1, 1, -1, -1])[:, None, None]
    world.save("errors.nc", INTERVAL * np.array([1, 2, 40, 41]), error=errors)
    assert calibrate(SETTINGS, *PLAIN).field("t").time_scale > 9 * INTERVAL
    said = capsys.readouterr().err
    assert "1 gap, the first from 2014-02-01T06:00:00 to 2014-02-06T00:00:00" in said
    assert "time_scale of 't' is beyond what the samples span" in said


def test_one_sample_gives_all_but_the_time_scale(calibrate, world, samples, capsys):
    world.save("errors.nc", error=samples[0][:1])
    settings = SETTINGS + "&ampt_field name = 't', time_scale = 5000 /"
    found = calibrate(settings, *PLAIN, "--interval", 10800, report=True)
    assert found.field("t").time_scale == 5000
    said = capsys.readouterr().err
    assert "only one sample" in said
    assert "time_scale of 't' cannot be estimated" in said


def test_forecasts_that_are_written_more_often_than_the_analyses(
    calibrate, world, samples, expected, capsys
):
    errors, tendency = (np.repeat(values, 3, axis=0) for values in samples)
    world.save("forecasts.nc", interval=INTERVAL / 3, t=-errors, dt=tendency)
    world.save("analyses.nc", t=0 * samples[0])
    options = "--forecasts", "forecasts.nc", "--reference", "analyses.nc", "--variable", "t"
    assert not calibrate(SETTINGS, *options)
    assert "are 1 h apart, but those that can be paired 3 h" in capsys.readouterr().err
    found = calibrate(SETTINGS, *options, "--tendency", "t=dt", "--interval", INTERVAL)
    assert_alike(found, expected)


def test_it_says_where_an_estimate_ends_at_its_limit(calibrate, capsys):
    """Noise on the waves that a cut of four spacings leaves, and far above the tendency."""
    world, wavenumbers = calibrating.plane(48, 48), np.fft.fftfreq(48)
    k, tendencies = np.hypot(wavenumbers[:, None], wavenumbers), world.tendencies(4, 900e3)
    noise = np.fft.fft2(np.random.default_rng(0).normal(size=(4, 5, 48, 48)))
    noise = np.fft.ifft2(noise * (k < 1 / 4) * k**0.1).real.reshape(tendencies.shape)
    world.save("errors.nc", error=1e6 * noise * np.abs(tendencies), tendency=tendencies)
    settings = SETTINGS + "&ampt_field name = 't', shortest_wavelength = 40e3 /"
    calibrate(settings, *PLAIN, "--tendency", "t=tendency")
    said = capsys.readouterr().err
    assert "length_scale of 't' is at its least" in said
    assert "kappa of 't' is held at its greatest" in said


def test_noise_is_below_what_the_samples_resolve(calibrate, world, samples, capsys):
    world.save("errors.nc", error=np.random.default_rng(0).normal(size=samples[0].shape))
    found = calibrate(SETTINGS, *PLAIN)
    said = capsys.readouterr().err
    for scale in ("length_scale", "vertical_scale", "time_scale"):
        assert f"{scale} of 't' is below what" in said
    assert not found.warnings()


@pytest.mark.parametrize(
    ("change", "settings", "options", "message"),
    [
        ({"scale": 0}, SETTINGS, [], "the errors of 't' are all zero"),
        ({"scale": np.nan}, SETTINGS, [], "are all missing"),
        ({"times": [3600]}, SETTINGS, [], "hold only one time"),
        ({"times": [0, 3600, 9000]}, SETTINGS, [], "1 h to 1.5 h apart"),
        ({"z": "hPa"}, SETTINGS, [], "the heights of 't' are unknown: it has 100 hPa"),
        ({"z": "hPa"}, SETTINGS, ["--levels", "1,2,3"], "--levels has 3 heights, but 't' has 5"),
        ({}, SETTINGS, ["--levels", "1,2,5,4,3"], "must rise or fall"),
        ({}, SETTINGS, ["--levels", ""], "'' holds no height"),
        ({}, SETTINGS, ["--levels", "850hPa"], "'850hPa' is no height in metres, and no file"),
        ({"x": ""}, SETTINGS, [], "Give the grid spacing in metres with --spacing"),
        ({}, SETTINGS, ["--boundary", "10"], "--boundary 10 leaves none"),
        ({}, SETTINGS, ["--variable", "qv=error"], "'qv' is not among the fields"),
        ({}, SETTINGS, ["--tendency", "t=other"], "no variable 'other'"),
        ({}, SETTINGS, ["--tendency", "errors.nc"], "it is no scaling record"),
        ({}, SETTINGS, ["--reference", "errors.nc"], "go together"),
        ({}, "&ampt scheme = 'sppt' /", [], "only AMPT is calibrated"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(
    calibrate, world, samples, capsys, change, settings, options, message
):
    times = change.get("times", INTERVAL * np.arange(6))
    world.save("errors.nc", times, error=samples[0][: len(times)] * change.get("scale", 1))
    with netCDF4.Dataset("errors.nc", "a") as file:
        for axis in {"x", "z"} & set(change):
            file[axis].units = change[axis]
    assert not calibrate(settings, *PLAIN, *options, "--mean-error")
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


def test_memory_does_not_grow_with_the_samples(calibrate):
    world, peaks = calibrating.plane(100, 100, heights=HEIGHTS[:3]), []
    for count in (18, 54):
        errors = np.random.default_rng(0).normal(size=(count, 3, 10_000))
        world.save("errors.nc", error=errors)
        tracemalloc.start()
        calibrate(
            SETTINGS + "&ampt_field name = 't', shortest_wavelength = 4e4 /", *PLAIN, "--mean-error"
        )
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.1 * 36 * 3 * 10_000 * 4


@pytest.mark.parametrize(
    ("group", "words"),
    [
        ("shape = 'gaussian'", "only the scales of 'matern' can be fitted"),
        ("same_as = 'u'", "with same_as it has no scales of its own"),
        ("position = 'surface'", "its errors have 5 levels"),
    ],
)
def test_settings_that_cannot_be_fitted(calibrate, world, samples, capsys, group, words):
    world.save("errors.nc", error=samples[0])
    settings = f"&ampt fields = 'u', 'w' /\n&ampt_field name = 'w', {group} /"
    assert calibrate(settings, "--errors", "errors.nc", "--variable", "w=error") is None
    assert words in capsys.readouterr().err


def test_the_interfaces_lie_between_the_given_levels(calibrate, world, samples):
    world.save("errors.nc", error=samples[0])
    group = "position = 'interfaces', profile_heights = 0, 4000, initial_amplitude = 4, 0"
    settings = f"&ampt fields = 'w' /\n&ampt_field name = 'w', {group} /"
    options = "--errors", "errors.nc", "--variable", "w=error", "--levels", "200,1000,2000,3000"
    found = calibrate(settings, *options).field("w")
    assert (found.position, found.profile_heights) == ("interfaces", (0, 600, 1500, 2500, 3500))
    assert found.initial_amplitude == (4, 3.4, 2.5, 1.5, 0.5)


def test_a_surface_field_gets_one_amplitude(calibrate, world, samples, expected):
    errors, tendency = (("time y x", own[:, 0].reshape(6, 20, 24)) for own in samples)
    time = ("time", INTERVAL * np.arange(1, 7), calibrating.TIME_UNITS)
    model_files.write(
        "errors.nc", {"time": time, "error": errors, "dt": tendency} | world.coordinates
    )
    settings = "&ampt fields = 'sst' /\n&ampt_field name = 'sst', position = 'surface' /"
    options = "--errors", "errors.nc", "--variable", "sst=error", "--tendency", "sst=dt"
    found, in_air = calibrate(settings, *options).field("sst"), expected.field("t")
    assert (found.position, found.vertical_scale) == ("surface", 0)
    assert found.kappa == pytest.approx(in_air.kappa[0], rel=0.25)


@pytest.mark.parametrize(
    ("share", "ratio", "is_warned"), [(0, 2, True), (0, 1.1, False), (0.5, 2, False)]
)
def test_unlike_winds_that_share_an_amplitude_draw_a_warning(
    calibrate, world, samples, capsys, share, ratio, is_warned
):
    world.save("errors.nc", u=ratio * samples[0], v=samples[0][::-1])
    settings = f"&ampt fields = 'u', 'v', divergent_share = {share} /"
    assert calibrate(settings, "--errors", "errors.nc", "--variable", "u", "v")
    said = " ".join("".join(capsys.readouterr()).split())
    assert ("The errors of 'u' are 2.0 times those of 'v'" in said) == is_warned
    assert ("as one wind" in said) == is_warned
