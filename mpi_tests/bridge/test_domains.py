"""Periodic domains and nests from Fortran and C, and mistakes in describing them."""

import numpy as np
import pytest

import ampt
from bridge.compiling import needs_fortran
from bridge.small_model import run_host

SETTINGS = """
&ampt scheme = 'none', patterns = 'drag', quiet = .true. /
&ampt_field name = 'drag', length_scale = 30e3, vertical_scale = 0 /
"""


def start(grid, member=1, parent=None):
    config = ampt.Config.parse(SETTINGS)
    return ampt.Perturber(config, grid, member=member, start_date="2014020100", parent=parent)


def pattern(perturber):
    perturber.step(0, 60)
    return perturber.get("drag_pattern")


def assert_refused_by_all(messages, ranks, cause):
    assert messages == [messages[0]] * ranks
    assert messages[0].startswith("ampt_init: rank 1: ")
    assert cause in messages[0]


@pytest.fixture(scope="module")
def fortran(host, tmp_path_factory):
    folder = tmp_path_factory.mktemp("domains")
    model = host("column_files.f90", "domains.f90", flags=("-ffpe-trap=invalid,zero,overflow",))
    findings = run_host(2, [model], folder, settings=SETTINGS)
    for path in folder.glob("*.out.0"):
        findings[path.name.split(".")[0]] = np.fromfile(path).reshape(11, 13).T
    return findings


@needs_fortran
def test_a_periodic_grid_and_its_nests_from_fortran(fortran):
    with start(ampt.Grid(13, 11, 10e3, 10e3, [10], periodic="xy")) as outer:
        np.testing.assert_array_equal(fortran["periodic"], pattern(outer))
        for name, origin in {"corner": (0, 0), "inside": (40e3, 25e3)}.items():
            with start(ampt.Grid(13, 11, 5e3, 5e3, [10], origin=origin), parent=outer) as nest:
                np.testing.assert_array_equal(fortran[name], pattern(nest))


@needs_fortran
def test_periodic_columns_and_their_nest_from_fortran(fortran):
    x, y = 10e3 * np.indices((13, 11))
    area = np.full(x.shape, 1e8)
    with start(ampt.Columns([10], area=area, x=x, y=y, period=(130e3, 0)), 2) as outer:
        np.testing.assert_array_equal(fortran["channel"], pattern(outer))
        inner = ampt.Columns([10], area=area / 4, x=x / 2 + 20e3, y=y / 2 + 20e3)
        with start(inner, 2, outer) as nest:
            np.testing.assert_array_equal(fortran["columns_inside"], pattern(nest))


@needs_fortran
@pytest.mark.parametrize(
    ("number", "cause"),
    [
        ("1", "parent is not initialised"),
        ("2", "origin must be two numbers"),
        ("3", "periodic"),
        ("4", "shape"),
        ("5", "period must be two numbers"),
    ],
)
def test_a_mistake_in_fortran_on_one_rank(fortran, number, cause):
    assert_refused_by_all(fortran[number], 2, cause)


@pytest.fixture(scope="module")
def c(host, tmp_path_factory):
    return run_host(3, [host("columns.c")], tmp_path_factory.mktemp("c"), settings=SETTINGS)


def test_an_array_of_structs_and_its_nest_from_c(c):
    def columns(spacing, period=None):
        x, y = spacing * np.indices((16, 12)).reshape(2, -1)
        area = np.full(len(x), spacing**2)
        return ampt.Columns([10, 800, 3000], area=area, x=x, y=y, period=period)

    with start(columns(10e3, (160e3, 120e3))) as outer, start(columns(4e3), 1, outer) as inner:
        for name, perturber in {"outer": outer, "inner": inner}.items():
            bits = pattern(perturber).view(np.uint64).tolist()
            assert c[name] == [str(sum(n * b for n, b in enumerate(bits, 1)) % 2**64)] * 3


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("null columns", "columns is a null pointer"),
        ("unset size", "sizeof(ampt_columns)"),
        ("null arrays", "the columns have no arrays"),
        ("null data", "'x' is a null pointer"),
        ("no area", "no array 'area'"),
        ("no y", "x and y"),
        ("unknown name", "'longitude'"),
        ("axes", "'x' has axes"),
        ("unlike shapes", "shape"),
        ("NaN in an owned column", "nan"),
        ("no levels", "levels has 0 values"),
        ("negative period", "period"),
        ("stray parent", "parent is not initialised"),
    ],
)
def test_a_mistake_in_c_on_one_rank(c, mistake, cause):
    assert_refused_by_all(c[mistake], 3, cause)
