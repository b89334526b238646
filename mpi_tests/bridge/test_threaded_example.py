"""The example whose OpenMP threads add the perturbations gets the result of `step`."""

import os

import numpy as np

import ampt
from bridge.compiling import PROJECT, compile_host, needs_fortran
from support.mpi import mpirun

EXAMPLE = PROJECT / "examples/threaded"


def with_step(config):
    grid = ampt.Grid(60, 40, 7000, 7000, [10, 500, 1500, 3000])
    t, qr = np.full((60, 40, 4), 280.0), np.zeros((60, 40, 4))
    qr[:30] = 1e-3
    with ampt.Perturber(config, grid, member=1, start_date="2014020100") as pert:
        for step in range(120):
            t_tend, qr_tend = (270 - t) / 86400, -qr / 7200
            t += 60 * t_tend
            qr += 60 * qr_tend
            pert.step(60 * step, 60, t=t, qr=qr, t_tend=t_tend, qr_tend=qr_tend)
    return np.array([t[::10, 0, 0], qr[::10, 0, 0]])


@needs_fortran
def test_one_and_two_threads_give_the_same_bits_and_the_result_of_step(tmp_path):
    model = compile_host(tmp_path, EXAMPLE / "threaded.f90", flags=("-O2", "-fopenmp"))
    rows = []
    for ranks, threads in [(1, 1), (2, 2)]:
        env = os.environ | {"OMP_NUM_THREADS": str(threads), "OMP_WAIT_POLICY": "passive"}
        lines = mpirun(ranks, [model], cwd=EXAMPLE, env=env).stdout.splitlines()
        # Scalings on steps 0, 1, 2, 4, 8, 16, 32, 56 and 112, and patterns on every 20th.
        assert f"14 renewals, {threads} threads" in lines
        rows.append([line.split()[5:] for line in lines if "along the first row" in line])
    assert rows[0] == rows[1]

    plain = with_step(ampt.Config(scheme="none"))
    expected = with_step(ampt.Config.read(EXAMPLE / "INPUT_AMPT")) - plain
    assert np.count_nonzero(expected, axis=1).tolist() == [6, 3]  # no rain in the east
    np.testing.assert_allclose(np.array(rows[0], float) - plain, expected, rtol=1e-6)
