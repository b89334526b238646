"""Hosts written for each release build and run with today's library. Never edit hosts*/."""

import re
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from bridge.compiling import PACKAGE, WARNINGS, compile_host, config, needs_fortran
from support.mpi import mpirun
from support.processes import run


class Release(NamedTuple):
    hosts: Path
    fields: str
    prototypes: int
    values: str  # what its hosts printed


RELEASES = {
    "0.1": Release(
        Path(__file__).with_name("hosts"),
        "'u', 'w_so'",
        8,
        "0.00289173279 0.00199719157 -0.00165395076 1.20256472",
    ),
    "0.2": Release(
        Path(__file__).with_name("hosts-0.2"),
        "'u'",
        12,
        "6 5 0.0888420509 -1.56503593e-05 6 5 0.199957484 3.82830367e-05 "
        "6 5 0.258065976 2.80744043e-05 6 5 0.272263188 9.83496739e-06",
    ),
}


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def findings(host, release):
    """The host's lines, by their first word."""
    (host.parent / "INPUT_AMPT").write_text(f"&ampt fields = {release.fields}, quiet = T /")
    found = {}
    for line in mpirun(1, [host], cwd=host.parent).stdout.splitlines():
        topic, *words = line.split()
        found.setdefault(topic, []).extend(words)
    expected = np.array(release.values.split(), float)
    np.testing.assert_allclose(np.array(found["values"], float), expected, rtol=1e-4)
    assert set(found["refused"]) == {"1"}
    return found


def test_c_runs_with_the_released_header_and_todays_has_the_same_layout(release, tmp_path_factory):
    old, source = tmp_path_factory.mktemp("old") / "host", release.hosts / "host.c"
    run(["mpicc", *WARNINGS, f"-I{release.hosts}", source, *config("libs"), "-o", old])
    assert "[libampt.so.0]" in run(["readelf", "--dynamic", old]).stdout
    # The host fills a struct by position, which leaves later members zero.
    flags = ["-Wno-missing-field-initializers"]
    new = compile_host(tmp_path_factory.mktemp("new"), source, flags=flags)
    assert findings(old, release) == findings(new, release)


def test_the_released_prototypes_agree_with_todays(release, tmp_path):
    header = (release.hosts / "ampt.h").read_text()
    prototypes = re.findall(r"^\w[^\n;]*\bampt_\w+\([^;]*;", header, re.M)
    assert len(prototypes) == release.prototypes
    (tmp_path / "both.c").write_text("\n".join(["#include <ampt.h>", *prototypes, ""]))
    run(["mpicc", *WARNINGS, *config("cflags"), "-fsyntax-only", tmp_path / "both.c"])


@needs_fortran
def test_fortran(release, tmp_path):
    findings(compile_host(tmp_path, release.hosts / "host.f90"), release)


@needs_fortran
def test_the_released_calls_of_the_couplings_compile(tmp_path):
    couplings = [PACKAGE / f"share/couplings/ampt_{host}.f90" for host in ("wrf", "mpas", "icon")]
    calls = RELEASES["0.2"].hosts / "couplings.f90"
    run(["mpif90", "-fsyntax-only", *config("fflags"), *couplings, calls], cwd=tmp_path)
    assert (tmp_path / "calls_of_couplings.mod").exists()


@pytest.mark.skipif(not shutil.which("cmake"), reason="cmake is not on the PATH")
@pytest.mark.parametrize("asked", ["0.1", "0.1.0", "0.2", "99"])
def test_cmake_accepts_a_host_that_asks_for_a_release(asked, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.16)\nproject(host NONE)\n"
        f"find_package(ampt {asked} REQUIRED)\n"
    )
    command = ["cmake", "-S.", "-Bbuild", f"-DCMAKE_PREFIX_PATH={PACKAGE}"]
    assert (run(command, cwd=tmp_path, check=False).returncode == 0) == (asked != "99")
