"""Joins mpi4py to the MPI that the host has started."""

import importlib
import importlib.util
import os
from typing import TYPE_CHECKING, Any

import mpi4py

from ampt import AmptError

if TYPE_CHECKING:
    from mpi4py import MPI

_REMEDY = (
    "Unset MPI4PY_MPIABI and MPI4PY_LIBMPI, or build mpi4py with the host's mpicc: "
    "pip install --force-reinstall --no-binary mpi4py mpi4py"
)


def join_host_mpi(ffi: Any, lib: Any) -> None:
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


def communicator(fortran_handle: int) -> "MPI.Intracomm":
    """The host's communicator, which stays the host's to free."""
    from mpi4py import MPI

    return MPI.Intracomm(MPI.Comm.f2py(fortran_handle))
