"""`ampt tune` on a model whose best amplitude is known: it draws members as the truth was drawn."""

import csv
from pathlib import Path
from types import SimpleNamespace

import f90nml
import numpy as np
import pytest

from ampt import Config
from ampt._tools import tune
from ampt._tools.cli import main
from ampt._tools.ensemble.launch import Session
from ampt._tools.ensemble.plan import Settings
from ampt._tools.tune._amplitudes import scaled
from support.model_files import write

TRUE = 0.3
SPPT = "&ampt scheme = 'sppt' /\n&ampt_sppt stddev = {}, clip = 0.9 /\n"
AMPT = "&ampt fields = 't' /\n&ampt_field name = 't', kappa = {} /\n"
SPP = "&ampt scheme = 'none', patterns = 'drag' /\n&ampt_field name = 'drag', stddev = {} /\n"


def forecast(path, member, spread):
    noise = np.random.default_rng(member).normal(size=(3, 50, 50)) * np.arange(3)[:, None, None]
    time = ("time", [0.0, 1, 2], {"units": "hours since 2014-02-01"})
    write(path, {"time": time, "t_2m": ("time y x", 280 + spread * noise)})


def amplitude(path):
    config = Config.read(path)
    if config.patterns:
        return config.field("drag").stddev
    return {"none": 0, "sppt": config.sppt.stddev[0]}.get(config.scheme, config.field("t").kappa)


@pytest.fixture
def model(tmp_path, monkeypatch):
    """It runs in this process. `spread` is its response to the amplitude, and None a crash."""
    monkeypatch.chdir(tmp_path)
    model = SimpleNamespace(spread=lambda amplitude: amplitude, calls=[], interrupt_at=None)

    def run(session, label, command, log, timeout):
        _, settings, member, output = command
        if len(model.calls) == model.interrupt_at:
            raise KeyboardInterrupt
        model.calls.append(label)
        log.write_text("$ model\nError: CFL\n")
        if (spread := model.spread(amplitude(settings))) is None:
            return 1
        forecast(output, int(member), spread)
        return 0

    monkeypatch.setattr(Session, "run", run)
    forecast("truth.nc", 99, TRUE)
    return model


@pytest.fixture
def search(model, monkeypatch, capsys):
    def run(settings, *options, report=False):
        Path("a.nml").write_bytes(settings if isinstance(settings, bytes) else settings.encode())
        command = "--command=true {settings} {member} {output}"
        common = ["--launcher=none", "--members=4", "--output=out", "--reference=truth.nc"]
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr(tune, "write_report", lambda *_: None)
            status = main(["tune", "a.nml", command, *common, *options])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


def tuned():
    return amplitude("out/tuned.nml")


def rounds():
    return list(csv.DictReader(Path("out/rounds.csv").read_text().splitlines()))


@pytest.mark.parametrize("settings", [AMPT, SPPT, SPP], ids=["AMPT", "SPPT", "SPP"])
@pytest.mark.parametrize("start", [TRUE / 3, 3 * TRUE])
def test_a_linear_model_takes_two_rounds(search, settings, start):
    assert search(settings.format(start)).status == 0
    assert tuned() == pytest.approx(TRUE, rel=0.05)
    assert len(rounds()) == 2
    # For Gaussian errors, a reliable ensemble's CRPS is 1/√2 of the control's.
    assert float(rounds()[-1]["relative_crps"]) == pytest.approx(0.5**0.5, abs=0.02)


@pytest.mark.parametrize("start", [TRUE / 10, 10 * TRUE])
def test_a_spread_that_saturates(search, model, start):
    model.spread = lambda amplitude: (TRUE * amplitude) ** 0.5
    assert "not settled" not in search(AMPT.format(start)).out
    assert tuned() == pytest.approx(TRUE, rel=0.1)


def test_it_stops_where_a_clip_holds_the_spread(search, model):
    """The truth needs four times the spread that a clip of 1 allows."""
    draws = np.random.default_rng(0).normal(size=1000)
    model.spread = lambda stddev: TRUE / 4 * np.clip(stddev * draws, -1, 1).std()
    assert "stopped on a plateau" in search(SPPT.format(0.5), "--rounds=9", report=True).out
    factors = [float(row["factor"]) for row in rounds()]
    assert len(factors) == 3
    assert tuned() == 0.5 * factors[1] < 5


def test_a_small_spread_that_still_grows_is_no_plateau(search):
    assert "plateau" not in search(AMPT.format(TRUE / 400), "--rounds=5").out
    assert tuned() == pytest.approx(TRUE, rel=0.05)


def test_it_retreats_from_an_amplitude_that_wrecks_the_model(search, model):
    model.spread = lambda amplitude: amplitude if amplitude < 2 else None
    assert "Members left out: 4" in search(AMPT.format(3), report=True).out
    assert tuned() == pytest.approx(TRUE, rel=0.05)
    assert "Error: CFL" in Path("out/report.html").read_text()


def test_it_resumes_and_takes_more_rounds(search, model):
    model.spread = lambda amplitude: (TRUE * amplitude) ** 0.5
    model.interrupt_at = 7
    assert search(AMPT.format(3), "--rounds=2").status == 130
    model.interrupt_at = None
    assert "had not settled after 2 rounds" in search(AMPT.format(3), "--rounds=2").out
    assert search(AMPT.format(3)).status == 0
    assert len(model.calls) == len(set(model.calls)) == 1 + 4 * len(rounds()) > 9
    assert "the settings changed after" in search(AMPT.format(2)).err


def test_the_models_own_groups_stay_and_the_report_opens_with_the_factor(search):
    own = "! &ampt in a comment\n&physics path = '/data/&ampt /', x = 1 /\n"
    assert search(own + AMPT.format(0.6) + "&output n = 2 /\n", report=True).status == 0
    assert Path("out/tuned.nml").read_text().startswith(own + "&output n = 2 /\n")
    factor = float(rounds()[-1]["factor"])
    assert tuned() == pytest.approx(0.6 * factor)
    assert f"best factor on the amplitudes is {factor:g}." in Path("out/report.html").read_text()


def test_only_what_was_chosen_is_written(search):
    given = "&ampt fields = 't', 'u', seed = 0 /\n&ampt_field name = 't', 'u', length_scale = 9e4 /"
    assert search(given).status == 0
    kappa = pytest.approx(0.75 * float(rounds()[-1]["factor"]), rel=1e-3)
    assert [(title, dict(group)) for title, group in f90nml.read("out/tuned.nml").items()] == [
        ("ampt", {"fields": ["t", "u"], "seed": 0}),
        *(("ampt_field", {"name": name, "length_scale": 9e4, "kappa": kappa}) for name in "tu"),
    ]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_the_models_own_groups_stay_in_a_file_as_windows_saves_it(search, encoding):
    before, after = "&run site = 'Zürich' /\r\n", "&output n = 2 ! stündlich\r\n/"
    ours = "$AMPT fields = 't' ! für /\r\n$END\r\n& ampt_field name = 't', kappa = 0.6 /  \r\n"
    assert search((before + ours + after).encode(encoding)).status == 0
    kept = (before + after).encode("utf-8" if encoding == "utf-16" else encoding)
    assert Path("out/tuned.nml").read_bytes().startswith(kept + b"\n! ampt tune")
    assert tuned() == pytest.approx(0.6 * float(rounds()[-1]["factor"]))


@pytest.mark.parametrize(
    ("settings", "spread", "message"),
    [
        ("&ampt scheme = 'none' /\n", lambda a: a, "no amplitude to tune"),
        (AMPT.format(1), lambda a: 0, "the members do not differ"),
        (AMPT.format(1), lambda a: None if a else 0, "in no round did two members finish"),
    ],
)
def test_what_cannot_be_tuned(search, model, settings, spread, message):
    model.spread = spread
    result = search(settings)
    assert (result.status, message in result.err) == (1, True), result.err
    assert not Path("out/tuned.nml").exists()


def test_profiles_and_floors_are_scaled_and_the_grids_defaults_stay_open(search):
    given = "&ampt fields = 't', defaults = 'grid' /\n&ampt_field name = 't', {} /\n"
    profile = "profile_heights = 9e3, 0, floor = {}, 0, kappa = {}"
    assert search(given.format(profile.format(2e-5, 2))).status == 0
    factor = float(rounds()[-1]["factor"])
    assert factor < 0.5
    expected = profile.format(f"{2e-5 * factor:.4g}", f"{2 * factor:.4g}")
    assert Config.read("out/tuned.nml") == Config.parse(given.format(expected))


def test_paired_members_draw_a_warning(search):
    settings = AMPT.replace("&ampt ", "&ampt paired_members = .true., ").format(TRUE)
    assert "needs independent members" in search(settings).out


def test_the_control_is_no_reference(search):
    forecast("truth.nc", 0, 0)
    assert "the control equals the reference" in search(AMPT.format(1)).err


def test_it_scales_sums_and_initial_perturbations_and_leaves_an_idle_clip():
    text = """&ampt scheme = 'sppt', patterns = 'drag' /
        &ampt_sppt limit = 'logit', stddev = 0.5 /
        &ampt_field name = 'drag', stddev = 0.4, 0.3, length_scale = 1e5, 9e5 /
        &ampt_field name = 'ice', position = 'surface', initial_amplitude = 0.1 /"""
    config = scaled(Settings("given", text.encode(), Config.parse(text)), 2).config
    assert (config.sppt.stddev, config.field("drag").stddev) == ((1,), (0.8, 0.6))
    assert config.field("ice").initial_amplitude == 0.2
    assert config.warnings() == []
