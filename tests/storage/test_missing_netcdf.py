"""netCDF4 that only PYTHONPATH brings, as a site's module does. A host's Python is isolated."""

import os
import sys

import pytest

from support.environments import copy_of_this_environment
from support.mpi import OPEN_MPI_SETTINGS
from support.processes import run

HOST = """
import sys, ampt
from ampt._storage.library import netcdf_warnings

def start(**settings):
    grid = ampt.Grid(8, 8, 1e4, 1e4, [10.0])
    return ampt.Perturber(ampt.Config(quiet=True, **settings), grid, member=1, start_date=DATE)

DATE = "2014020100"
print(netcdf_warnings(), "netCDF4" in sys.modules)
with start() as perturber:
    for call in (lambda: perturber.save("r.nc"), lambda: start(**RECORD).finalize()):
        RECORD = {"scaling_mode": "record", "scaling_path": "s.nc"}
        try:
            print(call())
        except ampt.AmptError as error:
            print(error)
"""


def run_python(python, *arguments, folder, **variables):
    environment = OPEN_MPI_SETTINGS | os.environ | variables
    return run([python, *arguments], cwd=folder, env=environment, check=False).stdout


@pytest.fixture(params=["netCDF4", "cftime"])
def site(request, tmp_path):
    """The package that is elsewhere, and a way to run Python."""
    copy, elsewhere = copy_of_this_environment(tmp_path / "environment"), tmp_path / "elsewhere"
    elsewhere.mkdir()
    (copy.site_packages / request.param).rename(elsewhere / request.param)
    where = {"folder": tmp_path, "PYTHONPATH": str(elsewhere)}
    return request.param, lambda *arguments: run_python(copy.python, *arguments, **where)


def test_a_host_is_warned_and_only_a_control_is_refused(site, tmp_path):
    package, python = site
    warnings, save, control = python("-I", "-c", HOST).splitlines()
    assert f"ampt_save will fail: this Python has no {package}" in warnings
    assert save.startswith("ampt_save: ")
    assert control.startswith("ampt_init: ")
    assert all("ignores PYTHONPATH" in text for text in (warnings, save, control))
    assert not list(tmp_path.glob("*.nc*"))


def test_a_sound_installation_draws_no_warning_and_no_import(tmp_path):
    assert run_python(sys.executable, "-I", "-c", HOST, folder=tmp_path) == "[] False\nNone\nNone\n"


def test_doctor_finds_it_even_without_a_compiler(site):
    package, python = site
    report = python("-m", "ampt", "doctor", "--mpicc", "absent", "--mpifort", "absent")
    assert "FAULT  embedding    A host cannot import netCDF4" in report
    assert f"No module named '{package}'" in report
    assert "-I -m pip install netCDF4" in report
