"""A second compiler takes the installed module and couplings, and runs what they share."""

import shlex
import shutil
from pathlib import Path

import pytest

from bridge.compiling import COUPLINGS, PACKAGE, compile_host, config, coupling_files, needs_fortran
from support.mpi import mpirun
from support.processes import run

HOSTS = Path(__file__).parent / "hosts"
FLANG = next(filter(shutil.which, ("flang-new-19", "flang", "flang-new")), None)
# What each model would bring.
STAND_INS = {
    "ccpp": ["ccpp/machine.f90"],
    "icon": ["icon/comin_common.f90", "icon/comin_pointers.f90"],
    "icon-handles": ["icon/comin_common.f90", "icon/comin_handles.f90"],
}
pytestmark = [needs_fortran, pytest.mark.skipif(not FLANG, reason="flang is not on the PATH")]


def of_mpi(prefixes):
    words = shlex.split(run(["mpif90", "-show"]).stdout)
    return [word for word in words if word.startswith(prefixes)]


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flang")
    run([FLANG, "-c", *of_mpi("-I"), HOSTS / "mpi_for_flang.f90"], cwd=folder)
    run([FLANG, "-c", *config("fortran-source"), *config("device-source")], cwd=folder, timeout=300)
    return folder


@pytest.mark.parametrize("name", sorted(path.stem for path in COUPLINGS.glob("*.files")))
def test_a_coupling_compiles(name, modules, tmp_path):
    own = [PACKAGE / "share/couplings" / f for f in coupling_files(name) if f.endswith(".f90")]
    sources = [*(HOSTS / part for part in STAND_INS.get(name, [])), *own]
    run([FLANG, "-c", "-fopenmp", f"-I{modules}", *sources], cwd=tmp_path, timeout=300)
    assert all((tmp_path / f"{source.stem}.o").exists() for source in own)


def test_the_shared_module_gives_what_it_gives_under_gfortran(modules, tmp_path):
    parts = ("real64", "domain", "dates", "soil", "coupling")
    sources = [*(COUPLINGS / f"shared/{part}.f90" for part in parts), HOSTS / "shared_parts.f90"]
    libraries = [flag for flag in config("libs") if flag != "-lampt_fortran"] + of_mpi(("-L", "-l"))
    objects = [modules / "ampt.o", modules / "mpi_for_flang.o"]
    run([FLANG, f"-I{modules}", *sources, *objects, *libraries, "-o", "host"], cwd=tmp_path)
    (tmp_path / "gfortran").mkdir()
    (tmp_path / "dates.txt").write_text("2024-02-28T23:00:00 2024-03-01T00:00:00.5\n")
    ours, theirs = (
        mpirun(2, [host], cwd=tmp_path).stdout
        for host in (tmp_path / "host", compile_host(tmp_path / "gfortran", *sources))
    )
    assert "seconds 90000.500" in ours
    assert ours == theirs
