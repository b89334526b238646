"""couplings/icon/ampt_icon.f90, under a host with ICON's arrays, against the same model in Python.

ampt_comin.f90 needs ComIn, and is not compiled here.
"""

import functools
from pathlib import Path

import numpy as np
import pytest

from bridge.compiling import compile_host, coupling_sources, needs_fortran
from support import column_case
from support.column_case import DT, MEMBER, STATE, STEPS, assert_same_effect
from support.mpi import mpirun

pytestmark = needs_fortran
HOSTS = Path(__file__).parent / "hosts"
settings = functools.partial(column_case.settings, heat="t")


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    return compile_host(
        tmp_path_factory.mktemp("icon"),
        *coupling_sources("icon")[:-1],
        HOSTS / "column_files.f90",
        HOSTS / "like_icon.f90",
        flags=["-fcheck=bounds,pointer", "-ffpe-trap=invalid,zero,overflow"],
    )


@pytest.fixture
def case():
    case = column_case.globe()
    return case | {"heat": case["t"], "qv_latent": -717.6 / 2.5008e6 * case["heat_latent"]}


def run(command, folder, case, text, options="", **how):
    (folder / "my settings").write_text(text)
    (folder / "options.txt").write_text(f"member={MEMBER}, settings='./my settings' {options}\n")
    return column_case.run_host(command, folder, case, date_format="%Y-%m-%dT%H:%M:%S.000", **how)


def in_python(case, *schemes):
    """Each scheme is its settings, and whether its tendencies hold latent heating."""
    state = {name: case[name].copy() for name in STATE}
    perturbers = [(column_case.perturber(case, text), latent) for text, latent in schemes]
    for step in range(STEPS):
        dry, whole = column_case.tendencies(case, state, step)
        for name in STATE:
            state[name] += DT * whole[name]
        arrays = {"p": case["p"], "layer_mass": case["rho"] * case["thickness"]}
        for pert, latent in perturbers:
            for field, name in zip(STATE, ("t", "u", "v", "qv"), strict=True):
                arrays[name] = state[field]
                arrays[f"{name}_tend"] = (whole if latent else dry)[field]
            pert.step(step * DT, DT, **arrays)
    for pert, _ in perturbers:
        pert.finalize()
    return state


def test_ampt_scales_by_all_the_physics(host, case, tmp_path):
    text = settings("ampt")
    state = run([host], tmp_path, case, text)
    assert_same_effect(state, in_python(case, (text, True)), in_python(case), within=1e-5)


@pytest.mark.parametrize("asked", [False, True])
def test_sppt_gets_latent_heating_only_if_asked(host, case, tmp_path, asked):
    text = settings("sppt")
    state = run([host], tmp_path, case, text, "sppt_latent_heat=.true." * asked)
    assert_same_effect(state, in_python(case, (text, asked)), in_python(case), within=1e-5)


def test_hybrid_without_the_tendencies_that_may_be_absent(host, case, tmp_path):
    text = functools.partial(settings, humidity=False)
    state = run([host, "no-drag"], tmp_path, case, text("hybrid"))
    expected = in_python(case, (text("ampt"), True), (text("sppt"), False))
    assert_same_effect(state, expected, in_python(case), within=1e-5, fields=STATE[:3])


def test_restart_on_other_ranks_keeps_the_bits(host, case, tmp_path):
    text = settings("hybrid")
    whole = run([host], tmp_path, case, text)
    halfway = run([host], tmp_path, case, text, steps=range(5), ranks=2)
    assert (tmp_path / "ampt_restart_20240301T001500Z.nc").exists()
    resumed = run([host], tmp_path, case | halfway, text, steps=range(5, STEPS))
    np.testing.assert_equal(resumed, whole)


def test_scheme_none_changes_nothing_and_options_are_checked(host, case, tmp_path):
    state = run([host], tmp_path, case, settings("none"))
    for name, expected in in_python(case).items():
        np.testing.assert_allclose(state[name], expected, rtol=0, atol=1e-11)

    for options, message in [("", "must name the member"), ("menber=1", "cannot be read")]:
        (tmp_path / "options.txt").write_text(f"{options}\n")
        result = mpirun(1, [host], cwd=tmp_path, check=False)
        assert result.returncode != 0
        assert message in result.stdout
