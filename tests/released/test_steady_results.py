"""Steady tendencies give the results of release 0.1.0.

Never rewrite steady.json. That release wrote it: python -m released.test_steady_results, in tests/.
"""

import hashlib
import json
import tempfile
from pathlib import Path

import numpy as np
import pyfftw
import pytest

from released.forecasts import CASES, STEPS, forecast

FROZEN = Path(__file__).with_name("steady.json")
PROJECTIONS = 4


def digest(*arrays):
    return hashlib.sha256(b"".join(values.tobytes() for values in arrays)).hexdigest()[:12]


def arithmetic():
    """Tells whether FFTW and NumPy round as they did: both choose their code by processor."""
    x = np.arange(1, 1001) / 137
    results = [f(x) for f in (np.exp, np.expm1, np.log, np.sin, np.cos, np.sum)] + [x**1.7]
    for kind in (np.complex64, np.complex128):
        for length in range(2, 65):
            line = (x[:length] + 1j / x[:length]).astype(kind)
            results.append(pyfftw.builders.fft(line, planner_effort="FFTW_ESTIMATE", threads=1)())
    return f"NumPy {np.__version__}, pyFFTW {pyfftw.__version__}, {digest(*results)}"


def measures(values, start):
    """The change's rms, then its sums with fixed irregular weights, which any point can move."""
    change = (values.astype(np.float64) - start).ravel()
    weights = np.random.RandomState(0).choice([-1, 1], (PROJECTIONS, change.size))
    return np.array([np.linalg.norm(change), *(weights @ change)]) / np.sqrt(change.size)


@pytest.fixture(scope="module")
def frozen():
    return json.loads(FROZEN.read_text())


@pytest.fixture(scope="module", params=CASES)
def results(request, frozen, tmp_path_factory):
    found = forecast(CASES[request.param], tmp_path_factory.mktemp("forecast"))
    assert found.keys() == frozen[request.param].keys()
    return [(name, *found[name], expected) for name, expected in frozen[request.param].items()]


def test_the_values_are_the_released_ones(results):
    for name, values, start, (_, *expected) in results:
        rounding = np.sqrt(STEPS) * np.spacing(np.abs(values).max())
        error = np.abs(measures(values, start) - expected).max()
        assert error <= 1e-5 * expected[0] + rounding, name


def test_the_bits_are_the_released_ones(results, frozen):
    if arithmetic() != frozen["arithmetic"]:
        pytest.skip("FFTW or NumPy round otherwise here than where the results were frozen")
    assert [name for name, values, _, expected in results if digest(values) != expected[0]] == []


if __name__ == "__main__":
    lines = [f'"arithmetic": "{arithmetic()}"']
    for title, case in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            summary = {
                name: [digest(values), *(float(f"{x:.7g}") for x in measures(values, start))]
                for name, (values, start) in forecast(case, Path(folder)).items()
            }
        lines.append(f'"{title}": {json.dumps(summary)}')
    with FROZEN.open("x") as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
