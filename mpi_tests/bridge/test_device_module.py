"""The routines of ampt_device against ampt_step, under both kinds of directive, on the host."""

import os
from pathlib import Path

import numpy as np
import pytest

from bridge.compiling import compile_host, config, needs_fortran
from support import mean_errors
from support.mpi import mpirun

pytestmark = needs_fortran

COMMON = """pattern_interval = 600, scaling_spin_up = F, quiet = T /
    &ampt_field name = 'u', lower_bound = -5, upper_bound = 9"""
AMPT = """fields = 'theta', 'p', 'qv', 'qc', 'u', 'w_so', {common}, scaling_interval = 600 /
    &ampt_field name = 'theta', 'qv', 'qc', 'w_so', scaling_interval = 1200, kappa = 2 /"""
SPPT = """&ampt_sppt fields = 'theta', 'qv', 'qc', 'u', stddev = 0.9, 0.5, clip = 1
    length_scale = 50e3, 200e3, time_scale = 3600, 7200, interval = 600, 1200
    taper_heights = 0, 5000, taper_values = 0.2, 1 /"""
LOGIT = SPPT.replace("0.9, 0.5, clip = 1", "3, 2, limit = 'logit', shape = 'gaussian'")
CASES = {
    "AMPT": f"&ampt begin_time = 600, {AMPT}",
    "all at once": f"""&ampt scheme = 'hybrid', time_interpolation = 'linear'
        saturation_limiter = T, mean_error_path = 'mean.nc', {AMPT} {SPPT}""",
    "SPPT": f"&ampt scheme = 'sppt', {{common}} / {SPPT}",
    "logit": f"&ampt scheme = 'sppt', end_time = 1500, {{common}} / {LOGIT}",
}
UNPERTURBED = {"SPPT": [1, 5], "logit": [1, 5]}  # pressure and the soil


@pytest.fixture(scope="module", params=[("-fopenacc", 4), ("-fopenmp", 8)], ids=str)
def model(request, tmp_path_factory):
    directives, kind = request.param
    sources = *config("device-source"), Path(__file__).parent / "hosts/on_device.F90"
    flags = "-O1", directives, f"-DWP={kind}", "-ffpe-trap=invalid,zero,overflow"
    return compile_host(tmp_path_factory.mktemp("device"), *sources, flags=flags)


@pytest.mark.parametrize("arguments", [[], ["rates"]], ids=["states", "rates"])
@pytest.mark.parametrize("case", CASES)
def test_they_give_the_step_and_keep_its_limits(model, case, arguments, tmp_path):
    (tmp_path / "INPUT_AMPT").write_text(CASES[case].format(common=COMMON))
    steady = {"rate": np.full((14, 9, 5), 0.01), "height": [9000, 5000, 2000, 500, 20]}
    mean_errors.write(tmp_path / "mean.nc", {"u": steady | {"dx": 2e4, "dy": 2e4}})
    env = os.environ | {"OMP_NUM_THREADS": "2", "OMP_WAIT_POLICY": "passive"}
    output = mpirun(1, [model, *arguments], cwd=tmp_path, env=env).stdout
    *numbers, beyond, on_limit, needless = map(float, output.split("found")[1].split())
    differences, increments = np.reshape(numbers, (2, 6))
    assert np.flatnonzero(increments == 0).tolist() == UNPERTURBED.get(case, [])
    assert (differences <= 1e-5 * increments).all()
    assert (beyond, needless) == (0, 0)
    assert on_limit > 100 or arguments
