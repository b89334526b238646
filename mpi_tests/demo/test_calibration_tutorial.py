"""The calibration of docs/tutorial.md, as it is written there."""

import csv
import re
import subprocess
from pathlib import Path

from ampt._tools import calibrate, experiment
from ampt._tools.cli import main
from support.mpi import OPEN_MPI_SETTINGS

PAGE = (Path(__file__).parents[2] / "docs/tutorial.md").read_text()
# The shell hands each command back, to be run in this process without the slow reports.
RELAY = """set -e; ampt() { printf '%s\\0' "$@"; echo; read -r status <&3; return $status; }"""


def test_the_calibrated_ensemble_scores_better(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in OPEN_MPI_SETTINGS.items():
        monkeypatch.setenv(name, value)
    for tool in (experiment, calibrate):
        monkeypatch.setattr(tool, "write_report", lambda *_, **__: None)
    tutorial = PAGE.partition("## 3. Calibrate")[2].partition("\n## ")[0]
    script = "\n".join(["exec 3<&0", RELAY, *re.findall(r"```sh\n(.*?)```", tutorial, re.DOTALL)])
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["bash", "-c", script], text=True, **pipes) as shell:
        for line in shell.stdout:
            print(main(line.split("\0")[:-1]), file=shell.stdin, flush=True)
    assert shell.returncode == 0

    with Path("scores/differences.csv").open() as table:
        rows = {(row["settings"], row["quantity"]): row for row in csv.DictReader(table)}
    assert float(rows["calibrated", ""]["fair_crps_difference"]) < -0.05
    with Path("scores/scores.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["settings"] == "calibrated"]
    for quantity in ("t", "wind", "t_2m", "wind_10m"):
        own = [row for row in rows if row["quantity"] == quantity]
        crps, control = (
            sum(float(row[key]) for row in own) for key in ("fair_crps", "control_crps")
        )
        assert crps < 0.95 * control
