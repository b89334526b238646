"""`ampt tune` recovers the kappa with which the demo model made the reference runs."""

from pathlib import Path

import pytest

from ampt import Config
from ampt._tools import experiment, tune
from ampt._tools.cli import main
from support.mpi import OPEN_MPI_SETTINGS

KAPPA = 0.5
# A wide domain holds many of the pattern's features, so a few members suffice.
DEMO = ["nx=30", "ny=30", "nz=8", "dx=24e3", "dt=180", "hours=1"]
OPTIONS = ["--launcher=none", "--members=3", *(f"--demo={setting}" for setting in DEMO)]


def settings(name, kappa, seed):
    names = "'t', 'u', 'v'"
    Path(name).write_text(
        f"&ampt fields = {names}, seed = {seed} /\n&ampt_field name = {names}, kappa = {kappa} /\n"
    )
    return name


def test_from_three_times_too_high_and_too_low(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in OPEN_MPI_SETTINGS.items():
        monkeypatch.setenv(name, value)
    for tool in (experiment, tune):
        monkeypatch.setattr(tool, "write_report", lambda *_, **__: None)
    # With the members' seed, a member would be the truth itself at the right kappa.
    assert main(["experiment", settings("truth.nml", KAPPA, seed=100), *OPTIONS]) == 0
    truths = list(map(str, Path().glob("ampt-experiment/*/truth.*/forecast.nc")))
    for name, kappa in (("high", 3 * KAPPA), ("low", KAPPA / 3)):
        given = settings(f"{name}.nml", kappa, seed=1)
        assert main(["tune", given, f"--output={name}", *OPTIONS, "--reference", *truths]) == 0
        assert Config.read(f"{name}/tuned.nml").field("t").kappa == pytest.approx(KAPPA, rel=0.25)
