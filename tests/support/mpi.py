"""Starts MPI jobs for the tests, on any number of cores and as any user."""

import os
import shutil

from support.processes import run

# Variables, not flags, so that other MPI libraries ignore them.
OPEN_MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # the same in Open MPI 5
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    # Probing for network hardware takes most of MPI_Init, and the tests stay on one machine.
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",  # containers often forbid it
    "OMPI_MCA_odls_base_sigkill_timeout": "0",  # otherwise each abort waits for two seconds
}


def with_threads(count):
    """The environment of a host with so many OpenMP threads, which do not spin while idle."""
    return os.environ | {"OMP_NUM_THREADS": str(count), "OMP_WAIT_POLICY": "passive"}


def mpirun(ranks, command, *, timeout=60, cwd=None, env=None, check=True):
    """Run `command` on `ranks` ranks, and return the CompletedProcess with its text.

    As in `subprocess`, `env` replaces the environment. The settings above are added to it.
    """
    launcher = shutil.which("mpirun")
    assert launcher, "mpirun is not on the PATH"
    environment = {**OPEN_MPI_SETTINGS, **(os.environ if env is None else env)}
    # Open MPI looks for ssh on the PATH even when it has no other node to reach.
    environment.setdefault("PATH", os.defpath)
    return run(
        [launcher, "-n", ranks, *command], timeout=timeout, cwd=cwd, env=environment, check=check
    )
