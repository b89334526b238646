"""same_bits_on_columns.py FOLDER MESH:SCENARIO…: runs them on partitions, against FOLDER's results.

The first half of each runs on a METIS partition with an empty rank, and ends in a restart file.
The second half starts from a single rank's, on a scattered partition.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from support import weather
from support.column_scenarios import Forecast
from support.meshes import Layout
from support.scenarios import TIMES

folder, comm, problems = Path(sys.argv[1]), MPI.COMM_WORLD, []
meshes, partitions = pickle.loads((folder / f"meshes-{comm.size}.pickle").read_bytes())
random = np.random.default_rng(comm.rank)


def compare(case, stage, layout, found):
    with np.load(folder / f"{case}-{stage}.npz") as whole:
        expected = {name: whole[name][np.sort(layout.slots[layout.owned])] for name in whole}
    problems.extend(f"{case}, {stage}: {name}" for name in weather.differing(found, expected))


for case in sys.argv[2:]:
    mesh, name = case.split(":")
    own = random.permutation(np.flatnonzero(partitions[mesh] == comm.rank))
    layout = Layout(np.append(own, [-1] * 3 * (comm.rank % 2)).astype(int), 5 + comm.rank, "xzy")
    record = folder / (f"{mesh}-{comm.size}.nc" if name == "record" else f"{mesh}.nc")
    forecast = Forecast(name, mesh, record, layout, comm, meshes[mesh])
    compare(case, "half", layout, forecast.run(TIMES[:3], save=folder / f"{case}-{comm.size}.nc"))

    layout = Layout(np.arange(comm.rank, len(meshes[mesh]), comm.size), 0, "zx")
    forecast = Forecast(name, mesh, record, layout, comm, meshes[mesh])
    with np.load(folder / f"{case}-half.npz") as half:
        forecast.fields |= {k: layout.field(half[k]) for k in half if k in forecast.fields}
    compare(case, "end", layout, forecast.run(TIMES[3:], restart=folder / f"{case}.nc"))

problems = comm.gather(problems)
if comm.rank == 0:
    print(f"{comm.size} ranks, differences: {sorted({p for own in problems for p in own})}")
