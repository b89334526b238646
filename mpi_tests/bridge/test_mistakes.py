"""A host's mistakes come back as errors, on all ranks together, and change nothing."""

import pytest

from bridge.compiling import needs_fortran
from bridge.small_model import expected_bits, run_host

RANKS = 3


@pytest.fixture(scope="module")
def findings(host, tmp_path_factory):
    return run_host(RANKS, [host("mistakes.c")], tmp_path_factory.mktemp("mistakes"))


@pytest.mark.parametrize(
    ("mistake", "routine", "cause"),
    [
        ("null result", "init", "perturber is a null pointer"),
        ("null settings", "init", "settings_path is a null pointer"),
        ("null date", "init", "start_date is a null pointer"),
        ("null grid", "init", "grid is a null pointer"),
        ("null levels", "init", "levels is a null pointer"),
        ("no levels", "init", "levels has 0 values"),
        ("null soil", "init", "soil_thickness is a null pointer"),
        ("unset grid size", "init", "sizeof(ampt_grid)"),
        ("counted from zero", "init", "x_first = 0"),
        ("bad date", "init", "yesterday"),
        ("null fields", "step", "null pointer"),
        ("negative count", "step", "field_count is negative"),
        ("no fields", "step", "'t'"),
        ("missing field", "step", "'u'"),
        ("null name", "step", "name is a null pointer"),
        ("blank name", "step", "no name"),
        ("name twice", "step", "'t' is passed twice"),
        ("null data", "step", "'u' is a null pointer"),
        ("unset first size", "step", "sizeof(ampt_field)"),
        ("unset later size", "step", "sizeof(ampt_field)"),
        ("unset type", "step", "'u' has type 0"),
        ("integer state", "step", "int32"),
        ("four dimensions", "step", "'u' has ndim = 4"),
        ("negative shape", "step", "impossible shape"),
        ("wrong shape", "step", "'u' has shape"),
        ("strides in elements", "step", "Strides are in bytes"),
        ("unset strides", "step", "'u'"),
        ("bad axes", "step", "ijk"),
        ("bad stagger", "step", "stagger"),
        ("NaN dt", "step", "dt"),
        ("null path", "save", "path is a null pointer"),
    ],
)
def test_a_mistake_on_one_rank_gives_all_the_same_error(findings, mistake, routine, cause):
    message = findings[mistake][0]
    assert findings[mistake] == [message] * RANKS
    assert message.startswith(f"ampt_{routine}: rank 1: ")
    assert cause in message


def test_the_mistakes_left_no_trace(findings):
    assert findings["bits"] == [expected_bits()] * RANKS
    assert "Traceback" not in findings["output"]


@pytest.mark.parametrize(
    ("call", "answer"),
    [
        ("step before init", "ampt_step: the perturber is not initialised"),
        ("null perturber", "ampt_step: the perturber is not initialised"),
        ("stray perturber", "ampt_step: the perturber was finalized, or is not from ampt_init"),
        ("step after finalize", "ampt_step: the perturber was finalized"),
        ("get after finalize", "ampt_get: the perturber was finalized"),
        ("save after finalize", "ampt_save: the perturber was finalized"),
        ("null field", "ampt_get: the pointer to the fields is a null pointer"),
        ("null comm", "ampt_init: comm = "),
        ("finalize twice", "success"),
        ("finalize null", "success"),
    ],
)
def test_a_call_out_of_turn_is_answered(findings, call, answer):
    assert [message[: len(answer)] for message in findings[call]] == [answer] * RANKS


def test_success_clears_the_last_error(findings):
    assert findings["error after success"] == [""] * RANKS


def test_mpi_is_never_started_or_used_after_its_end(findings):
    assert findings["output"].count("ampt_init: MPI is not initialised") == RANKS
    assert findings["output"].count("ampt_finalize: MPI is already finalized") == RANKS


@needs_fortran
def test_without_stat_an_error_ends_the_job(host, tmp_path):
    with pytest.raises(AssertionError, match="exited with 1") as failure:
        run_host(2, [host("without_stat.f90")], tmp_path, settings="&ampt fields = 't' /")
    output = str(failure.value)
    assert "ampt_step: rank 1: 't' has shape (6, 4, 2)" in output
    assert "before the step" in output
    assert "after the step" not in output
