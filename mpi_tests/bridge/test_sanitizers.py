"""libampt and the kernels under AddressSanitizer and UBSan, with hosts of this and other releases.

The build has no Fortran, and is installed outside any environment, as by `pip install --target`.
"""

import os

import numpy as np
import pytest

import ampt
from bridge.compiling import configure, needs_meson
from bridge.small_model import expected_bits, run_host
from bridge.whole_scheme import DIAGNOSTICS, assert_same_as_python
from support.processes import run

pytestmark = needs_meson

SANITIZE = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
# Python and MPI keep their memory until exit. Leaks are the endurance test's business.
ENVIRONMENT = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sanitized")
    options = [
        f"--prefix={folder}",
        "-Dpython.platlibdir=target",
        "-Dpython.purelibdir=target",
        "-Dfortran=disabled",
        "-Db_sanitize=address,undefined",
        "-Ddebug=false",
        f"-Dc_args={SANITIZE[1]} -O0",  # at their own -O3, the kernels take half a minute
    ]
    configure(folder, *options)
    run(["meson", "install", "--quiet", "-C", "build"], cwd=folder, timeout=400)
    package = folder / "target/ampt"
    for library in (package / "lib/libampt.so.0", *package.glob("_kernels*.so")):
        symbols = run(["nm", "--dynamic", library]).stdout
        assert "__asan_report" in symbols
        assert "__ubsan_handle" in symbols
    # Shows in each run that this copy of the package, with these kernels, is the one in use.
    with (package / "__init__.py").open("a") as module:
        module.write("\nopen('sanitized', 'w').close()\n")
    return package


@pytest.fixture
def sanitized(host, package, tmp_path):
    libraries = (f"-L{package}/lib", f"-Wl,-rpath,{package}/lib", "-lampt")
    yield lambda name, *flags: host(
        name, flags=SANITIZE + flags, libraries=libraries, link_ampt=False
    )
    assert (tmp_path / "sanitized").exists()


def test_the_whole_scheme(sanitized, tmp_path):
    model = sanitized("whole_scheme.c")
    assert_same_as_python(model, 3, tmp_path, diagnostics=DIAGNOSTICS, env=ENVIRONMENT)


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
