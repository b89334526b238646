"""A compiled host at a centre: each package in a prefix of its own, and nothing under the GPL."""

import os

import pytest

from bridge.compiling import configure, needs_meson
from bridge.small_model import SETTINGS, expected_bits, run_host
from support.environments import copy_of_this_environment
from support.processes import run

PACKAGES = ("numpy", "cffi", "mpi4py", "pyfftw", "ducc0", "netcdf4", "cftime", "certifi")
WITHOUT_FFTW = SETTINGS.replace("/", "fft = 'numpy' /")


@pytest.fixture
def site(tmp_path):
    """An environment that has lost ampt's packages, and the PYTHONPATH that brings them."""
    copy, prefixes = copy_of_this_environment(tmp_path / "environment"), []
    for package in PACKAGES:
        prefixes.append(tmp_path / f"{package} prefix")
        prefixes[-1].mkdir()
        for entry in copy.site_packages.iterdir():
            if entry.name.lower().lstrip("_").startswith(package):
                entry.rename(prefixes[-1] / entry.name)
    return copy, [str(prefix) for prefix in prefixes]


def test_a_host_starts_from_separate_prefixes_with_no_variable(host, site, tmp_path):
    copy, prefixes = site
    library = copy.package / "lib"
    linked = (f"-L{library}", f"-Wl,-rpath,{library}", "-lampt")
    executable = host("mapped.c", libraries=linked, link_ampt=False)
    with pytest.raises(AssertionError, match="No module named 'numpy'"):
        run_host(1, [executable], tmp_path, env={})

    modules = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *prefixes])}
    said = run([copy.command, "config", "--record-packages"], env=modules).stderr
    assert said.splitlines() == prefixes
    assert run_host(2, [executable], tmp_path, env={})["bits"] == [expected_bits()] * 2
    doctor = [copy.command, "doctor", "--mpicc", "absent", "--mpifort", "absent"]
    assert "FAULT" not in run(doctor, env=modules, check=False).stdout


@needs_meson
def test_the_build_records_the_prefixes_that_it_finds(site, tmp_path):
    _, prefixes = site
    configure(tmp_path, "-Dfortran=disabled")
    target = "c_api/packaging/package-folders.txt"
    for folders in ([], prefixes):
        modules = os.environ | {"PYTHONPATH": os.pathsep.join(folders)}
        run(["ninja", target], cwd=tmp_path / "build", env=modules)
        assert (tmp_path / "build" / target).read_text().splitlines() == folders


def test_with_numpys_fft_neither_fftw_nor_ducc0_is_mapped(host, tmp_path_factory):
    def found(ranks, settings):
        folder = tmp_path_factory.mktemp("run")
        return run_host(ranks, [host("mapped.c")], folder, settings=settings)

    assert any(name.startswith("libfftw3f") for name in found(1, SETTINGS)["mapped"])
    alone, together = found(1, WITHOUT_FFTW), found(3, WITHOUT_FFTW)
    assert "mapped" not in alone | together
    assert together["bits"] == alone["bits"] * 3


def test_without_pyfftw_on_one_rank_all_are_told_of_numpys_fft(host, site, tmp_path):
    copy, prefixes = site
    kept = [prefix for prefix in prefixes if not prefix.endswith(("pyfftw prefix", "ducc0 prefix"))]
    (copy.site_packages / "prefixes.pth").write_text("\n".join(kept))
    executable = host("mapped.c")
    ranks = [executable, ":", "-n", 1, "env", f"AMPT_PYTHON={copy.python}", executable]
    assert len(run_host(1, ranks, tmp_path, settings=WITHOUT_FFTW)["bits"]) == 2
    with pytest.raises(AssertionError, match=r"rank 1: pyfftw cannot be imported.*fft = 'numpy'"):
        run_host(1, ranks, tmp_path)
