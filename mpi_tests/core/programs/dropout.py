"""One rank runs out of memory in the middle of a transform, while the other waits for it."""

import sys
from pathlib import Path

from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from ampt._patterns.generator import Generator
from support import weather


def fail(*_):
    raise MemoryError("no room")


comm = MPI.COMM_WORLD
if comm.rank == 1:
    Generator._along_x = fail
try:
    weather.perturber(on=weather.grid(x=slice(13 * comm.rank, 13 * comm.rank + 13)), comm=comm)
except MemoryError:
    comm.Barrier()  # a host that carried on would hang here
