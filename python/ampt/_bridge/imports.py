"""Keeps third-party packages from disturbing a compiled host, and the host from disturbing them."""

import ctypes
import importlib
import importlib.util
import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

# Extension modules whose wheels bring their own copy of a library that hosts link too, and symbols
# that show the host's copy.
_BUNDLERS = {
    "pyfftw.pyfftw": ("fftw_execute", "fftwf_execute", "fftwl_execute"),
    "netCDF4._netCDF4": ("nc_open", "H5open"),
}


def become_guest() -> None:
    """Prepare an interpreter that libampt started, before it imports pyfftw or netCDF4."""
    if _PrivateLibraries in sys.meta_path:
        return
    sys.meta_path.insert(0, _PrivateLibraries)
    # Writes to a plain copy stay in Python. netCDF4 would set HDF5_PLUGIN_PATH for the host too.
    os.environ = dict(os.environ)  # type: ignore[assignment]  # noqa: B003


class _PrivateLibraries:
    """Binds a wheel to its own FFTW, netCDF and HDF5.

    The dynamic linker would prefer the host's. Versions would then mix, and the host's FFTW wisdom
    would choose our plans, and with them our bits.
    """

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name not in _BUNDLERS:
            return None
        spec = PathFinder.find_spec(name, path)
        process = ctypes.CDLL(None)
        clashes = any(hasattr(process, symbol) for symbol in _BUNDLERS[name])
        if spec is not None and clashes and _can_bind_deeply(process):
            ctypes.CDLL(spec.origin, os.RTLD_NOW | os.RTLD_DEEPBIND)
        return spec


def _can_bind_deeply(process: ctypes.CDLL) -> bool:
    """Deep binding also bypasses a replaced malloc (ASan's, tcmalloc), and heaps would mix."""
    if not hasattr(process, "gnu_get_libc_version"):
        return False
    in_use, in_libc = (
        ctypes.cast(library.malloc, ctypes.c_void_p).value
        for library in (process, ctypes.CDLL("libc.so.6"))
    )
    return in_use == in_libc


def import_bare_pyfftw() -> None:
    """Import pyfftw's compiled core alone, and the rest only if something asks for it.

    Its __init__ imports multiprocessing, and scipy and dask where it finds them.
    """
    spec = None if "pyfftw" in sys.modules else importlib.util.find_spec("pyfftw")
    if spec is None or spec.loader is None:
        importlib.import_module("pyfftw")
        return
    loader = spec.loader
    package = sys.modules["pyfftw"] = importlib.util.module_from_spec(spec)
    try:
        core = importlib.import_module("pyfftw.pyfftw")
    except BaseException:
        del sys.modules["pyfftw"]
        raise

    def find_attribute(name: str) -> Any:
        if hasattr(core, name):
            return getattr(core, name)
        del vars(package)["__getattr__"]
        loader.exec_module(package)
        return getattr(package, name)

    vars(package)["__getattr__"] = find_attribute
