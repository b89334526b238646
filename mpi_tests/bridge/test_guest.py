"""ampt leaves its host as it was, and gives the same bits in any host."""

import os

import netCDF4
import pytest

import ampt
from bridge.compiling import PACKAGE
from bridge.small_model import SETTINGS, expected_bits, run_host

SABOTAGE = "raise SystemExit('a stray module was imported')\n"


@pytest.fixture(scope="module")
def particular_host(host, tmp_path_factory):
    """Traps, flush-to-zero, upward rounding and OpenMP, among another Python's leftovers."""
    folder = tmp_path_factory.mktemp("particular")
    for module in ("numpy", "ampt", "sitecustomize", "usercustomize", "os"):
        (folder / f"{module}.py").write_text(SABOTAGE)
    strays = ("PYTHONHOME", "PYTHONPATH", "PYTHONUSERBASE", "PYTHONPLATLIBDIR", "VIRTUAL_ENV")
    environment = {
        **dict.fromkeys(strays, str(folder)),
        "PYTHONEXECUTABLE": str(folder / "python"),
        "PYTHONWARNINGS": "error",
        "LC_ALL": "C.UTF-8",
        "OMP_NUM_THREADS": "4",
        "OMP_PROC_BIND": "true",
        "OMP_WAIT_POLICY": "passive",
    }
    executable = host("process_state.c", flags=("-fopenmp",), libraries=("-lm",))
    return run_host(1, [executable], folder, env=environment)


@pytest.mark.parametrize(
    "aspect",
    [
        "floating-point control",
        "floating-point flags",
        "traps",
        "rounding",
        "signal handlers",
        "locale",
        "variables",
        "threads",
        "OpenMP threads",
        "cores",
        "MPI errors are fatal",
        "MPI errors on self are fatal",
    ],
)
def test_the_process_is_left_as_it_was(particular_host, aspect):
    before, after = particular_host[aspect]
    assert after == before


def test_the_state_of_the_process_changes_no_bit(particular_host):
    assert particular_host["bits"] == [expected_bits()]
    assert particular_host["refusal"][0].startswith("ampt_step: ")
    assert particular_host["output"] == ""


def test_sub_communicators_nests_and_a_second_start(host, tmp_path):
    findings = run_host(4, [host("nests.c")], tmp_path)
    assert findings["outer"] == [expected_bits(member=1)] * 3
    assert findings["inner"] == [expected_bits(member=2)] * 2
    assert findings["again"] == [expected_bits(member=3)] * 3
    assert findings["caught"] == ["0"] * 3


def test_dlopen_and_dlclose(host, tmp_path):
    loader = host("plugin_loader.c", link_ampt=False, libraries=("-ldl",))
    findings = run_host(1, [loader, PACKAGE / "lib"], tmp_path, env={})
    assert findings["error"] == [""] * 2
    assert findings["version"] == [ampt.__version__] * 2
    assert findings["bits"] == [expected_bits()] * 2


@pytest.mark.parametrize("flags", [(), ("-fsanitize=address",)], ids=["plain", "own malloc"])
def test_a_host_with_its_own_fftw_and_netcdf_shares_neither(host, flags, tmp_path):
    libraries = ("-lfftw3", "-lfftw3f", "-lnetcdf", "-ldl", "-rdynamic")
    executable = host("own_libraries.c", flags=flags, libraries=libraries)
    findings = run_host(1, [executable], tmp_path, env={"ASAN_OPTIONS": "detect_leaks=0"})
    assert findings["bits"] == [expected_bits()]
    before, after = findings["wisdom"]
    assert after == before
    assert findings["files closed by ampt"] == ["0"]
    assert findings["netCDF status"] == ["0"]
    with netCDF4.Dataset(tmp_path / "host.nc") as written:
        assert written["mean"][...] == sum(range(24))


@pytest.mark.parametrize("kind", ["steps", "cycles"])
def test_memory_and_handles_stay_flat(host, kind, tmp_path):
    findings = run_host(2, [host("endurance.c", flags=("-O1",)), kind], tmp_path, timeout=300)
    # The smallest leak, 16 bytes a step, would be 1.3 MB.
    limits = {"MPI handles": 0, "files": 0, "heap": 200e3, "resident": 600e3}
    for what, limit in limits.items():
        early, late, other_early, other_late = map(int, findings[what])
        assert max(late - early, other_late - other_early) <= limit, what


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_its_threads_leave_the_core_that_openmp_has_pinned_the_caller_to(host, tmp_path):
    pinning = {"OMP_PROC_BIND": "true", "OMP_PLACES": "threads", "OMP_NUM_THREADS": "5"}
    executable, settings = (
        host("pinned.c", flags=("-fopenmp",)),
        SETTINGS.replace("/", "threads = 0 /"),
    )
    found = run_host(1, [executable], tmp_path, settings=settings, env=os.environ | pinning)
    assert found == {
        "a new thread may use the caller's core": ["0"],
        "new threads": ["1"],
        "left": ["0"],
        "the caller's cores": ["1"],
        "bits": [expected_bits()],
        "output": "",
    }
