"""Scores by date, standard errors, levels and rain, and `ampt verify` on an experiment's folder."""

import csv
import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import scoringrules

from ampt._tools import experiment
from ampt._tools.cli import main
from support.model_files import START, write

DATES, HOURS, LEVELS = ["2014020100", "2014020200", "2014020300"], [0, 3, 6, 9], [850.0, 500.0]
LATITUDES = np.array([-60.0, 0, 60])
AREA = np.cos(np.radians(LATITUDES))[:, None] + np.zeros(4)
COPY = """sh -c 'cp "ready/${1##*/}-$2" "$1/out"' {settings} {directory} {date} {member}"""

# [ensemble, date, run, time, level, y, x]. Run 0 is the control, and run 5 the truth.
AIR = np.random.default_rng(4).normal(280, 1, (2, 3, 6, 4, 2, 3, 4))
AIR[1, :, [0, 5]] = AIR[0, :, [0, 5]]
RAIN = np.cumsum(AIR[..., 0, :, :] - 275, axis=3)


def output(path, ensemble, day, run, turned=False):
    """The truth has its levels upward in Pa, and its longitudes from −180."""
    order = np.s_[..., [2, 3, 0, 1]] if turned else np.s_[...]
    levels = ([50000.0, 85000], "Pa") if turned else (LEVELS, "hPa")
    variables = {
        "time": (
            "time",
            np.array(HOURS, float),
            {"units": f"hours since {START + timedelta(day)}"},
        ),
        "lev": ("lev", levels[0], {"units": levels[1]}),
        "lat": ("lat", LATITUDES),
        "lon": ("lon", 90.0 * np.arange(4) - 180 * turned),
        "t": ("time lev lat lon", AIR[ensemble, day, run][:, :: 1 - 2 * turned][order]),
        "precipitation": ("time lat lon", RAIN[ensemble, day, run][order], {"units": "mm"}),
    }
    write(path, variables)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for folder in ("ready", "truth"):
        Path(folder).mkdir()
    for day, date in enumerate(DATES):
        output(f"truth/{date}", 0, day, 5, turned=True)
        output(f"ready/control-{date}", 0, day, 0)
        for ensemble, member in np.ndindex(2, 4):
            output(f"ready/{'ab'[ensemble]}.00{member + 1}-{date}", ensemble, day, member + 1)
    for name in "ab":
        Path(f"{name}.nml").write_text("&ampt /\n")

    def command(*options, dates=DATES, report=False):
        common = ["--launcher=none", "--members=4", "--output=out", "--reference=truth"]
        common += ["--command", COPY, *(f"--date={date}" for date in dates)]
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr(experiment, "write_report", lambda *_, **__: None)
            status = main(["experiment", "a.nml", "b.nml", *common, *options])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed

    return command


def column(table, name, **keys):
    rows = csv.DictReader(Path(f"out/{table}.csv").read_text().splitlines())
    return np.array([float(r[name] or "nan") for r in rows if keys.items() <= r.items()])


def crps(runs, members=(1, 2, 3, 4)):
    """The domain means of runs [..., run, time, (level,) y, x], with the run as axis 2."""
    each = scoringrules.crps_ensemble(runs[:, :, 5], runs[:, :, list(members)], 2, estimator="fair")
    return np.average(each.reshape(*each.shape[:-2], -1), -1, AREA.ravel())


def test_dates_give_their_scores_and_the_standard_errors(run):
    printed = run("--jobs=2", report=True)
    expected = crps(AIR)  # [ensemble, date, time, level]
    own = {"settings": "b", "quantity": "t"}
    assert column("scores-by-date", "fair_crps", **own) == pytest.approx(expected[1].ravel())
    assert column("scores", "fair_crps", **own) == pytest.approx(expected[1].mean(0).ravel())
    error = expected[1].std(0, ddof=1) / np.sqrt(3)
    assert column("scores", "fair_crps_error", **own) == pytest.approx(error.ravel())
    gaps = (expected[1] - expected[0])[:, 1:].mean((1, 2))
    assert column("differences", "fair_crps_difference", **own) == pytest.approx([gaps.mean()])
    assert column("differences", "standard_error", **own) == pytest.approx(
        [gaps.std(ddof=1) / np.sqrt(3)]
    )
    for text in (printed.out, Path("out/report.html").read_text()):
        assert all(words in text for words in (*DATES, "The fair CRPS less that of"))


def test_one_date_takes_its_errors_from_the_members(run):
    run(dates=DATES[:1])
    without = np.array([crps(AIR, set(range(1, 5)) - {m})[:, 0] for m in range(1, 5)])
    own = {"settings": "a", "quantity": "t"}
    error = np.sqrt(3) * without[:, 0].std(0)
    assert column("scores", "fair_crps_error", **own) == pytest.approx(error.ravel())
    gaps = (without[:, 0] - without[:, 1])[:, 1:].mean((1, 2))
    assert column("differences", "standard_error", **own) == pytest.approx(
        [np.sqrt(3) * gaps.std()]
    )


def test_a_level_and_rain_by_interval(run):
    printed = run("--level=500", "--accumulation=6", dates=DATES[:1], report=True)
    assert column("scores", "fair_crps", settings="a", quantity="t") == pytest.approx(
        crps(AIR)[0, 0, :, 1]
    )
    sums = RAIN[:, :, :, 2:] - RAIN[:, :, :, :2]
    bias = np.average((sums[0, 0, 1:5].mean(0) - sums[0, 0, 0]).reshape(2, -1), -1, AREA.ravel())
    for name, expected in (("fair_crps", crps(sums)[0, 0]), ("bias", bias)):
        found = column("scores", name, settings="a", quantity="precipitation")
        np.testing.assert_allclose(found, [np.nan, np.nan, *expected])
    assert "Precipitation in 6 h (mm)" in printed.out
    assert "Temperature, 500 hPa" in printed.out


def test_a_date_whose_files_have_another_order(run):
    for name, number in (("control", 0), *((f"a.00{n}", n) for n in range(1, 5))):
        output(f"ready/{name}-{DATES[1]}", 0, 1, number, turned=True)
    run()
    for ensemble, expected in zip("ab", crps(AIR), strict=True):
        found = column("scores", "fair_crps", settings=ensemble, quantity="t")
        assert found == pytest.approx(expected.mean(0).ravel())


def test_a_member_that_is_the_reference_is_left_out(run):
    run(dates=DATES[:1])
    printed = run("--reference", f"out/{DATES[0]}/a.002/out", dates=DATES[:1])
    assert "a, member 2, 2014020100 is left out: it is the reference" in printed.err


def test_verify_reads_the_folder_and_agrees(run, capsys):
    def verify(*arguments):
        options = ["--variable=t", "--observations=truth", "--json", "--no-report"]
        status, (out, err) = main(["verify", *arguments, *options]), capsys.readouterr()
        return json.loads(out) if status == 0 else None, err

    run()
    both, _ = verify("out")
    for name, expected in zip("ab", crps(AIR), strict=True):
        scores = both["subsets"][name]
        by_lead = [lead["fair_crps"] for lead in scores["by_lead"].values()]
        assert (scores["members"], by_lead) == (4, pytest.approx(expected.mean((0, 2))))
    compared, _ = verify("out/b", "--baseline=out/a", "--period-days=1")
    assert compared["baseline"]["all"] == both["subsets"]["a"]["all"]
    assert len(compared["comparison"]["periods"]) == 3
    assert "no ensemble 'c', only a, b, control" in verify("out/c")[1]

    write(f"out/{DATES[1]}/a.003/out", {"x": ("x", [1.0])})
    run()
    scores, notes = verify("out/a")
    assert scores["all"]["fair_crps"] == pytest.approx(crps(AIR)[0, ::2].mean())
    assert "a.003 is left out, as it was from the experiment" in notes
    scores, _ = verify("out/a", "--members=1,2,4")
    assert scores["all"]["fair_crps"] == pytest.approx(crps(AIR, (1, 2, 4))[0].mean())
