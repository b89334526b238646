"""The examples that perturb in their own threads and on a device get the result of `step`."""

import numpy as np
import pytest

import ampt
from bridge.compiling import PROJECT, compile_host, config, needs_fortran
from support.mpi import mpirun, with_threads

EXAMPLE = PROJECT / "examples/threaded"
pytestmark = needs_fortran


def with_step(settings):
    """Its scalings come from the step before, in real32."""
    heights = np.array([10, 500, 1500, 3000])
    t, qv, p = np.full((3, 60, 40, 4), 280.0)
    qv[:], p[:] = 0.007 * np.arange(60)[:, None, None] / 60, 1e5 - 10 * heights
    earlier = dict.fromkeys(("t_ampt_tend", "qv_ampt_tend"), np.zeros(t.shape))
    grid = ampt.Grid(60, 40, 7000, 7000, heights)
    with ampt.Perturber(settings, grid, member=1, start_date="2014020100") as pert:
        for step in range(120):
            t_tend, qv_tend = (270 - t) / 86400, -qv / 86400
            t += 60 * t_tend
            qv += 60 * qv_tend
            pert.step(60 * step, 60, t=t, qv=qv, p=p, t_tend=t_tend, qv_tend=qv_tend, **earlier)
            earlier = {"t_ampt_tend": np.float32(t_tend), "qv_ampt_tend": np.float32(qv_tend)}
    return np.array([t[::10, 0, 0], qv[::10, 0, 0]])


@pytest.fixture(scope="module")
def expected():
    plain = with_step(ampt.Config(scheme="none"))
    perturbed = with_step(ampt.Config.read(EXAMPLE / "INPUT_AMPT"))
    assert np.count_nonzero(perturbed - plain, axis=1).tolist() == [6, 5]  # the west stays dry
    return plain, perturbed


def run(model, ranks, threads):
    env = with_threads(threads)
    output = mpirun(ranks, [model], cwd=EXAMPLE, env=env).stdout
    rows = [line.split()[5:] for line in output.splitlines() if "along the first row" in line]
    return np.array(rows, float), output


def test_any_ranks_and_threads_give_the_bits_of_step(expected, tmp_path):
    sources = EXAMPLE / "column_model.f90", EXAMPLE / "threaded.f90"
    model = compile_host(tmp_path, *sources, flags=("-O2", "-fopenmp", "-ffp-contract=off"))
    for ranks, threads in [(1, 1), (2, 3)]:
        found, output = run(model, ranks, threads)
        assert found.tolist() == expected[1].tolist()
        assert "ampt: 120 steps, 120 calls of ampt_renew" in output
        assert "ampt: qv: typical increment" in output
        assert "warning" not in output


@pytest.mark.parametrize("directives", ["-fopenacc", "-fopenmp"])
def test_the_device_twin_gives_it_to_rounding(expected, directives, tmp_path):
    sources = *config("device-source"), EXAMPLE / "column_model.f90", EXAMPLE / "device.f90"
    found, output = run(compile_host(tmp_path, *sources, flags=("-O2", directives)), 1, 2)
    np.testing.assert_allclose(found - expected[0], expected[1] - expected[0], rtol=1e-5)
    uploads = int(output.split(" uploads")[0].split()[-1])
    assert 20 < uploads < 40  # of three arrays on each of 120 steps
