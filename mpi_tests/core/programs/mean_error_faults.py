"""Mean error files whose fault shows on one rank of three, or on the first alone."""

import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from ampt import AmptError
from support import mean_errors, meshes, weather

comm, path, mesh = MPI.COMM_WORLD, Path(sys.argv[1]), meshes.lon_lat(30.0)
is_last = np.arange(len(mesh)) == np.argmax(mesh.first)
good = {"rate": np.zeros((len(mesh), 8)), "height": mesh.levels}
good |= {"lon": mesh.first, "lat": mesh.second}
columns = mesh.part(mesh.first // 120 == comm.rank).columns()

for expected, field in {
    "rank 0: cannot use the mean error file": None,
    "has 7 levels": good | {"rate": good["rate"][:, 1:], "height": mesh.levels[1:]},
    "has no point at": good | {"lat": np.where(is_last, np.nan, mesh.second)},
    "NaN or a fill value": good | {"rate": good["rate"] + 1e36 * is_last[:, None]},
    "accepted": good,
}.items():
    if comm.rank == 0 and field:
        mean_errors.write(path, {"u": field})
    settings, message = f"defaults = 'grid', fields = 'u', mean_error_path = '{path}'", "accepted"
    try:
        weather.perturber(settings, on=columns, comm=comm).finalize()
    except AmptError as error:
        message = str(error)
    messages = set(comm.allgather(message))
    if comm.rank == 0:
        print("agreed" if len(messages) == 1 and expected in message else messages)
