"""What can be known of the MPI job without loading MPI."""

import sys


def has_other_ranks() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.Is_finalized():
        return False
    return bool(mpi.COMM_WORLD.size > 1)
