"""What libampt runs once, before the ranks agree that Python has started on all of them."""

import gc
import importlib

import ampt
import ampt._bridge.entry
from ampt._bridge.host_mpi import join_host_mpi
from ampt._bridge.imports import become_guest, keep_wheels_apart


def prepare(owns_interpreter: bool) -> None:
    """Import all that a perturber needs, so that a broken installation cannot hang a rank later."""
    libampt = importlib.import_module("_ampt_embedded")
    version = libampt.ffi.string(libampt.lib.ampt_version()).decode()
    if version != ampt.__version__:
        raise ampt.AmptError(f"libampt is version {version}, but the package is {ampt.__version__}")
    join_host_mpi(libampt.ffi, libampt.lib)
    (become_guest if owns_interpreter else keep_wheels_apart)(libampt.lib.load_with_own_libraries)
    importlib.import_module("ampt._forecast.run")
    if owns_interpreter:
        # Spares every later collection a walk over the modules' objects.
        gc.freeze()
