"""Wrong columns on one rank of four, and how much of a global pattern each rank holds."""

import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from ampt import AmptError
from support import meshes, weather

comm, whole = MPI.COMM_WORLD, meshes.lon_lat(6.0)
mesh = whole.part(whole.first // 90 == comm.rank)
GROUPS = "&ampt_field name = 't', length_scale = 3000e3, time_scale = 9000 /"


def start(**changes):
    return weather.perturber("fields = 't'", GROUPS, on=mesh.columns(**changes), comm=comm)


def refusal(expected, on_all=False, **changes):
    try:
        start(**(changes if on_all or comm.rank == 2 else {}))
        message = "accepted"
    except AmptError as error:
        message = str(error)
    messages = set(comm.allgather(message))
    if comm.rank == 0:
        print("agreed" if len(messages) == 1 and expected in message else messages)


refusal("rank 2: lat is nan", lat=mesh.second * np.nan)
refusal("rank 2: lon has shape", area=mesh.area[1:])
refusal(
    "rank 2: the ranks disagree: the coordinates", lon=None, lat=None, x=mesh.first, y=mesh.second
)
refusal("soil_thickness has 1 values here", soil_thickness=[1.0])
refusal("no rank owns a column", on_all=True, owned=np.zeros(len(mesh), bool))
refusal("not in radians", on_all=True, lon=np.radians(mesh.first), lat=np.radians(mesh.second))

with_halo = whole.part((whole.first - 90 * comm.rank) % 360 <= 90)
with weather.perturber("fields = 't'", GROUPS, on=with_halo.columns(), comm=comm) as pert:
    assert "about 6.2 % of the columns" in next(pert._run.state.kept._geometry.warnings())

threads = len(list(Path("/proc/self/task").iterdir()))
with start() as pert:
    pattern = pert._run.state.patterns["t"]
    lattice = pattern.generator.lattice
    assert pattern.modes.size < 0.3 * 6 * lattice.modes
    assert len(pattern.patches[0]) < 0.3 * lattice.x.size * lattice.y.size
    assert len(list(Path("/proc/self/task").iterdir())) == threads
if comm.rank == 0:
    print("shared")
