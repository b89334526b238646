"""A test that hangs must not leave ranks behind to slow the others."""

import sys
from pathlib import Path

import pytest

from support.mpi import mpirun

STUBBORN_RANK = """
import os, signal, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
open(str(os.getpid()), "w").close()
time.sleep(60)
"""


def is_running(pid):
    try:
        return "State:\tZ" not in Path(f"/proc/{pid}/status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_a_timeout_ends_every_rank(tmp_path):
    with pytest.raises(AssertionError, match="hung for 3 s"):
        mpirun(3, [sys.executable, "-c", STUBBORN_RANK], timeout=3, cwd=tmp_path)
    ranks = [path.name for path in tmp_path.iterdir()]
    assert len(ranks) == 3
    assert not any(map(is_running, ranks))
