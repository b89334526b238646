"""faults.py FOLDER: faults on the last of three ranks. Prints each rank's messages as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from ampt import AmptError
from support import weather

folder, comm = Path(sys.argv[1]), MPI.COMM_WORLD
culprit = comm.rank == 2
x = slice(*[0, 9, 17, 26][comm.rank : comm.rank + 2])
GENERAL = "fields = 't','p','qv','t_so'"
messages = {}


class Counting:
    """Stands in for the perturber's communicator, and notes what is called."""

    def __init__(self, wrapped):
        self.wrapped, self.calls = wrapped, []

    def __getattr__(self, name):
        self.calls.append(name)
        return getattr(self.wrapped, name)


def tile():
    return {name: values[x] for name, values in weather.state().items()}


def start(**changes):
    arguments = {"general": GENERAL, "on": weather.grid(x=x), "comm": comm}
    return weather.perturber(**arguments | (changes if culprit else {}))


def note(name, action, *arguments, **keywords):
    try:
        action(*arguments, **keywords)
    except AmptError as error:
        messages[name] = str(error)


for name, changes in {
    "overlap": {"on": weather.grid(x=slice(16, 26))},
    "gap": {"on": weather.grid(x=slice(18, 26))},
    "grid": {"on": weather.grid(x=x, dx=2000.0)},
    "levels": {"on": weather.grid(x=x, levels=weather.LEVELS[::-1])},
    "tile outside": {"on": weather.grid(x=slice(17, 27))},
    "bad levels": {"on": weather.grid(x=x, levels=np.zeros(8))},
    "member": {"member": 4},
    "bad member": {"member": -1},
    "date": {"start_date": "2014020112"},
    "settings": {"general": f"{GENERAL}, seed = 3"},
    "restart": {"restart": "r.nc"},
}.items():
    note(name, start, **changes)
note("missing restart", weather.perturber, on=weather.grid(x=x), comm=comm, restart=folder / "no")

with start() as undisturbed:
    undisturbed.step(0.0, 20.0, **tile())
    expected = weather.increments(undisturbed, tile(), 20.0)

pert, fields = start(), tile()
layers = {name: fields[name][:, :, 1:] for name in ("t_so", "t_so_tend")}
note("layers", pert.step, 0.0, 20.0, **fields | (layers if culprit else {}))
pert.step(0.0, 20.0, **tile())
poisoned = fields["qv_tend"].copy()
poisoned[1, 2, 3] = np.nan
for name, changes in {
    "shape": {"t": fields["t"][1:]},
    "missing": {"p": None},
    "nan": {"qv_tend": poisoned},
    "celsius": {"t": fields["t"] - 273.15},
    "time": {"time": 4020.0},
    "dt": {"dt": 10.0},
    "bad dt": {"dt": 0.0},
}.items():
    note(name, pert.step, **{"time": 4000.0, "dt": 20.0, **fields, **(changes if culprit else {})})
note("save", pert.save, folder / "no" / "r.nc")
note("save path", pert.save, None if culprit else folder / "r.nc")
if culprit:
    note("calls", pert.save, folder / "r.nc")
else:
    note("calls", pert.step, 4000.0, 20.0, **fields)
messages["changed arrays"] = weather.differing(fields, tile())
messages["changed state"] = weather.differing(weather.increments(pert, fields, 20.0), expected)

pert.finalize()
pert = start()
fields["t_so_tend"][...] = 0  # and so is tried again on every step
for time in (0.0, 600.0):  # the spin-up renews nothing between 600 and 1200
    pert.step(time, 20.0, **fields)
counting = pert._run.team._comm = Counting(pert._run.team._comm)
for step in range(1, 6):
    pert.step(600 + 20.0 * step, 20.0, **fields)
messages["ordinary steps"] = list(counting.calls)

if culprit:
    note("finalize", pert.finalize)
else:
    note("finalize", pert.step, 800.0, 20.0, **fields)
pert.finalize()

everyone = comm.gather(messages)
if comm.rank == 0:
    print(json.dumps(everyone))
