"""What libampt runs once, before the ranks agree that Python has started on all of them."""

import gc
import importlib

import ampt
from ampt._bridge.host_mpi import join_host_mpi
from ampt._bridge.imports import become_guest, import_bare_pyfftw


def prepare(library_version: str, world_handle: int, owns_interpreter: bool) -> None:
    """Import all that a perturber needs, so that a broken installation cannot hang a rank later."""
    if library_version != ampt.__version__:
        raise ampt.AmptError(
            f"libampt is version {library_version}, but the package is {ampt.__version__}"
        )
    join_host_mpi(world_handle)
    if owns_interpreter:
        become_guest()
        import_bare_pyfftw()
    for module in ("_cffi_backend", "ampt._run", "ampt._bridge.entry"):
        importlib.import_module(module)
    if owns_interpreter:
        # Spares every later collection a walk over the modules' objects.
        gc.freeze()
