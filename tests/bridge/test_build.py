"""What the build finds, and what it says when it cannot."""

import os
import shutil

import pytest

from bridge.compiling import configure, needs_meson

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
    configure(tmp_path, env=os.environ | {"MPICC": str(wrapper), "FC": "no-such-compiler"})
    plan = (tmp_path / "build/build.ninja").read_text()
    assert "-DOLDER_MPI" in plan
    assert "fortran_bridge/ampt.f90" in plan
    assert "libampt_fortran" not in plan
