"""`ampt experiment --reference` against scoringrules and plain NumPy."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import scoringrules

from ampt._tools.ensemble import case
from ampt._tools.pairing import reading
from support import model_files as files
from support.model_files import AREA, START, cells, write

HOURS = [0, 3, 6]
WRF = ["--variable=t=T", "--variable=wind=U,V"]


def fill(ready, weather, model=files.wrf):
    for folder, air in zip(ready, weather, strict=False):
        model(folder / "out", HOURS, air[:, 0], air)


def expected(weather, truths, weights=1 + 0 * AREA):
    control, members = weather[0], np.moveaxis(weather[1:4], 0, -1)

    def mean(term):
        return np.mean([np.average(cells(term(y)), -1, cells(weights)) for y in truths], axis=0)

    rmse = np.sqrt(mean(lambda y: (members.mean(-1) - y) ** 2))
    return {
        "rmse": rmse,
        "spread_skill_ratio": np.sqrt(4 / 3 * mean(lambda y: members.var(-1, ddof=1))) / rmse,
        "fair_crps": mean(lambda y: scoringrules.crps_ensemble(y, members, estimator="fair")),
        "control_rmse": np.sqrt(mean(lambda y: (control - y) ** 2)),
        "control_crps": mean(lambda y: np.abs(control - y)),
    }


def assert_columns(result, name, columns):
    for column, values in columns.items():
        np.testing.assert_allclose(result.column(name, column), values, 1e-6, err_msg=column)


def test_a_reference_run_with_a_boundary_zone_and_its_report(ready, weather, score):
    fill(ready, weather)
    files.wrf("truth", HOURS, weather[4, :, 0], weather[4])
    result = score(*WRF, "--boundary=1", "--reference", "truth", report=True)
    columns = expected(weather, weather[4:5], np.pad(np.ones((4, 6)), 1))
    assert_columns(result, "t", columns)
    assert_columns(result, "wind", columns)
    gain = 100 * (1 - columns["fair_crps"][1:].mean() / columns["control_crps"][1:].mean())
    assert f"CRPS of a is {gain:.0f} % below the control" in Path("out/report.html").read_text()
    assert "Spread / skill" in result.out


def test_several_runs_count_equally_on_cells_level_by_level(ready, weather, score, monkeypatch):
    monkeypatch.setattr(reading, "VALUES_AT_ONCE", 400)
    monkeypatch.setattr(case, "VALUES_IN_A_BLOCK", 70)
    fill(ready, weather, files.mpas)
    truths = [files.mpas(f"truth{n}", HOURS, weather[n, :, 0], weather[n]) for n in (4, 5)]
    result = score("--variable=t=theta", "--reference", *truths, truths[0])
    assert_columns(result, "t", expected(weather, weather[4:], AREA))


def test_analyses_are_found_by_valid_time_and_level(ready, weather, score):
    fill(ready, weather)
    Path("analyses").mkdir()
    truth = np.ma.array(weather[4])
    truth[..., 0] = np.ma.masked
    for n, hour in ((2, 6), (0, 9)):
        variables = {
            "time": ("time", [0.0], {"units": f"days since {START + timedelta(hours=hour)}"}),
            "lev": ("lev", [3.0, 1.0]),
            "ta": ("time lev y x", truth[n : n + 1, [2, 0]]),
        }
        write(f"analyses/{hour}.nc", variables)
    result = score(*WRF, "--reference=analyses", "--reference-variable=t=ta")
    columns = expected(weather, weather[4:5], np.pad(np.ones((6, 7)), ((0, 0), (1, 0))))
    for values in columns.values():
        values[:2] = values[:, 1] = np.nan
    assert_columns(result, "t", columns)
    assert "The reference lacks wind" in result.err


@pytest.mark.parametrize("model", [files.wrf, files.cosmo])
def test_of_overlapping_runs_that_of_the_same_start_counts(ready, weather, score, model):
    fill(ready, weather, model)
    model("same", HOURS, weather[4, :, 0], weather[4])
    model("earlier", [24, 27, 30], weather[5, :, 0], weather[5], START - timedelta(days=1))
    both = score(*WRF, "--reference", "earlier", "same")
    assert_columns(both, "t", expected(weather, weather[4:5]))
    assert_columns(score(*WRF, "--reference", "earlier"), "t", expected(weather, weather[5:]))


def test_runs_without_dates_match_by_lead_time(ready, weather, score):
    fill(ready, weather, files.cm1)
    files.cm1("truth", HOURS[::-1], weather[4, ::-1, 0], weather[4, ::-1])
    assert_columns(score("--reference=truth"), "wind", expected(weather, weather[4:5]))


def analysis(air, y):
    time = ("time", HOURS, {"units": f"hours since {START}"})
    write("truth", {"time": time, "y": ("y", y), "T": ("time level y x", air)})


@pytest.mark.parametrize(
    ("write_truth", "message"),
    [
        (lambda air: None, "No such file"),
        (lambda air: files.cosmo("truth", [9, 12, 15], air[:, 0], air), "none of the forecast's"),
        (lambda air: files.cosmo("truth", HOURS, air[:, 0], air - 273.15), "in another unit"),
        (lambda air: analysis(air[..., 1:], np.arange(6.0)), "has 6 × 7 points"),
        (lambda air: files.mpas("truth", HOURS, air[:, 0], air), "none of the variables"),
        (lambda air: analysis(air, -np.arange(6.0)), "'y' runs from"),
    ],
)
def test_a_wrong_reference_is_named_before_any_member_runs(
    ready, weather, score, write_truth, message
):
    fill(ready, weather, files.cosmo)
    write_truth(weather[4])
    result = score("--variable=t=T", "--reference=truth")
    assert (result.status, message in result.err) == (1, True), result.err
    assert not list(Path("out").glob("*/a.*"))
