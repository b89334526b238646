"""The whole scheme gives the same bits from Python, C and Fortran, however the host is laid out."""

import pytest

from bridge.compiling import config, needs_fortran
from bridge.whole_scheme import DIAGNOSTICS, MORE_SCHEMES, assert_same_as_python

TRAPS = "-ffpe-trap=invalid,zero,overflow"


@needs_fortran
@pytest.mark.parametrize("ranks", [1, 12])
def test_cosmo_layout_with_traps_and_no_variable_set(host, ranks, tmp_path):
    model = host("case_files.f90", "like_cosmo.f90", flags=("-O2", TRAPS))
    assert_same_as_python(model, ranks, tmp_path, diagnostics=DIAGNOSTICS, env={})


@pytest.mark.parametrize("ranks", [2, 6])
def test_c_with_negative_strides(host, ranks, tmp_path):
    assert_same_as_python(host("whole_scheme.c"), ranks, tmp_path, diagnostics=DIAGNOSTICS)


def test_c_with_the_schemes_of_other_centres(host, tmp_path):
    model, names = host("whole_scheme.c"), [*DIAGNOSTICS, "drag_factor"]
    assert_same_as_python(model, 6, tmp_path, diagnostics=names, settings=MORE_SCHEMES)


@needs_fortran
def test_wrf_layout_with_shared_faces(host, tmp_path):
    # With the module's source and -flto, the optimiser sees every chance to lose an update.
    source = config("fortran-source")[0]
    model = host(source, "case_files.f90", "like_wrf.f90", flags=("-O2", "-flto", TRAPS))
    assert_same_as_python(model, 4, tmp_path, like_wrf=True)


@needs_fortran
def test_palm_layout_with_default_real_8(host, tmp_path):
    flags = ("-fdefault-real-8", "-fcheck=bounds,pointer", TRAPS)
    model = host("case_files.f90", "like_palm.f90", flags=flags)
    assert_same_as_python(model, 3, tmp_path, diagnostics=["t_pattern"])
