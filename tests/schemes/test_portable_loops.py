"""The C loops give the same bits without vector instructions."""

import ctypes
from pathlib import Path
from types import SimpleNamespace

from ampt._kernels import ffi, lib

from ampt._geometry.regular import sampler
from ampt._patterns import modes
from ampt._schemes import apply
from support import scenarios, weather
from support.processes import run

SOURCES = sorted((Path(__file__).parents[2] / "python" / "kernels").glob("*.c"))
FLAGS = ["-std=c11", "-O1", "-DAMPT_NO_CLONES", "-ffp-contract=off", "-shared", "-fPIC"]


def test_scalar_code_gives_the_same_bits(tmp_path, monkeypatch):
    run(["cc", *FLAGS, *SOURCES, "-lm", "-o", tmp_path / "scalar.so"])
    library = ctypes.CDLL(tmp_path / "scalar.so")
    scalar = SimpleNamespace(**{name: getattr(lib, name) for name in dir(lib)})
    for name in ("advance_modes", "resample", "apply"):
        address = ctypes.cast(getattr(library, name), ctypes.c_void_p).value
        setattr(scalar, name, ffi.cast(ffi.typeof(getattr(lib, name)), address))

    def results():
        names = ("everything", "hybrid_linear", "linear", "processes")
        return [scenarios.Forecast(name, None).run(scenarios.TIMES[:3]) for name in names]

    vectorised = results()
    for module in (sampler, modes, apply):
        monkeypatch.setattr(module, "lib", scalar)
    for pair in zip(vectorised, results(), strict=True):
        assert not weather.differing(*pair)
