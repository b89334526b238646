"""Where the set-up scripts cannot install, they say what is missing and change nothing."""

import shutil
from pathlib import Path

import pytest

from support.processes import run

SCRIPTS = Path(__file__).parents[2] / "scripts"


@pytest.mark.parametrize("script", ["demo", "test"])
def test_a_machine_without_apt(script, tmp_path):
    checkout = shutil.copytree(SCRIPTS, tmp_path / "a checkout" / "scripts").parent
    tools = tmp_path / "bin"
    tools.mkdir()
    for name in ("bash", "dirname", "cc", "pkg-config"):
        (tools / name).symlink_to(shutil.which(name))
    variables = {"PATH": str(tools), "PYTHON": "/no/such/python"}
    done = run([checkout / "scripts" / script], env=variables, check=False)
    assert done.returncode == 1
    for lacking in (
        "gfortran",
        "mpicc",
        "mpirun",
        "netCDF-Fortran",
        "Python 3.11",
        "libnetcdff-dev",
    ):
        assert lacking in done.stderr
    assert "C compiler" not in done.stderr
    assert "pkg-config" not in done.stderr
    assert [entry.name for entry in checkout.iterdir()] == ["scripts"]
