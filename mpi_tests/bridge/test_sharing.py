"""Hosts that share Python, FFTW or netCDF with ampt."""

import os
import shutil
import sys
import sysconfig

import pytest

from bridge.small_model import expected_bits, run_host
from support.environments import copy_of_this_environment
from support.processes import run


@pytest.mark.parametrize("order", ["first", "later"])
def test_a_host_with_python_code_of_its_own(host, order, tmp_path):
    folder, version = sysconfig.get_config_vars("LIBDIR", "LDVERSION")
    executable = host(
        "own_python.c",
        flags=("-isystem", sysconfig.get_path("include")),
        libraries=(f"-L{folder}", f"-Wl,-rpath,{folder}", f"-lpython{version}", "-lnetcdf"),
    )
    findings = run_host(1, [executable, order, sys.executable], tmp_path)
    assert set(findings["Python status"]) == {"0"}
    assert findings["bits"] == [expected_bits()] * 2


def use_the_systems_fftw(packages):
    """Replaces the libraries in pyfftw's wheel, which is quicker than building it from source."""
    for name in ("pyfftw", "pyfftw.libs"):
        original = (packages / name).resolve()
        (packages / name).unlink()
        shutil.copytree(original, packages / name)
    for library in (packages / "pyfftw.libs").glob("libfftw3*"):
        query = f"-print-file-name={library.name.partition('-')[0]}.so"
        library.unlink()
        library.symlink_to(run(["cc", query]).stdout.strip())


@pytest.fixture(scope="module")
def with_shared_libraries(host, tmp_path_factory):
    """As with Spack, the host and the Python packages load the same files."""
    folder = tmp_path_factory.mktemp("shared")
    copy = copy_of_this_environment(folder / "environment")
    netcdf = next(copy.site_packages.glob("net*4.libs/libnetcdf*"), None)
    if not (netcdf and (copy.site_packages / "pyfftw.libs").exists()):
        pytest.skip("needs the wheels of netCDF4 and pyfftw")
    use_the_systems_fftw(copy.site_packages)
    libraries = ("-lfftw3f_omp", "-lfftw3f", netcdf, f"-Wl,-rpath,{netcdf.parent}")
    executable = host("shared_libraries.c", libraries=libraries)
    findings = run_host(1, [executable], folder, env=os.environ | {"AMPT_PYTHON": str(copy.python)})
    assert findings["copies"] == ["1", "1"]
    return findings


@pytest.mark.parametrize("setting", ["netCDF format", "FFTW threads", "wisdom"])
def test_shared_libraries_keep_the_hosts_settings(with_shared_libraries, setting):
    before, after = with_shared_libraries[setting]
    assert after == before
