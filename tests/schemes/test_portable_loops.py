"""The C loops give the same bits without vector instructions."""

import ctypes
import sys
from pathlib import Path
from types import SimpleNamespace

from ampt._kernels import ffi, lib

from support import meshes, scenarios, weather
from support.processes import run

SOURCES = sorted((Path(__file__).parents[2] / "python" / "kernels").glob("*.c"))
FLAGS = ["-std=c11", "-O1", "-DAMPT_NO_CLONES", "-ffp-contract=off", "-shared", "-fPIC"]


def on_columns():
    mesh, groups = meshes.stretched(), "&ampt_field name = 'u', window = 40e3 /"
    general = "fields = 'u', patterns = 'drag', time_interpolation = 'linear'"
    with weather.perturber(general, groups, on=mesh.columns()) as pert:
        pert.step(300, 20, **mesh.state())
        return {name: pert.get(name) for name in ("u_perturbation", "drag_factor")}


def test_scalar_code_gives_the_same_bits(tmp_path, monkeypatch):
    run(["cc", *FLAGS, *SOURCES, "-lm", "-o", tmp_path / "scalar.so"])
    library = ctypes.CDLL(tmp_path / "scalar.so")
    scalar = SimpleNamespace(**{name: getattr(lib, name) for name in dir(lib)})
    for name in (name for name in dir(lib) if callable(getattr(lib, name))):
        address = ctypes.cast(getattr(library, name), ctypes.c_void_p).value
        setattr(scalar, name, ffi.cast(ffi.typeof(getattr(lib, name)), address))

    def results():
        names = ("everything", "hybrid_linear", "linear", "processes")
        regular = [scenarios.Forecast(name, None).run(scenarios.TIMES[:3]) for name in names]
        return [*regular, on_columns()]

    vectorised = results()
    for name, module in list(sys.modules.items()):
        if name.startswith("ampt.") and getattr(module, "lib", None) is lib:
            monkeypatch.setattr(module, "lib", scalar)
    for pair in zip(vectorised, results(), strict=True):
        assert not weather.differing(*pair)
