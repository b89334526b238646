"""What libampt runs once, before the ranks agree that Python has started on all of them."""

import gc
import importlib
import importlib.util
import os
from typing import Any

import mpi4py

import ampt
import ampt._bridge.entry
from ampt import AmptError
from ampt._bridge.imports import become_guest, keep_wheels_apart

_REMEDY = (
    "Unset MPI4PY_MPIABI and MPI4PY_LIBMPI, or build mpi4py with the host's mpicc: "
    "pip install --force-reinstall --no-binary mpi4py mpi4py"
)


def prepare(owns_interpreter: bool) -> None:
    """Import all that a perturber needs, so that a broken installation cannot hang a rank later."""
    libampt = importlib.import_module("_ampt_embedded")
    version = libampt.ffi.string(libampt.lib.ampt_version()).decode()
    if version != ampt.__version__:
        raise AmptError(f"libampt is version {version}, but the package is {ampt.__version__}")
    _join_host_mpi(libampt.ffi, libampt.lib)
    (become_guest if owns_interpreter else keep_wheels_apart)(libampt.lib.load_with_own_libraries)
    importlib.import_module("ampt._forecast.run")
    if owns_interpreter:
        # Spares every later collection a walk over the modules' objects.
        gc.freeze()


def _join_host_mpi(ffi: Any, lib: Any) -> None:
    """Import mpi4py as a guest, if it uses the same MPI library as libampt."""
    # By default mpi4py would also replace the error handlers of the host's communicators.
    mpi4py.rc(initialize=False, finalize=False, errors="default")
    try:
        spec = importlib.util.find_spec("mpi4py.MPI")
        if spec and spec.origin and (foreign := lib.foreign_mpi_of(os.fsencode(spec.origin))):
            library = os.fsdecode(ffi.string(foreign))
            raise AmptError(f"mpi4py uses another MPI than the host: {library}. {_REMEDY}")
        importlib.import_module("mpi4py.MPI")
    except (ImportError, RuntimeError) as error:
        raise AmptError(f"mpi4py cannot load the host's MPI: {error}. {_REMEDY}") from error
