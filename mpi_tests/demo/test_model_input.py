"""The demo model's namelist, and its answers to bad input."""

import shutil

import pytest

from ampt._tools.ensemble import demo_model
from support.mpi import mpirun


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hour": 1}, "there is no setting 'hour'"),
        ({"hours": "1,5"}, "'1,5' is not a valid number for hours"),
        ({"nx": 20.5}, "'20.5' is not a valid number for nx"),
        ({"dx": 2.2}, "dx must be between 1e3 and 100e3 metres"),
        ({"dx": 2200}, "for stability at most dx / (100 m/s)"),
        ({"hours": 0.07}, "hours must be a positive whole number of steps"),
        ({"start_date": "2014023000"}, "'2014023000' is not in the calendar"),
        ({"restart_in": "a", "restart_out": "a"}, "restart_out must differ from restart_in"),
        ({"restart_in": "absent"}, "absent.nc: No such file"),
        ({"settings": "absent.nml"}, "absent.nml"),
        ({"ranks": 3, "nx": 8, "ny": 8}, "tiles at least 3 points wide"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(forecast, changes, message):
    run = forecast(check=False, **changes)
    assert run.status != 0
    assert message in run.log
    assert not list(run.folder.iterdir())


def test_a_blow_up_ends_the_run(forecast):
    wild = "&ampt fields = 'u' /\n&ampt_field name = 'u', kappa = 1e4 /\n"
    run = forecast(wild, ranks=2, check=False, output_hours=0.05)
    assert run.status != 0
    assert run.log.count("the model blew up before forecast hour") == 1


def test_one_file_holds_both_namelists_and_arguments_override_it(forecast, tmp_path):
    (tmp_path / "INPUT").write_text(  # as Notepad saves it, and with no end to the last line
        "&ampt fields = 'u', 'v' /\n&DEMO ! small\n"
        "nx = 19, ny = 13, nz = 10, dx = 18e3, dt = 180\nhours = 5, member = 1\n/",
        encoding="utf-8-sig",
        newline="\r\n",
    )
    done = mpirun(1, [demo_model.executable(), "INPUT", "hours=1", "output=a b.nc"], cwd=tmp_path)
    assert forecast("&ampt fields = 'u', 'v' /\n", hours=1).checksum in done.stdout
    assert (tmp_path / "a b.nc").exists()


def test_a_restart_that_does_not_fit_is_refused(forecast, tmp_path):
    first = forecast(hours=1, restart_out="saved")
    saved = first.folder / "saved"
    (tmp_path / "cut.nc").write_bytes(saved.with_suffix(".nc").read_bytes()[:-20_000])
    shutil.copy(first.folder / "forecast.nc", tmp_path / "other.nc")
    for changes, message in [
        ({"restart_in": saved, "member": 2}, "is from a run with another member"),
        ({"restart_in": saved, "hours": 1}, "at or past the end of the run"),
        ({"restart_in": saved, "output": first.folder / "forecast.nc"}, "would overwrite"),
        ({"restart_in": tmp_path / "cut"}, "cut.nc is cut short or damaged"),
        ({"restart_in": tmp_path / "other"}, "other.nc is not a restart file"),
    ]:
        run = forecast(check=False, **changes)
        assert run.status != 0
        assert message in run.log
