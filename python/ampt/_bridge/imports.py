"""Keeps third-party packages from disturbing a compiled host, and the host from disturbing them."""

import importlib
import importlib.util
import os
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

# Extension modules whose wheels bring their own copy of a library that hosts link too.
_BUNDLERS = ("pyfftw.pyfftw", "netCDF4._netCDF4")


def keep_wheels_apart(load_with_own_libraries: Callable[[bytes], bool]) -> None:
    """For any interpreter, before it imports pyfftw or netCDF4."""
    if not any(isinstance(finder, _BundlerFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _BundlerFinder(load_with_own_libraries))


def become_guest(load_with_own_libraries: Callable[[bytes], bool]) -> None:
    """Prepare an interpreter that libampt started."""
    keep_wheels_apart(load_with_own_libraries)
    # Writes to a plain copy stay in Python. netCDF4 would set HDF5_PLUGIN_PATH for the host too.
    os.environ = dict(os.environ)  # type: ignore[assignment]  # noqa: B003
    _defer_pyfftw()


class _BundlerFinder:
    """Binds a wheel to its own FFTW, netCDF and HDF5, just before Python loads it.

    With the host's, versions would mix, and its FFTW wisdom would choose our plans and our bits.
    """

    def __init__(self, load: Callable[[bytes], bool]) -> None:
        self._load = load

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _BUNDLERS else None
        if spec and spec.origin and not self._load(os.fsencode(spec.origin)):
            raise ImportError(f"{spec.origin} cannot be kept apart from the host's libraries")
        return spec


def _defer_pyfftw() -> None:
    """Leaves pyfftw's compiled core to its first use, and the rest until something asks for it.

    Its __init__ imports multiprocessing, and scipy and dask where it finds them.
    """
    spec = None if "pyfftw" in sys.modules else importlib.util.find_spec("pyfftw")
    if spec is None or spec.loader is None:
        return
    loader = spec.loader
    package = sys.modules["pyfftw"] = importlib.util.module_from_spec(spec)

    def find_attribute(name: str) -> Any:
        if name.startswith("__") and name not in ("__all__", "__version__"):  # as `inspect` probes
            raise AttributeError(name)
        if hasattr(core := importlib.import_module("pyfftw.pyfftw"), name):
            return getattr(core, name)
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, name)

    vars(package)["__getattr__"] = find_attribute
