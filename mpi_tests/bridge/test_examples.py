"""The minimal examples run, agree, and are the code that the manual shows."""

import re
import sys

import pytest

from bridge.compiling import PROJECT, compile_host, needs_fortran
from support.mpi import mpirun

EXAMPLES = PROJECT / "examples/minimal"


def corner(ranks, command):
    output = mpirun(ranks, command, cwd=EXAMPLES).stdout
    return float(re.search(r"t in the corner: (\S+) K", output)[1])


@pytest.fixture(scope="module")
def from_python():
    return corner(2, [sys.executable, "minimal.py"])


def test_the_python_example_is_perturbed(from_python):
    unperturbed = 270 + 10 * (1 - 60 / 86400) ** 60
    assert 1e-4 < abs(from_python - unperturbed) < 2


@pytest.mark.parametrize("name", ["minimal.c", pytest.param("minimal.f90", marks=needs_fortran)])
def test_a_compiled_example_agrees(from_python, name, tmp_path):
    assert corner(2, [compile_host(tmp_path, EXAMPLES / name)]) == from_python


@pytest.mark.parametrize(("page", "name"), [("c.md", "minimal.c"), ("fortran.md", "minimal.f90")])
def test_a_page_opens_with_lines_of_its_example(page, name):
    shown = re.search(r"```(?:c|fortran)\n(.*?)```", (PROJECT / "docs" / page).read_text(), re.S)[1]
    example = {line.strip() for line in (EXAMPLES / name).read_text().splitlines()}
    assert {line.strip() for line in shown.splitlines()} <= example | {"..."}
