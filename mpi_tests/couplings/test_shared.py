"""The module that the couplings share, and the couplings as they are installed."""

import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from bridge.compiling import COUPLINGS, compile_host, coupling_files, needs_fortran
from support.mpi import mpirun
from support.processes import run

NAMES = sorted(path.stem for path in COUPLINGS.glob("*.files"))
SHARED = ("real64", "domain", "dates", "soil", "coupling")
RANDOM_DATES = np.datetime64("0000-01-01T00:00:00.000") + np.random.default_rng(1).integers(
    0, 3000 * 365 * 86400_000, (50, 2)
)
LEAP_DAYS = [(f"{year:04}-02-28T00:00:00", f"{year:04}-03-01T00:00:00") for year in (0, 1900, 2000)]
DATES = np.concatenate([RANDOM_DATES, np.array(LEAP_DAYS, "datetime64[ms]")])


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shared")
    host = compile_host(
        folder,
        *(COUPLINGS / f"shared/{part}.f90" for part in SHARED),
        Path(__file__).parent / "hosts/shared_parts.f90",
        flags=["-std=f2008", "-fcheck=bounds,pointer", "-ffpe-trap=invalid,zero,overflow"],
    )
    np.savetxt(folder / "dates.txt", DATES.astype(str), "%s")
    lines = {}
    for line in mpirun(2, [host], cwd=folder).stdout.splitlines():
        topic, *words = line.split()
        lines.setdefault(topic, []).append(words)
    return lines


@needs_fortran
def test_dates_and_names(printed):
    expected = np.diff(DATES) / np.timedelta64(1, "s")
    np.testing.assert_allclose(np.array(printed["seconds"], float), expected, rtol=0, atol=2e-3)
    assert printed["name"] == [["2014-09-10_12.30.05|20140910T123005|d02_3000000000|02"]]


@needs_fortran
def test_the_soil_is_scaled_by_its_change_over_the_time_since_it_last_moved(printed):
    """In units of the true tendency. The sea's temperature moves on every step, and is no soil."""
    at_once, after_a_rest, told = np.array(printed["soil"], float).tolist()
    assert at_once == [3, 3, 3, 1, 1, 1, 1, 1]
    assert after_a_rest == [0, 0, 0, 0, 1, 1, 1, 1]
    assert told == [0, 1, 1, 1, 1, 1, 1, 1]


@pytest.mark.parametrize("name", NAMES)
def test_the_installed_coupling_is_the_parts_that_the_tests_compile(name):
    answer = run([sys.executable, "-m", "ampt", "config", "--coupling", name]).stdout.strip()
    files = coupling_files(name)
    sources = [Path(word) for word in (shlex.split(answer) if len(files) > 1 else [answer])]
    assert [path.name for path in sources] == [n for n in files if not n.endswith(".meta")]
    for file, parts in files.items():
        assert (sources[0].parent / file).read_text() == "".join(p.read_text() for p in parts)


def test_every_part_belongs_to_a_coupling():
    used = {part for name in NAMES for parts in coupling_files(name).values() for part in parts}
    assert used == set(COUPLINGS.glob("*/*"))


def test_an_unknown_coupling_is_refused_with_the_list():
    result = run([sys.executable, "-m", "ampt", "config", "--coupling", "../x"], check=False)
    assert result.returncode != 0
    assert f"no coupling '../x'. There are: {', '.join(NAMES)}." in result.stderr
