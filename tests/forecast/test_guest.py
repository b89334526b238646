"""The core leaves its Python host as it found it."""

import gc
import sys
import tracemalloc

import numpy as np
import pyfftw
import pytest

from ampt import AmptError
from ampt._patterns.lines import LineTransform
from support import scenarios, weather
from support.processes import run


def test_importing_ampt_starts_no_mpi():
    code = "import ampt, sys; print(*{'mpi4py', 'pyfftw', 'netCDF4'} & set(sys.modules))"
    assert run([sys.executable, "-c", code]).stdout.strip() == ""


def test_numpy_may_be_set_to_raise_and_its_generator_is_untouched(tmp_path):
    forecast = scenarios.Forecast("hybrid_linear", None)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    with np.errstate(all="raise"):
        forecast.run(scenarios.TIMES[:3], save=tmp_path / "restart.nc")
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_finalize_frees_the_memory_without_the_garbage_collector():
    fields = weather.state()
    weather.perturber().finalize()
    gc.disable()
    tracemalloc.start()
    try:
        with weather.perturber() as pert:
            pert.step(0.0, 20.0, **fields)
            held = tracemalloc.get_traced_memory()[0]
        left = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert left < held / 50


@pytest.mark.parametrize("real", [False, True])
def test_a_wrong_fft_is_found_at_the_start(monkeypatch, real):
    class Mirrored(pyfftw.FFTW):
        def execute(self):
            super().execute()
            self.output_array[...] = self.output_array[:, ::-1].copy()

    LineTransform("pyfftw", 54, real=real)
    monkeypatch.setattr(pyfftw, "FFTW", Mirrored)
    with pytest.raises(AmptError, match="wrong transform of length 54"):
        LineTransform("pyfftw", 54, real=real)


@pytest.mark.parametrize("length", [54, 90, 128, 750])
@pytest.mark.parametrize(
    "layout", [{"real": True}, {"columns_out": True}, {"columns_in": True, "columns_out": True}]
)
@pytest.mark.parametrize("fft", ["pyfftw", "numpy"])
def test_a_line_is_transformed_alike_wherever_it_lies(fft, length, layout):
    modes = length // 2 + 1 if "real" in layout else length
    lines = (
        np.random.default_rng(0).standard_normal((700, 2 * modes), np.float32).view(np.complex64)
    )

    def transformed(part):
        return np.concatenate(
            [out.copy() for _, out in LineTransform(fft, length, **layout).batches(part)]
        )

    whole = transformed(lines)
    assert np.array_equal(transformed(lines[333:]), whole[333:])
    assert np.array_equal(transformed(lines[5:6]), whole[5:6])


def test_the_hosts_wisdom_changes_no_bit_and_is_kept():
    lines = np.random.default_rng(0).standard_normal((16, 1500), np.float32).view(np.complex64)
    transform = LineTransform("pyfftw", 750)
    expected = next(transform.batches(lines))[1].copy()
    flags = ("FFTW_MEASURE", "FFTW_DESTROY_INPUT")
    pyfftw.FFTW(transform.input, transform.output, (1,), "FFTW_BACKWARD", flags)
    wisdom = sorted(pyfftw.export_wisdom()[1].splitlines())
    try:
        assert np.array_equal(next(LineTransform("pyfftw", 750).batches(lines))[1], expected)
        assert sorted(pyfftw.export_wisdom()[1].splitlines()) == wisdom
    finally:
        pyfftw.forget_wisdom()
