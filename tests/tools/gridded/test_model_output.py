"""Output as the models write it gives the scores of plain NumPy."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from support import model_files as files
from support.model_files import AREA, cells, write
from support.processes import run

HOURS = [12, 15, 27]
WRF = ("t_2m=T2", "t=T", "wind=U,V")
MPAS = ("t_2m=t2m", "t=theta", "wind=uReconstructZonal,uReconstructMeridional")
MODELS = {
    files.wrf: WRF,
    files.old_wrf: WRF,
    files.idealised_wrf: WRF,
    files.cosmo: ("t_2m=T_2M", "t=T", "wind=U,V"),
    files.icon: ("t=temp",),
    files.mpas: MPAS,
    files.idealised_mpas: MPAS,
    files.cm1: ("t_2m=t2", "t=th"),
    files.old_cm1: ("t_2m=t2", "t=th"),
    files.grib: ("t_2m=t2m",),
    files.grib_1: ("t_2m=t2m",),
}
TIME = {"time": ("time", [0.0, 1, 2], {"units": "hours since 2014-02-01"})}


def options(model):
    return [f"--variable={assignment}" for assignment in MODELS[model]]


def fill(ready, weather, model, name="out"):
    for folder, air in zip(ready, weather, strict=False):
        model(folder / name, HOURS, air[:, 0], air)


def assert_scores(result, weather, weights=1 + 0 * AREA, names=("t_2m", "t", "wind")):
    departures = weather[1:4] - weather[0]
    bias, variance = (
        np.average(cells(values), -1, cells(weights))
        for values in (departures.mean(0), departures.var(0, ddof=1))
    )
    for name in names:
        levels = slice(1 if name == "t_2m" else None)
        np.testing.assert_allclose(result.column(name, "bias"), bias[:, levels], atol=1e-5)
        np.testing.assert_allclose(result.column(name, "spread") ** 2, variance[:, levels], 1e-5)


@pytest.mark.parametrize("one_for_each_time", [False, True])
@pytest.mark.parametrize("model", MODELS)
def test_each_model(ready, weather, score, model, one_for_each_time):
    if one_for_each_time:
        for folder, air in zip(ready, weather, strict=False):
            for n, name in enumerate(["out_9", "out_10", "out_11"]):  # not in the order of text
                model(folder / name, HOURS[n : n + 1], air[n : n + 1, 0], air[n : n + 1])
            (folder / "rsl.out.0000").write_text("SUCCESS")
    else:
        fill(ready, weather, model, "forecast.nc")
    result = score(*options(model))
    assert_scores(result, weather, files.area_of(model))
    assert result.column("t_2m", "lead_hours").ravel().tolist() == HOURS
    assert sorted(result.column("t", "level")[0]) == [1, 2, 3]
    assert not list(Path("out").rglob("*.idx"))


def fill_with_rain(ready, weather):
    """Each member turns more of the same rain from the grid's into convective."""
    for member, folder in enumerate(ready):
        flat, rain = "time south_north west_east", weather[0, :, 0]
        parts = {"RAINC": member + 0 * rain, "RAINNC": rain - member}
        write(folder / "out", TIME | {n: (flat, x, {"units": "mm"}) for n, x in parts.items()})


def test_a_plus_adds_variables(ready, weather, score):
    fill_with_rain(ready, weather)
    result = score("--variable=precipitation=RAINC+RAINNC")
    for column in ("bias", "spread"):
        np.testing.assert_allclose(result.column("precipitation", column), 0, atol=1e-12)
    assert "warning" not in result.err


def test_a_comma_on_rain_draws_a_warning(ready, weather, score):
    fill_with_rain(ready, weather)
    for name in ("precipitation", "wet"):
        assert f"write {name}=RAINC+RAINNC" in score(f"--variable={name}=RAINC,RAINNC").err


def test_the_terminal_has_every_quantity_and_the_table_no_formula(ready, weather, score):
    fill(ready, weather, files.cosmo)
    Path("=1+1.nml").write_text("&ampt /\n")
    result = score(*options(files.cosmo), settings="=1+1.nml")
    assert "Wind speed, 3 levels" in result.out
    level = 1 + np.abs(result.column("t", "bias")[-1]).argmax()
    assert f"most biased: level {level} " in result.out.partition("Temperature, 3 levels")[2]
    assert {row["settings"] for row in result.rows} == {"'=1+1"}


def test_areas_come_from_a_grid_file_beside_the_output(ready, weather, score):
    fill(ready, weather, files.icon)
    assert "all cells weigh the same" in score(*options(files.icon)).err
    shutil.rmtree("out")
    files.icon_grid(ready[0] / "grid.nc")
    assert_scores(score(*options(files.icon)), weather, AREA)


@pytest.mark.parametrize("model", [files.wrf, files.mpas])
def test_the_boundary_zone_is_left_out(ready, weather, score, model):
    fill(ready, weather, model)
    weights = np.zeros_like(AREA)
    weights[2:-2, 2:-2] = AREA[2:-2, 2:-2] if model is files.mpas else 1
    assert_scores(score("--boundary=2", *options(model)), weather, weights)
    assert "--boundary 3 leaves no point" in score("--boundary=3", *options(model)).err


def test_absolute_times_count_from_the_date_that_the_model_was_given(ready, weather, score):
    fill(ready, weather, files.icon_with_absolute_time)
    assert score().column("t_2m", "lead_hours").ravel().tolist() == [0, 3, 15]
    shutil.rmtree("out")
    command = """sh -c 'cp -r "$1" "$2"' {settings} ready/{member} {output} {date}"""
    result = score("--command", command, "--date=2014020106")
    assert result.column("t_2m", "lead_hours").ravel().tolist() == [6, 9, 21]


@pytest.mark.parametrize(
    "attributes",
    [
        {"units": "days since 2000-02-29", "calendar": "360_day"},
        {"units": "days since 2000-02-28 00:00:00 UTC", "calendar": "noleap"},
        {"units": "Days since the start"},
        {"units": "days since 0000-00-00 00:00:00"},
    ],
)
def test_any_calendar_and_any_name_of_the_time(ready, weather, score, attributes):
    for folder, air in zip(ready, weather, strict=False):
        variables = {"when": ("n", [0.0, 1, 2], attributes), "step": ("n", [0, 500, 1000])}
        write(folder / "out", variables | {"t": ("n level y x", air)})
    assert score().column("t", "lead_hours")[:, 0].tolist() == [0, 24, 48]


def test_files_of_the_same_time_are_asked_about_and_chosen_without_a_new_run(ready, weather, score):
    fill(ready, weather, files.wrf, "wrfout_d01_2014-02-01_12:00:00")
    fill(ready, weather[::-1], files.wrf, "wrfrst_d01")
    assert "Choose among the files with --files" in score(*options(files.wrf)).err
    shutil.rmtree(ready[0])
    assert "matches none of its files" in score("--files=wrfout_d02*", *options(files.wrf)).err
    assert_scores(score("--files=wrfout_d01_*", *options(files.wrf)), weather)


def test_files_that_the_forecast_did_not_write_are_not_its_output(ready, weather, score):
    fill(ready, weather, files.wrf)
    folder = Path("out/2014020100/control")
    folder.mkdir(parents=True)
    files.wrf(folder / "wrfinput_d01", HOURS, weather[5, :, 0], weather[5])
    assert_scores(score(*options(files.wrf)), weather)


@pytest.mark.parametrize(
    ("dimensions", "told"),
    [
        ("time k ncells", ["k=level"]),
        ("time a b", ["a=level", "b=place"]),
        ("time k x", ["k=level"]),
    ],
)
def test_an_unclear_dimension_is_asked_about(ready, weather, score, dimensions, told):
    for folder, air in zip(ready, weather, strict=False):
        write(folder / "out", TIME | {"t": (dimensions, cells(air))})
    assert f"--dimension {told[0]} or" in score().err
    assert_scores(score(*(f"--dimension={word}" for word in told)), weather, names=["t"])


@pytest.mark.parametrize(
    ("dimensions", "order"),
    [
        ("time a b c", (0, 1, 2, 3)),
        ("time y x z", (0, 2, 3, 1)),
        ("lev lon time lat", (1, 3, 0, 2)),
    ],
)
def test_dimensions_in_any_order(ready, weather, score, dimensions, order):
    for folder, air in zip(ready, weather, strict=False):
        write(folder / "out", TIME | {"t": (dimensions, air.transpose(order))}, format="NETCDF4")
    assert_scores(score(), weather, names=["t"])


def test_members_in_one_forecast_are_not_taken_for_levels(ready, weather, score):
    write(ready[0] / "out", TIME | {"t": ("time member y x", weather[0])})
    assert "'t' has 3 members along 'member'" in score().err


@pytest.mark.parametrize("model", [files.wrf, files.icon, files.grib])
def test_a_member_that_is_cut_short_is_left_out(ready, weather, score, model):
    fill(ready, weather, model)
    (ready[2] / "out").write_bytes((ready[2] / "out").read_bytes()[:-40])
    result = score(*options(model))
    assert {row["members"] for row in result.rows} == {"2"}
    assert ("cannot be read" if model is files.icon else "cut short") in result.err


STRANGERS = {
    b'{"a": ': "neither NetCDF nor GRIB",
    b"CDF\x01\0\0\0\0\0\0\0\x0a\x7f\xff\xff\xff": "header is damaged",
    b"CDF\x02\0\0\0\0\0\0\0\x0a\0\0\0\1\x7f\xff\xff\xff": "cut short",
    b"\x89HDF\r\n\x1a\n": "cannot be read",
    b"GRIB\0\0\0\x02\0\0\0\x01\0\0\0\0": "cut short",
    b"GRIB\0\0\0\x02" + (40).to_bytes(8) + b"\xff" * 20 + b"7777": "cut short",
}
UNDER_A_CAP = """
import os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
from ampt._tools.cli import main
for name in sys.argv[1:]:
    command = "--command=true {settings} {member} {output}"
    assert main(["tune", "a.nml", command, "--reference", name]) == 1
"""


def test_large_files_of_other_kinds_get_a_message_in_little_memory(score, tmp_path):
    paths = [tmp_path / f"{n}-stranger" for n in range(len(STRANGERS))]
    for path, head in zip(paths, STRANGERS, strict=True):
        with path.open("wb") as stream:
            stream.write(head)
            stream.truncate(2**31)
    Path("small").write_bytes(head)  # a whole GRIB message that makes no sense
    done = run([sys.executable, "-c", UNDER_A_CAP, *paths, "small"], cwd=tmp_path, timeout=60)
    assert "Traceback" not in done.stderr
    messages = [line for line in done.stderr.splitlines() if line.startswith("ampt tune")]
    for message, expected in zip(messages, [*STRANGERS.values(), "cannot be read"], strict=True):
        assert expected in message


def test_a_host_imports_no_xarray():
    script = (
        "import sys, ampt, ampt._bridge.imports; ampt.Perturber; ampt.Config.parse('&ampt /')\n"
        "assert not {'xarray', 'pandas', 'ampt._tools'} & set(sys.modules)"
    )
    run([sys.executable, "-c", script])
