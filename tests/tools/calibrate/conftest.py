from functools import partial

import pytest

from support import calibrating


@pytest.fixture
def calibrate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return partial(calibrating.run, monkeypatch)
