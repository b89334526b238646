"""Fixtures: a small synthetic ensemble, and the commands run in this process."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from ampt._tools.cli import main


@pytest.fixture
def ensemble():
    """Builds a table of 5 members in kelvin. One decimal makes ties, also with 273.1."""

    def build(days=2, stations=6, spread=1.0, seed=1, first_day="2014-02-13"):
        starts = pd.date_range(first_day, periods=2 * days, freq="12h").strftime("%Y-%m-%dT%H:%M")
        frame = pd.MultiIndex.from_product(
            [range(1001, 1001 + stations), starts, [0, 6, 12]],
            names=["station", "start", "lead_hours"],
        ).to_frame(index=False)
        weather, error = np.random.default_rng(0).normal(size=(2, len(frame)))
        frame["observation"] = (273 + 2 * weather + error).round(1)
        for n, noise in enumerate(np.random.default_rng(seed).normal(size=(5, len(frame)))):
            frame[f"member_{n}"] = (273 + 2 * weather + spread * noise).round(1)
        return frame

    return build


@pytest.fixture
def ampt(tmp_path, monkeypatch, capsys):
    """Runs a command in an empty folder. A frame, text or bytes among its arguments is a file."""
    monkeypatch.chdir(tmp_path)

    def as_argument(value, name):
        if isinstance(value, pd.DataFrame):
            value = value.to_csv(index=False)
        if isinstance(value, str) and "\n" in value:
            value = value.encode()
        if not isinstance(value, bytes):
            return str(value)
        (tmp_path / name).write_bytes(value)
        return name

    def run(*arguments):
        words = [as_argument(value, f"table{n}.csv") for n, value in enumerate(arguments)]
        status = main(words)
        out, err = capsys.readouterr()
        results = json.loads(out) if "--json" in words and status == 0 else None
        return SimpleNamespace(status=status, out=out, err=err, json=results)

    return run


@pytest.fixture
def verify(ampt):
    """`ampt verify --json` for the event >273.1, unless the options name another."""
    return lambda table, *options: ampt(
        "verify", table, "--json", "--no-report", "--event", ">273.1", *options
    )
