"""libampt and the kernels under the sanitizers, with hosts of this and other releases.

The build has no Fortran, and is installed outside any environment, as by `pip install --target`.
"""

import json
import os

import netCDF4
import numpy as np
import pytest

import ampt
from bridge.compiling import configure, needs_meson
from bridge.small_model import expected_bits, run_host
from bridge.whole_scheme import DIAGNOSTICS, assert_same_as_python
from support.mpi import mpirun
from support.processes import run

pytestmark = needs_meson

SANITIZE = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
# Python and MPI keep their memory until exit. Leaks are the endurance test's business.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
IN_THREADS = """&ampt fields = 't', 'p', 'qv', 'u', 't_so', scheme = 'hybrid', initial_soil = T
    time_interpolation = 'linear', saturation_limiter = T /
    &ampt_sppt fields = 't', 'qv', 'u' /  &ampt_field name = 'w_so', initial_amplitude = 0 /"""
ALL_IS_WELL = (
    "0 steps differ, 721 refusals"  # one for each of 18 blocks and 40 steps, and a late one
)


def install(folder, sanitizers, hooks):
    # The loader would choose a clone before ThreadSanitizer has started.
    plain = " -DAMPT_NO_CLONES" * (sanitizers == "thread")
    options = [
        f"--prefix={folder}",
        "-Dpython.platlibdir=target",
        "-Dpython.purelibdir=target",
        "-Dfortran=disabled",
        f"-Db_sanitize={sanitizers}",
        "-Ddebug=false",
        f"-Dc_args={SANITIZE[1]} -O0{plain}",  # at their own -O3, the kernels take half a minute
    ]
    configure(folder, *options)
    run(["meson", "install", "--quiet", "-C", "build"], cwd=folder, timeout=400)
    package = folder / "target/ampt"
    for library in (package / "lib/libampt.so.0", *package.glob("_kernels*.so")):
        symbols = run(["nm", "--dynamic", library]).stdout
        assert all(hook in symbols for hook in hooks)
    # Shows in each run that this copy of the package, with these kernels, is the one in use.
    with (package / "__init__.py").open("a") as module:
        module.write("\nopen('sanitized', 'w').close()\n")
    return package


def libraries_of(package):
    return f"-L{package}/lib", f"-Wl,-rpath,{package}/lib", "-lampt"


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sanitized")
    return install(folder, "address,undefined", ["__asan_report", "__ubsan_handle"])


@pytest.fixture
def sanitized(host, package, tmp_path):
    libraries = libraries_of(package)
    yield lambda name, *flags: host(
        name, flags=SANITIZE + flags, libraries=libraries, link_ampt=False
    )
    assert (tmp_path / "sanitized").exists()


def test_the_whole_scheme(sanitized, tmp_path):
    model = sanitized("whole_scheme.c")
    assert_same_as_python(model, 3, tmp_path, diagnostics=DIAGNOSTICS, env=ENVIRONMENT)


def test_rectangles(sanitized, tmp_path):
    (tmp_path / "INPUT_AMPT").write_text(IN_THREADS)
    done = mpirun(
        1,
        [sanitized("threads.c", "-pthread", "-Wl,--no-as-needed", "-lm")],
        cwd=tmp_path,
        env=ENVIRONMENT,
    )
    assert ALL_IS_WELL in done.stdout
    assert "40 steps, 40 calls of ampt_renew" in done.stdout
    with netCDF4.Dataset(tmp_path / "applied.nc") as saved:  # Python has caught up with libampt
        assert json.loads(saved.description)["progress"]["time"] == 3900


def test_threads_that_apply_and_collect_have_no_race(host, tmp_path):
    package = install(tmp_path, "thread", ["__tsan_write"])
    flags = "-fsanitize=thread", "-pthread"
    model = host(
        "threads.c", flags=flags, libraries=(*libraries_of(package), "-lm"), link_ampt=False
    )
    (tmp_path / "INPUT_AMPT").write_text(IN_THREADS)
    # Python and MPI are not instrumented. Older sanitizers need addresses that are not random.
    env = os.environ | {"TSAN_OPTIONS": "ignore_noninstrumented_modules=1 detect_deadlocks=0"}
    command = ["setarch", "--addr-no-randomize", model]
    done = mpirun(1, command, cwd=tmp_path, env=env)
    assert ALL_IS_WELL in done.stdout
    assert "ThreadSanitizer" not in done.stderr
    assert (tmp_path / "sanitized").exists()
    careless = mpirun(1, [*command, "overlapping"], cwd=tmp_path, env=env, check=False)
    assert "ThreadSanitizer: data race" in careless.stderr


def test_every_mistake(sanitized, tmp_path):
    findings = run_host(2, [sanitized("mistakes.c")], tmp_path, env=ENVIRONMENT)
    assert findings["bits"] == [expected_bits()] * 2


@pytest.mark.parametrize("release", [-1, 0, 1], ids=["shorter", "0.1.0", "longer"])
def test_structs_of_another_release(sanitized, release, tmp_path):
    settings = "&ampt fields = 't', quiet = .true. /"
    t = np.zeros((5, 4, 2))
    grid = ampt.Grid(nx=5, ny=4, dx=10e3, dy=10e3, levels=[10, 900])
    config = ampt.Config.parse(settings)
    with ampt.Perturber(config, grid, member=1, start_date="2014020100") as pert:
        pert.step(0.0, 1.0, t=t, t_tend=np.ones(t.shape, np.float32))

    binary = sanitized("other_releases.c", f"-DRELEASE={release}")
    findings = run_host(1, [binary], tmp_path, settings=settings, env=ENVIRONMENT)
    value, *refusals = findings["output"].splitlines()
    assert float(value) == t[4, 3, 1] != 0
    assert ["Use a later libampt" in line for line in refusals] == [True, True] * max(release, 0)
