"""`ampt experiment` on forecasts that lie ready, which its command only copies."""

import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ampt._tools import experiment
from ampt._tools.cli import main
from support.model_files import SHAPE

COPY = """sh -c 'cp -r "$1"/. "$2"' {settings} ready/{member} {directory}"""


@pytest.fixture
def weather():
    """The air [run, time, level, y, x] of a control, three members and two truths."""
    return np.random.default_rng(3).normal(280, 1, (6, 3, *SHAPE))


@pytest.fixture
def ready(tmp_path, monkeypatch):
    """The folders of the control and three members."""
    monkeypatch.chdir(tmp_path)
    folders = [tmp_path / "ready" / str(member) for member in range(4)]
    for folder in folders:
        folder.mkdir(parents=True)
    return folders


@pytest.fixture
def score(ready, monkeypatch, capsys):
    """Runs the experiment. `column(quantity, name)` gives a score as [lead time, level]."""
    Path("a.nml").write_text("&ampt /\n")

    def run(*options, settings="a.nml", report=False):
        with monkeypatch.context() as patch:
            if not report:
                patch.setattr(experiment, "write_report", lambda *_, **__: None)
            common = ["--launcher=none", "--members=3", "--output=out", "--command", COPY]
            status = main(["experiment", settings, *common, *map(str, options)])
        out, err = capsys.readouterr()
        text = Path("out/scores.csv").read_text() if status == 0 else ""
        rows = list(csv.DictReader(text.splitlines()))

        def column(quantity, name):
            own = [row for row in rows if row["quantity"] == quantity]
            assert own, err
            times = len({row["lead_hours"] for row in own})
            return np.array([float(row[name] or "nan") for row in own]).reshape(times, -1)

        return SimpleNamespace(status=status, out=out, err=err, rows=rows, column=column)

    return run
