"""A write that fails, or is lost, leaves the good file as it was and takes no space."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from storage.programs.writers import KINDS
from support.mpi import OPEN_MPI_SETTINGS
from support.processes import run

PROGRAMS = Path(__file__).with_name("programs")
ENVIRONMENT = OPEN_MPI_SETTINGS | os.environ
ON_A_SMALL_DISK = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=1m none "$0" && "$@"']


@pytest.fixture(scope="module")
def lossy_disk(tmp_path_factory):
    library = tmp_path_factory.mktemp("lossy") / "lossy_disk.so"
    run(["cc", "-shared", "-fPIC", PROGRAMS / "lossy_disk.c", "-o", library, "-ldl"])
    return ENVIRONMENT | {"LD_PRELOAD": str(library)}


@pytest.mark.parametrize("tells_at_close", [0, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_whichever_write_is_lost_the_file_is_the_old_or_the_whole_new_one(
    lossy_disk, kind, tells_at_close, tmp_path
):
    command = [sys.executable, PROGRAMS / "lose_writes.py", tmp_path, kind, tells_at_close]
    outcomes = json.loads(run(command, env=lossy_disk).stdout)
    refusals = [outcome for outcome in outcomes if outcome != "whole"]  # a later write mended it
    assert [text for text in refusals if "cannot write the" not in text] == []
    assert any("the disk does not hold what was written" in text for text in refusals)


@pytest.mark.parametrize("kind", KINDS[:3])
def test_a_full_disk_gets_its_space_back(kind, tmp_path):
    small_disk = [*ON_A_SMALL_DISK, tmp_path]
    if not shutil.which("unshare") or run([*small_disk, "true"], check=False).returncode:
        pytest.skip("cannot mount a small disk in a namespace")
    command = [*small_disk, sys.executable, PROGRAMS / "fill_disk.py", tmp_path, kind]
    found = json.loads(run(command, env=ENVIRONMENT).stdout)
    assert len(found["failures"]) > 2
    for message, space_taken, file_is_as_before in found["failures"]:
        assert "No space left on device" in message
        assert (space_taken, file_is_as_before) == (0, True)
    assert found["written"]
