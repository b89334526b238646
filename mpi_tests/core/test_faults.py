"""A fault on one rank gives every rank the same error, and leaves everything as it was."""

import json
import re
import sys
from pathlib import Path

import pytest

from support.mpi import mpirun

PROGRAMS = Path(__file__).parent / "programs"
EXPECTED = {
    "overlap": "ampt_init: .*overlap: ranks 1 and 2 both hold the point x = 17, y = 1",
    "gap": "ampt_init: .*gap: no rank holds the point x = 18, y = 1",
    "grid": "ampt_init: rank 2: the ranks disagree: dx is 2000 here, but 2200 on rank 0",
    "levels": "ampt_init: rank 2: .*value 1 of levels is 20 here, but 19000 on rank 0",
    "tile outside": "ampt_init: rank 2: the tile has x from 18 to 27",
    "bad levels": "ampt_init: rank 2: levels is not monotonic",
    "member": "ampt_init: rank 2: .*member is 4 here, but 1 on rank 0",
    "bad member": "ampt_init: rank 2: member = -1",
    "date": "ampt_init: rank 2: .*start_date is 2014-02-01T12",
    "settings": "ampt_init: rank 2: .*seed = 3 here, but seed = 0 on rank 0",
    "restart": "ampt_init: rank 2: .*restart is given here, but absent on rank 0",
    "missing restart": "ampt_init: rank 0: cannot use the restart file .*No such file",
    "layers": "ampt_step: rank 2: the number of layers of 't_so' is 3 here, but 4 on rank 0",
    "shape": r"ampt_step: rank 2: 't' has shape \(8, 19, 8\), but this rank's tile is \(9, 19, 8\)",
    "missing": "ampt_step: rank 2: 'p' is missing",
    "nan": r"ampt_step: rank 2: 'qv_tend' is NaN at .*\(19, 3, 4\) counted from 1",
    "celsius": "ampt_step: rank 2: .*Celsius",
    "time": "ampt_step: rank 2: time is 4020.0 here, but 4000.0 on rank 0",
    "dt": "ampt_step: rank 2: dt is 10.0 here, but 20.0 on rank 0",
    "bad dt": "ampt_step: rank 2: dt = 0 must be positive",
    "save": "ampt_save: rank 0: cannot write the restart file",
    "save path": "ampt_save: rank 2: path = None",
    "calls": "ampt: rank 2 called ampt_save while rank 0 called ampt_step",
    "finalize": "ampt: rank 2 called ampt_finalize while rank 0 called ampt_step",
}


@pytest.fixture(scope="module")
def ranks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    return json.loads(
        mpirun(3, [sys.executable, PROGRAMS / "faults.py", folder], timeout=120).stdout
    )


@pytest.mark.parametrize("fault", EXPECTED)
def test_every_rank_gets_the_same_message(ranks, fault):
    assert re.match(EXPECTED[fault], ranks[0][fault])
    assert [messages[fault] for messages in ranks] == [ranks[0][fault]] * 3


def test_arrays_and_perturber_are_as_they_were(ranks):
    assert [(own["changed arrays"], own["changed state"]) for own in ranks] == [([], [])] * 3


def test_an_ordinary_step_makes_one_allreduce_and_no_other_call(ranks):
    assert [own["ordinary steps"] for own in ranks] == [["Allreduce"] * 5] * 3


def test_a_wrong_mean_error_file_is_refused_on_every_rank(tmp_path):
    command = [sys.executable, PROGRAMS / "mean_error_faults.py", tmp_path / "mean.nc"]
    assert mpirun(3, command, timeout=60).stdout.splitlines() == ["agreed"] * 5


def test_a_rank_that_fails_in_mid_exchange_ends_the_job():
    result = mpirun(2, [sys.executable, PROGRAMS / "dropout.py"], timeout=60, check=False)
    assert result.returncode
    assert "rank 1 failed while others wait" in result.stderr
    assert "MemoryError: no room" in result.stderr
