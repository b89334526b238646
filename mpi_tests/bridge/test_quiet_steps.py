"""With agree_every_step = .false., an ordinary step is each rank's own business."""

import os

import pytest

from support.mpi import mpirun


@pytest.fixture(scope="module")
def runs(host, tmp_path_factory):
    """The findings of each of two ranks, by the setting."""
    found, model = {}, host("quiet_steps.c", flags=("-rdynamic",))
    for agrees in (True, False):
        folder = tmp_path_factory.mktemp("quiet_steps")
        (folder / "INPUT_AMPT").write_text(f"&ampt fields = 't','u', agree_every_step = {agrees} /")
        mpirun(2, [model], cwd=folder, env=os.environ | {"FAULTS": "no" if agrees else "yes"})
        found[agrees] = [
            dict(line.split(": ", 1) for line in path.read_text().splitlines())
            for path in sorted(folder.glob("findings.*"))
        ]
    return found


def test_an_ordinary_step_makes_no_mpi_call_even_with_new_arrays(runs):
    assert [(own["ordinary steps"], own["MPI calls"]) for own in runs[False]] == [("22", "0")] * 2
    assert all(int(own["MPI calls"]) >= 22 for own in runs[True])


def test_the_queries_enter_python_only_when_something_is_due(runs):
    for own in (*runs[True], *runs[False]):
        assert int(own["Python when due"]) > int(own["Python when ordinary"]) == 0


def test_a_fault_in_an_ordinary_step_stays_on_its_rank_and_changes_no_bit(runs):
    other, faulty = runs[False]
    assert faulty["missing"].startswith("ampt_step: rank 1: 'u' is missing")
    assert faulty["null"].startswith("ampt_step: rank 1: ")
    assert faulty["time"].startswith("ampt_step: rank 1: time")
    assert other["bits"] == runs[True][0]["bits"]


def test_a_fault_in_a_renewal_reaches_all_ranks(runs):
    assert all(own["due"].startswith("ampt_step: rank 1: 'u' is missing") for own in runs[False])
