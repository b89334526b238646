"""The minimal examples run, agree, and are the code that the manual shows."""

import re
import sys

import numpy as np
import pytest

import ampt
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


@needs_fortran
def test_the_blocked_example_agrees_with_python_on_the_same_columns(tmp_path):
    lat, lon = 0.0625 * np.indices((40, 60)).reshape(2, -1)
    area = np.full(len(lon), (0.0625 * 111199) ** 2)
    columns = ampt.Columns([10, 500, 1500, 3000], area=area, lon=30 + lon, lat=lat)
    config, t = ampt.Config.read(EXAMPLES / "INPUT_AMPT"), np.full((len(lon), 4), 280.0)
    with ampt.Perturber(config, columns, member=1, start_date="2014020100") as pert:
        for step in range(60):
            t_tend = (270 - t) / 86400
            t += 60 * t_tend
            pert.step(60 * step, 60, t=t, t_tend=t_tend)
    assert corner(2, [compile_host(tmp_path, EXAMPLES / "blocked.f90")]) == round(t[0, 0], 6)


@needs_fortran
def test_the_ocean_is_perturbed_only_where_it_is_wet(tmp_path):
    folder = PROJECT / "examples/ocean"
    model = compile_host(tmp_path, folder / "ocean.f90")
    logs = [mpirun(ranks, [model], cwd=folder).stdout for ranks in (1, 3)]
    one, three = (np.array(re.findall(r"(?:on land|at sea):(.*)", log)) for log in logs)
    land, sea = (np.array(line.split(), float) for line in one)
    left = (1 - 1 / 720) ** 240  # of the top level's distance from what it tends to
    unperturbed = [4 + 4 * left, 34 + left, 4 + 4 * left / (1 - 1 / 30) - 0.3]
    assert (one == three).all()
    assert land.tolist() == [8, 35, 8]
    assert ((abs(sea - unperturbed) > 0.005) & (abs(sea - unperturbed) < 3)).all()
    assert "warning" not in logs[0]
    assert re.search(r"skin: typical increment 0\.00\d+ a step", logs[0])


@pytest.mark.parametrize(("page", "name"), [("c.md", "minimal.c"), ("fortran.md", "minimal.f90")])
def test_a_page_opens_with_lines_of_its_example(page, name):
    text = (PROJECT / "docs/reference" / page).read_text()
    shown = re.search(r"```(?:c|fortran)\n(.*?)```", text, re.S)[1]
    example = {line.strip() for line in (EXAMPLES / name).read_text().splitlines()}
    assert {line.strip() for line in shown.splitlines()} <= example | {"..."}
