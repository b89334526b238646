"""Which Python starts, what it touches, and what happens where it cannot."""

import ctypes.util
import os
import re
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import mpi4py
import pytest

from bridge.compiling import PACKAGE
from bridge.small_model import expected_bits, run_host
from support.processes import run

PYTHON = f"python{sysconfig.get_python_version()}"


def start_with_odd_rank(host, folder, name, value, **options):
    """Return the errors of a first ampt_init, and of a second without the variable."""
    findings = run_host(2, [host("odd_rank.c"), name, value], folder, **options)
    (first, other_first), (second, other_second) = findings["first"], findings["second"]
    assert (first, second) == (other_first, other_second)
    assert first.startswith("ampt_init: rank 1: Python could not start on ")
    return first, second


def test_a_missing_python_on_one_rank_fails_on_all_and_can_be_mended(host, tmp_path):
    first, second = start_with_odd_rank(host, tmp_path, "AMPT_PYTHON", tmp_path / "absent")
    assert f"AMPT_PYTHON is '{tmp_path}/absent'" in first
    assert second == "success"


def test_an_environment_without_ampt_on_one_rank(host, tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    first, second = start_with_odd_rank(host, tmp_path, "AMPT_PYTHON", tmp_path / "bare/bin/python")
    assert "No module named 'ampt'" in first
    assert f"{tmp_path}/bare/bin/python" in first
    assert second == first


def test_a_python_without_its_standard_library_on_one_rank(host, tmp_path):
    for path in ("bin/python", f"lib/{PYTHON}/os.py", f"lib/{PYTHON}/lib-dynload/empty"):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).touch(0o755)
    first, second = start_with_odd_rank(host, tmp_path, "AMPT_PYTHON", tmp_path / "bin/python")
    assert "It has to be a working Python" in first
    assert "failed to start earlier" in second


def test_mpi4py_for_another_mpi_on_one_rank(host, tmp_path):
    builds = list(Path(mpi4py.__file__).parent.glob("MPI.mpich.*"))
    mpich = Path("/usr/lib", sysconfig.get_config_var("MULTIARCH") or "", "libmpich.so.12")
    if not (builds and ctypes.util.find_library("mpi")):
        pytest.skip("needs mpi4py's wheel, which also holds a build for MPICH, and Open MPI")
    if mpich.exists():
        (tmp_path / "libmpi.so.12").symlink_to(mpich)
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    first, _ = start_with_odd_rank(host, tmp_path, "MPI4PY_MPIABI", "mpich", env=environment)
    assert ("uses another MPI" if mpich.exists() else "cannot load the host's MPI") in first
    assert "--no-binary mpi4py" in first


def copy_environment(folder):
    """A copy without bytecode, as on node-local storage. Returns its package."""
    venv.create(folder / "env", symlinks=True)
    package = folder / f"env/lib/{PYTHON}/site-packages/ampt"
    shutil.copytree(PACKAGE, package, ignore=shutil.ignore_patterns("__pycache__"))
    packages = [path for path in sys.path if path.endswith("-packages")]
    (package.parent / "dependencies.pth").write_text("\n".join(packages))
    return package


def test_ampt_python_chooses_the_package_which_must_match(host, tmp_path):
    with (copy_environment(tmp_path) / "__init__.py").open("a") as module:
        module.write("__version__ = '99'\n")
    first, _ = start_with_odd_rank(host, tmp_path, "AMPT_PYTHON", tmp_path / "env/bin/python")
    assert "but the package is 99" in first


@pytest.fixture(scope="module")
def traced_start(host, tmp_path_factory):
    if not shutil.which("strace"):
        pytest.skip("needs strace")
    folder = tmp_path_factory.mktemp("traced")
    package = copy_environment(folder)
    trace = ["strace", "--seccomp-bpf", "-f", "-e", "trace=%file", "-ff", "-o", "trace"]
    loader = host("plugin_loader.c", link_ampt=False, libraries=("-ldl",))
    findings = run_host(2, [*trace, loader, package / "lib"], folder)
    assert findings["bits"] == [expected_bits()] * 4
    return package, [path.read_text() for path in folder.glob("trace.*")]


def test_a_moved_environment_runs_its_own_package_and_writes_no_bytecode(traced_start):
    package, traces = traced_start
    assert sum(f"{package}/_bridge/entry.py" in trace for trace in traces) == 2
    assert not any(f"{PACKAGE}/" in trace for trace in traces)
    assert not list(package.rglob("__pycache__"))


def test_one_rank_reads_the_settings(traced_start):
    assert sum("INPUT_AMPT" in trace for trace in traced_start[1]) == 1


@pytest.mark.parametrize(
    "module", ["scipy", "dask", "netCDF4", "matplotlib", "multiprocessing", "ampt/_tools"]
)
def test_a_rank_does_not_import(traced_start, module):
    assert not re.search(rf'/{module}[/"]', "".join(traced_start[1]))


def test_a_host_with_another_mpi_than_libampt(host, tmp_path):
    """A symbol of each family's ABI stands in for the second library."""
    own_is_open_mpi = "Open MPI" in run(["mpirun", "--version"]).stdout
    symbol = "MPIR_Dup_fn" if own_is_open_mpi else "ompi_mpi_comm_world"
    flags = (f"-Wl,--defsym={symbol}=main", "-rdynamic")
    findings = run_host(1, [host("odd_rank.c", flags=flags), "UNUSED", ""], tmp_path)
    assert "but libampt was built for another MPI" in findings["first"][0]
    assert findings["output"].startswith("libampt: the host links ")
