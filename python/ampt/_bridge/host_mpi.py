"""Joins mpi4py to the MPI that the host has started."""

from typing import TYPE_CHECKING

import mpi4py

from ampt import AmptError

if TYPE_CHECKING:
    from mpi4py import MPI

_REMEDY = (
    "Unset MPI4PY_MPIABI and MPI4PY_LIBMPI, or build mpi4py with the host's mpicc: "
    "pip install --force-reinstall --no-binary mpi4py mpi4py"
)


def join_host_mpi(world_handle: int) -> None:
    """Import mpi4py as a guest. `world_handle` is the value of MPI_COMM_WORLD in libampt."""
    # By default mpi4py would also replace the error handlers of the host's communicators.
    mpi4py.rc(initialize=False, finalize=False, errors="default")
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise AmptError(f"mpi4py cannot load the host's MPI: {error}. {_REMEDY}") from error
    if MPI.COMM_WORLD.handle != world_handle or not MPI.Is_initialized():
        vendor, version = MPI.get_vendor()
        raise AmptError(
            f"mpi4py uses another MPI than the host: it was built for {vendor} "
            f"{'.'.join(map(str, version))}. {_REMEDY}"
        )


def communicator(fortran_handle: int) -> "MPI.Intracomm":
    """The host's communicator, which stays the host's to free."""
    from mpi4py import MPI

    return MPI.Intracomm(MPI.Comm.f2py(fortran_handle))
