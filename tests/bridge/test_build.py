"""What the build finds, and what it says when it cannot."""

import os
import shutil

import pytest

from bridge.compiling import configure, needs_fortran, needs_meson
from support.processes import run

pytestmark = needs_meson


def test_a_python_without_a_shared_library_is_refused(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        f"import sysconfig\nsysconfig.get_config_vars()['LIBDIR'] = {str(tmp_path)!r}\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    with pytest.raises(AssertionError, match=r"has no shared libpython.*--enable-shared"):
        configure(tmp_path, "-Dfortran=disabled", env=environment)


def test_mpicc_is_obeyed_and_no_fortran_compiler_is_needed(tmp_path):
    wrapper = tmp_path / "older-mpicc"
    wrapper.write_text(f'#!/bin/sh\n{shutil.which("mpicc")} -DOLDER_MPI "$@"\n')
    wrapper.chmod(0o755)
    variables = {"MPICC": str(wrapper), "FC": "no-such-compiler"}
    configure(tmp_path, "-Dfortran=disabled", env=os.environ | variables)
    plan = (tmp_path / "build/build.ninja").read_text()
    assert "-DOLDER_MPI" in plan
    assert "fortran_bridge/ampt.f90" in plan
    assert "libampt_fortran" not in plan


@needs_fortran
@pytest.mark.skipif(not shutil.which("nf-config"), reason="netCDF-Fortran is not installed")
def test_compilers_with_mpi_built_in_link_the_demo_model(tmp_path):
    environment = os.environ | {"CC": "mpicc", "FC": "mpif90"}
    configure(tmp_path, "-Ddemo=enabled", "-Dbuildtype=plain", env=environment)
    run(["meson", "compile", "-C", "build", "ampt_demo_model"], cwd=tmp_path, timeout=120)
    assert (tmp_path / "build/examples/demo_model/ampt_demo_model").is_file()


def refusing(folder, compiler, pattern):
    """The compiler, but for the flags that fit a shell's pattern."""
    wrapper = folder / f"picky-{compiler}"
    wrapper.write_text(
        f'#!/bin/sh\nfor flag; do case $flag in {pattern}) echo "unknown $flag" >&2; exit 1; esac\n'
        f'done\nexec {compiler} "$@"\n'
    )
    wrapper.chmod(0o755)
    return str(wrapper)


@needs_fortran
@pytest.mark.parametrize(
    ("refused", "why"),
    [
        ("*.f90", "It cannot build an empty program: unknown probe.f90"),
        ("-O0", "not with the flags"),
    ],
)
def test_a_given_fortran_compiler_that_cannot_be_used_is_an_error(refused, why, tmp_path):
    with pytest.raises(AssertionError, match=rf"picky-gfortran cannot be used\. .*{why}"):
        configure(tmp_path, env=os.environ | {"FC": refusing(tmp_path, "gfortran", refused)})


def test_the_c_compiler_gets_only_flags_that_it_takes(tmp_path):
    compiler = refusing(tmp_path, "cc", "-fno-trapping-math")
    configure(tmp_path, "-Dfortran=disabled", env=os.environ | {"CC": compiler})
    plan = (tmp_path / "build/build.ninja").read_text()
    assert "-ffp-contract=off -fno-math-errno -fno-tree" in plan
    assert "-fno-trapping-math" not in plan
