"""`ampt experiment` on a user's own command."""

import csv
import fcntl
import os
import shlex
import signal
import subprocess
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from ampt._tools.cli import main
from support.processes import end_session

MODEL = shlex.join([sys.executable, str(Path(__file__).with_name("toy_model.py"))])
COMMAND = f"{MODEL} {{settings}} {{member}} {{output}}"
OPTIONS = ["experiment", "--launcher=none", "--output=out", "--members=2", "--command", COMMAND]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_settings("a.nml", kappa=1)


def write_settings(name, kappa):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"&ampt /\n&ampt_field name = 't', kappa = {kappa} /\n")


def experiment(*arguments):
    return main([*OPTIONS, *arguments])


def new_calls():
    """The members that were run since the last look."""
    calls = Path("calls")
    members = [int(line) for line in calls.read_text().split()] if calls.exists() else []
    calls.unlink(missing_ok=True)
    return members


def table():
    with Path("out/scores.csv").open() as stream:
        return list(csv.DictReader(stream))


def assert_closed_form(kappas, members):
    rows = table()
    assert {row["settings"] for row in rows} == set(kappas)
    for row in rows:
        level = 2 if row["level"] == "500" else 1
        growth = kappas[row["settings"]] * float(row["lead_hours"]) * level
        assert float(row["bias"]) == pytest.approx(0.5 * growth)
        assert float(row["spread"]) == pytest.approx(np.std(members, ddof=1) * growth)


def test_scores_by_lead_time_and_level_and_names_that_stay_text():
    hostile = "<b>$(touch hacked) {member} 'x'; $y$"
    write_settings(f"{hostile}.nml", kappa=2)
    assert experiment("a.nml", f"{hostile}.nml", "--members=3", "--variable=t_2m=T2") == 0
    assert_closed_form({"a": 1, hostile: 2}, members=[1, 2, 3])
    assert len(table()) == 2 * 3 * (1 + 2)
    assert not Path("hacked").exists()
    page = Path("out/report.html").read_text()
    assert "&lt;b&gt;$(touch hacked) {member}" in page
    for absent in ("<b>", "<i>", "<script", 'src="http', "not forecast skill"):
        assert absent not in page
    assert page.count('src="data:image') == 3


def test_failed_members_are_reported_left_out_and_retried_on_request(capsys):
    reasons = {
        2: ("crash", "exit status 1: Error: <script>CFL</script> exceeded"),
        3: ("nan", "t is missing or not finite at hour 2"),
        4: ("huge", "t is 1e+06 off the control at hour 2"),
        5: ("short", "it holds 2 times, and the control 3"),
        6: ("silent", "it did not write"),
    }
    for member, (fault, _) in reasons.items():
        Path(f"fault.{member}").write_text(fault)
    for calls in (list(range(8)), []):
        assert experiment("a.nml", "--members=7") == 0
        assert new_calls() == calls
        assert_closed_form({"a": 1}, members=[1, 7])
        errors = capsys.readouterr().err
        for member, (_, reason) in reasons.items():
            assert f"a, member {member}, 2014020100 is left out: {reason}" in errors
    assert "&lt;script&gt;CFL" in Path("out/report.html").read_text()

    for member in reasons:
        Path(f"fault.{member}").unlink()
    assert experiment("a.nml", "--members=7", "--retry-failed") == 0
    assert new_calls() == list(reasons)
    assert_closed_form({"a": 1}, members=range(1, 8))


def test_a_log_gets_a_line_for_each_forecast_that_is_run(capsys):
    assert experiment("a.nml") == 0
    assert "\r" not in capsys.readouterr().err
    assert experiment("a.nml", "--members=3") == 0
    lines = [line for line in capsys.readouterr().err.split("\n") if "orecast" in line]
    assert lines == ["Forecast 4 of 4: a, member 3, 2014020100"]


def test_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert experiment("a.nml") == 0
    errors = capsys.readouterr().err
    assert "3.0/3 forecasts" in errors
    assert "Forecast 1 of" not in errors


@pytest.mark.parametrize("interruption", [signal.SIGTERM, signal.SIGKILL])
def test_it_resumes_after_an_interruption(interruption, capsys):
    Path("fault.2").write_text("hang")
    command = [sys.executable, "-m", "ampt", *OPTIONS, "a.nml"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            wait_until(Path("pid").exists)
            process.send_signal(interruption)
            assert process.wait(30) != 0
        finally:
            end_session(process)
    model = int(Path("pid").read_text())
    if interruption == signal.SIGKILL:  # the forecast is still running
        status = experiment("a.nml")
        os.kill(model, signal.SIGKILL)
        assert status == 1
        assert "is in use" in capsys.readouterr().err
    wait_until(lambda: not is_running(model) and not is_locked(Path("out/.lock")))
    assert new_calls() == [0, 1, 2]

    Path("fault.2").unlink()
    assert experiment("a.nml") == 0
    assert new_calls() == [2]
    assert_closed_form({"a": 1}, members=[1, 2])


def test_jobs_run_at_once_and_give_the_scores_of_one():
    Path("fault.1").write_text("meet 2")
    Path("fault.2").write_text("meet 1")
    Path("fault.3").write_text("crash")
    assert experiment("a.nml", "--members=4", "--jobs=2", "--timeout=60") == 0
    assert_closed_form({"a": 1}, members=[1, 2, 4])
    assert sorted(new_calls()) == [0, 1, 2, 3, 4]


def test_an_interruption_ends_all_jobs_and_begins_no_more():
    for member in (1, 2):
        Path(f"fault.{member}").write_text("hang")
    command = [sys.executable, "-m", "ampt", *OPTIONS, "a.nml", "--members=3", "--jobs=2"]
    pids = [Path("pid"), Path("pid1")]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True) as process:
        try:
            wait_until(lambda: all(pid.exists() for pid in pids))
            process.terminate()
            assert process.wait(30) == 130
        finally:
            end_session(process)
    assert not any(is_running(int(pid.read_text())) for pid in pids)
    assert sorted(new_calls()) == [0, 1, 2]
    assert not list(Path("out").glob("*/a.*/outcome.json"))


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(pid):
    try:
        return any(Path(f"/proc/{pid}/fd").iterdir())
    except OSError:
        return False


def is_locked(path):
    """A killed process's lock outlives its entries in /proc for a moment."""
    with path.open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False


def test_results_of_changed_settings_are_not_mixed_in(capsys):
    assert experiment("a.nml") == 0
    new_calls()
    before = {path: path.read_bytes() for path in Path("out").rglob("*") if path.is_file()}
    assert experiment("a.nml", "--command", f"{COMMAND} --faster") == 1
    assert "the model arguments changed" in capsys.readouterr().err
    write_settings("a.nml", kappa=3)
    assert experiment("a.nml", "--members=3") == 1
    assert "the settings changed after a, member 1" in capsys.readouterr().err
    assert new_calls() == []
    assert before == {path: path.read_bytes() for path in before}

    write_settings("a.nml", kappa=1)
    Path("out/2014020100/a.001/outcome.json").write_text('{"reci')
    assert experiment("a.nml", "--members=3") == 0
    assert new_calls() == [1, 3]


def test_dates_are_pooled_and_files_of_one_name_are_told_apart():
    write_settings("weak/INPUT", kappa=0.5)
    write_settings("strong/INPUT", kappa=2)
    dates = ["--date=2014020100", "--date=2014020200", "--command", f"{COMMAND} {{date}}"]
    assert experiment("weak/INPUT", "strong/INPUT", *dates) == 0
    assert new_calls() == [0, 1, 1, 2, 2] * 2
    assert_closed_form({"weak-INPUT": 0.5, "strong-INPUT": 2}, members=[1, 2])
    assert {row["members"] for row in table()} == {"4"}


def test_a_failed_control_stops_the_experiment_and_is_run_again(capsys):
    Path("fault.0").write_text("crash")
    for _ in range(2):
        assert experiment("a.nml") == 1
        assert "the control, 2014020100 is unusable: exit status 1" in capsys.readouterr().err
        assert new_calls() == [0]


def test_a_control_with_unusable_output_can_be_run_again(capsys):
    for mended in (["--retry-failed"], ["--command", f"{COMMAND} --mended"]):
        output = f"--output=out{len(mended)}"
        Path("fault.0").write_text("no units")
        assert experiment("a.nml", output) == 1
        assert "To run it again, pass --retry-failed" in capsys.readouterr().err
        Path("fault.0").unlink()
        assert experiment("a.nml", output, *mended) == 0
        assert new_calls() == [0, 0, 1, 2]


def test_a_misnamed_variable_does_not_let_a_changed_control_replace_the_finished_one(capsys):
    assert experiment("a.nml") == 0
    new_calls()
    Path("other.nml").write_text("&ampt scheme = 'none', seed = 1 /\n")
    assert experiment("a.nml", "--control=other.nml", "--variable=t_2m=T_2M") == 1
    assert "the settings changed after the control" in capsys.readouterr().err
    assert new_calls() == []


@pytest.mark.parametrize("jobs", [1, 3])
def test_members_added_later_replay_the_record_of_their_own_date(jobs):
    for mode in ("record", "replay"):
        Path(mode).write_text(f"&ampt scaling_mode = '{mode}', scaling_path = 'scaling.nc' /\n")
    dates = ["--date=2014020100", "--date=2014020200", "--command", f"{COMMAND} {{date}}"]
    for members in (2, 3):
        assert (
            experiment(
                "replay", "--control=record", f"--members={members}", f"--jobs={jobs}", *dates
            )
            == 0
        )
    calls = new_calls()
    assert calls in ([0, *a, 0, *b, 3, 3] for a, b in product([(1, 2), (2, 1)][:jobs], repeat=2))
    assert {row["members"] for row in table()} == {"6"}


def test_a_time_called_t_is_not_taken_for_the_temperature():
    for member in range(3):
        Path(f"fault.{member}").write_text("time is t")
    assert experiment("a.nml", "--variable=t_2m=T2") == 0
    assert {row["quantity"] for row in table()} == {"t_2m"}


def test_a_member_that_hangs_is_ended(capsys):
    assert experiment("a.nml") == 0
    Path("fault.3").write_text("hang")
    assert experiment("a.nml", "--members=3", "--timeout=1") == 0
    assert "member 3, 2014020100 is left out: it ran out of time" in capsys.readouterr().err


def test_one_member_is_not_an_ensemble(capsys):
    Path("fault.1").write_text("crash")
    assert experiment("a.nml") == 1
    errors = capsys.readouterr().err
    assert "a is scored without 2014020100" in errors
    assert "no settings file has two members that finished" in errors
    assert "Members left out" in Path("out/report.html").read_text()


def test_a_wrong_variable_is_named_before_any_member_runs(capsys):
    assert experiment("a.nml", "--variable=t_2m=T_2M") == 1
    assert "no variable 'T_2M', only time, height, t, T2" in capsys.readouterr().err
    assert new_calls() == [0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name at least one settings file"),
        (["a.nml", "absent.nml"], "absent.nml"),
        (["a.nml", "--control=a.nml"], "these settings perturb the control"),
        (["a.nml", "a.nml"], "would both be called"),
        (["a.nml", "--command", f"{MODEL} {{settings}} {{output}}"], "lacks {member}"),
        (["a.nml", "--command", "no-such-model {member}"], "'no-such-model' is not on the PATH"),
        (["a.nml", "--command", "'open"], "No closing quotation"),
        (["a.nml", "--launcher=no-such-mpirun"], "'no-such-mpirun' is not on the PATH"),
        (["a.nml", "--date=2014020100"], "lacks {date}"),
        (["a.nml", "--command", f"{COMMAND} {{date}}", "--date=2014023000"], "not a date"),
        (["a.nml", "--variable=T2"], "QUANTITY=NAME"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, capsys):
    assert experiment(*arguments) == 1
    assert message in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize("stddev", [0, 0.3])
def test_a_control_with_random_factors_draws_a_warning(stddev, capsys):
    groups = f"&ampt_field name = 'drag', stddev = {stddev} /"
    Path("control.nml").write_text(f"&ampt scheme = 'none', patterns = 'drag' /\n{groups}\n")
    assert experiment("a.nml", "--control=control.nml") == 0
    assert ("the factors of drag are random" in capsys.readouterr().err) == bool(stddev)
