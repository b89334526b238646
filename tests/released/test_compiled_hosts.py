"""Hosts written for release 0.1.0 build and run with today's library. Never edit hosts/."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from bridge.compiling import PACKAGE, WARNINGS, compile_host, config, needs_fortran
from support.mpi import mpirun
from support.processes import run

HOSTS = Path(__file__).with_name("hosts")
RELEASED_VALUES = [0.00289173279, 0.00199719157, -0.00165395076, 1.20256472]


def findings(host):
    """The host's lines, by their first word."""
    (host.parent / "INPUT_AMPT").write_text("&ampt fields = 'u', 'w_so', quiet = T /")
    found = {}
    for line in mpirun(1, [host], cwd=host.parent).stdout.splitlines():
        topic, *words = line.split()
        found.setdefault(topic, []).extend(words)
    np.testing.assert_allclose(np.array(found["values"], float), RELEASED_VALUES, rtol=1e-4)
    assert set(found["refused"]) == {"1"}
    return found


def test_c_runs_with_the_released_header_and_todays_has_the_same_layout(tmp_path_factory):
    old = tmp_path_factory.mktemp("old") / "host"
    run(["mpicc", *WARNINGS, f"-I{HOSTS}", HOSTS / "host.c", *config("libs"), "-o", old])
    assert "[libampt.so.0]" in run(["readelf", "--dynamic", old]).stdout
    # The host fills a struct by position, which leaves later members zero.
    flags = ["-Wno-missing-field-initializers"]
    new = compile_host(tmp_path_factory.mktemp("new"), HOSTS / "host.c", flags=flags)
    assert findings(old) == findings(new)


def test_the_released_prototypes_agree_with_todays(tmp_path):
    prototypes = re.findall(r"^\w[^\n;]*\bampt_\w+\([^;]*;", (HOSTS / "ampt.h").read_text(), re.M)
    assert len(prototypes) == 8
    (tmp_path / "both.c").write_text("\n".join(["#include <ampt.h>", *prototypes, ""]))
    run(["mpicc", *WARNINGS, *config("cflags"), "-fsyntax-only", tmp_path / "both.c"])


@needs_fortran
def test_fortran(tmp_path):
    findings(compile_host(tmp_path, HOSTS / "host.f90"))


@pytest.mark.skipif(not shutil.which("cmake"), reason="cmake is not on the PATH")
@pytest.mark.parametrize(("asked", "accepted"), [("0.1", True), ("0.1.0", True), ("99", False)])
def test_cmake_accepts_a_host_that_asks_for_the_release(asked, accepted, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(host NONE)\n"
        f"find_package(ampt {asked} REQUIRED)\n"
    )
    command = ["cmake", "-S.", "-Bbuild", f"-DCMAKE_PREFIX_PATH={PACKAGE}"]
    assert (run(command, cwd=tmp_path, check=False).returncode == 0) == accepted
