"""The throwaway Slurm leaves nothing behind, however its owner ends, and says why it skips."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.processes import run
from support.slurm import obstacle

HERE = Path(__file__).parent
OWNER = [sys.executable, HERE / "programs" / "own_cluster.py"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(HERE.parents[1] / "tests")}


@pytest.fixture(scope="module", autouse=True)
def _needs_a_cluster():
    if reason := obstacle():
        pytest.skip(reason)


def processes_inside(folder):
    """Those that see a mount of the cluster. Its namespaces live only in them and their mounts."""
    names = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):  # it has just ended
            if f"{folder.parent.name}/{folder.name}/" in (process / "mountinfo").read_text():
                names.append((process / "comm").read_text().strip())
    return names


def soon(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


@pytest.mark.parametrize("ending", ["fails", "is killed"])
def test_nothing_is_left_when_the_owner(ending, tmp_path):
    with subprocess.Popen(OWNER, cwd=tmp_path, env=ENVIRONMENT, stdin=subprocess.PIPE) as owner:
        assert soon(lambda: len(list(tmp_path.glob("up-*"))) == 3)
        assert {"slurmctld", "slurmd", "slurmstepd", "srun"} <= set(processes_inside(tmp_path))
        assert "/netns/node" not in Path("/proc/self/mountinfo").read_text()
        if ending == "is killed":
            owner.kill()
    if ending == "is killed":
        soon(lambda: not processes_inside(tmp_path))
    assert processes_inside(tmp_path) == []


def test_without_the_right_to_namespaces_it_skips_with_the_reason(tmp_path):
    command = ["setpriv", "--bounding-set=-sys_admin", *OWNER]
    errors = run(command, cwd=tmp_path, env=ENVIRONMENT, check=False).stderr
    assert "Skipped: Slurm's nodes need root, namespaces" in errors
    assert "Operation not permitted" in errors
