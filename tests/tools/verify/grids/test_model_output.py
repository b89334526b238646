"""Ensembles as the models write them, scored against analyses, give the scores of plain NumPy."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import scoringrules

from support import model_files as files
from support.model_files import AREA, cells

HOURS = [12, 15, 27]
AIR = {files.wrf: "T", files.cosmo: "T", files.icon: "temp", files.mpas: "theta", files.grib: "t"}
WEATHER = np.random.default_rng(3).normal(280, 1, (4, 3, *files.SHAPE))  # 3 members, the truth


def forecast(model, path, run, times=slice(None), **more):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    air = WEATHER[run, times]
    return model(Path(path), HOURS[times], air[:, 0], air, **more)


def join(paths, joined):
    """As ncecat does: all but the coordinates gain the dimension `record`."""
    runs = [netCDF4.Dataset(path) for path in paths]
    variables = {}
    for name, variable in runs[0].variables.items():
        axes, values = " ".join(variable.dimensions), variable[...]
        if name != axes and variable.ndim:
            axes, values = f"record {axes}", np.ma.array([run[name][...] for run in runs])
        variables[name] = (axes, values, variable.__dict__)
    files.write(joined, variables, runs[0].__dict__, format="NETCDF4")


def assert_scores(result, area=1 + 0 * AREA, times=slice(None)):
    assert result.status == 0, result.err
    members, truth = np.moveaxis(WEATHER[:3, times], 0, -1), WEATHER[3, times]
    crps = np.average(cells(scoringrules.crps_ensemble(truth, members)), -1, cells(area))
    by_lead, by_level = (
        [scores["crps"] for scores in result.json[key].values()] for key in ("by_lead", "by_level")
    )
    assert by_lead == pytest.approx(crps.mean(axis=1), abs=1e-5)
    assert sorted(by_level) == pytest.approx(sorted(crps.mean(axis=0)), abs=1e-5)
    assert list(map(int, result.json["by_lead"])) == HOURS[times]


@pytest.mark.parametrize("model", AIR)
def test_a_folder_for_each_member_and_a_file_for_each_time(verify, model):
    for member in range(3):
        for n in range(3):
            forecast(model, f"run/{member}/out_{9 + n}", member, slice(n, n + 1))
    forecast(model, "run/analyses", 3)
    result = verify("run", "--variable", AIR[model], "--observations=run/analyses")
    assert_scores(result, files.area_of(model))
    assert "is a member: 0/out_10, 1/out_10, 2/out_10" in result.err


@pytest.mark.parametrize("model", [files.wrf, files.cosmo, files.icon, files.mpas])
def test_members_joined_in_one_file(verify, model):
    join([forecast(model, f"{n}.nc", n) for n in range(4)][:3], "joined.nc")
    options = ("--variable", AIR[model], "--observations=3.nc")
    assert "--dimension NAME=member" in verify("joined.nc", *options).err
    result = verify("joined.nc", *options, "--dimension=record=member")
    assert_scores(result, files.area_of(model))


def test_members_in_one_grib_file_and_times_without_analysis(verify):
    for member in range(3):
        forecast(files.grib, "all.grib", member, member=member)
    forecast(files.grib, "analyses/0", 3, slice(2))
    result = verify("all.grib", "--variable=t", "--observations=analyses")
    assert_scores(result, files.GRIB_AREA, slice(2))
    assert result.json["missing"]["observations"] == np.prod(files.SHAPE)
    forecast(files.grib, "all.grib", 2, member=2)
    assert "the same variable, member, time and level" in verify("all.grib", "--variable=t").err


def test_runs_without_dates_match_by_lead_time(verify):
    for run in range(4):
        forecast(files.cm1, f"run/{run}.nc", run)
    assert_scores(verify("run", "--variable=th", "--observations=run/3.nc"))


def test_areas_come_from_a_grid_file_in_the_folder(verify):
    for run in range(4):
        forecast(files.icon, f"run/{run}.nc", run)
    files.icon_grid("run/grid.nc")
    assert_scores(verify("run", "--variable=temp", "--observations=run/3.nc"), AREA)


def test_a_plus_adds_variables(verify):
    for run in range(4):
        forecast(files.cosmo, f"run/{run}.nc", run)
    one, two = (verify("run", f"--variable={v}", "--observations=run/3.nc") for v in ("T", "T+T"))
    assert two.json["all"]["crps"] == pytest.approx(2 * one.json["all"]["crps"])


def test_files_that_do_not_make_an_ensemble_are_named(verify):
    for run in range(4):
        forecast(files.wrf, f"run/{run}.nc", run)
    options = ["--variable=T", "--observations=run/3.nc"]
    assert "pass their folder, and --variable" in verify("run", options[1]).err
    assert "no file of forecasts has 'TT'" in verify("run", "--variable=TT", options[1]).err
    assert "No such file" in verify("run", options[0], "--observations=absent").err
    assert (
        "no header with a column for 'station'"
        in verify("run", options[0], "--observations", "a,b\n").err
    )
    forecast(files.wrf, "run/wrfinput", 0, slice(1))
    assert "members is 1 at the time of run/wrfinput, and 3" in verify("run", *options).err
    forecast(files.cosmo, "run/wrfinput", 0)
    assert "run/wrfinput has other variables, members or coord" in verify("run", *options).err
