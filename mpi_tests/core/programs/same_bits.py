"""same_bits.py FOLDER TILING [SCENARIO…]: runs scenarios on tiles, against FOLDER's results.

The first half of each ends in a restart file. The second half starts from that of a single rank.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[3] / "tests"))
from support import weather
from support.scenarios import SCENARIOS, TIMES, Forecast

HALF = 3


def grid_of(x_cuts, y_cuts):
    return [(*x, *y) for y in itertools.pairwise(y_cuts) for x in itertools.pairwise(x_cuts)]


TILINGS = {  # (west, east, south, north) on 26 x 19 points
    "1": grid_of([0, 26], [0, 19]),
    "2": grid_of([0, 26], [0, 7, 19])[::-1],
    "3": grid_of([0, 0, 25, 26], [0, 19]),
    "6": [
        (0, 17, 0, 6),
        (17, 26, 0, 12),
        (9, 26, 12, 19),
        (0, 9, 6, 19),
        (9, 17, 6, 12),
        (4, 9, 3, 3),
    ],
    "12": grid_of([0, 3, 4, 4, 26], [0, 1, 11, 19]),
    "64": grid_of([0, 1, 4, 4, 9, 13, 14, 20, 26], [0, 2, 3, 7, 10, 11, 15, 18, 19]),
}

folder, tiling, *names = sys.argv[1:]
folder, comm = Path(folder), MPI.COMM_WORLD
west, east, south, north = TILINGS[tiling][comm.rank]
tile = {"x": slice(west, east), "y": slice(south, north), "comm": comm}
problems = []


def compare(what, forecast, found):
    with np.load(folder / f"{forecast.name}.npz") as whole:
        expected = {name: forecast.cut(name, whole[name]) for name in whole}
    if west < east and south < north:
        problems.extend(f"{forecast.name}, {what}: {k}" for k in weather.differing(found, expected))


for name in names or SCENARIOS:
    record = folder / (f"scaling-{tiling}.nc" if name == "record" else "scaling.nc")
    forecast = Forecast(name, record, **tile)
    forecast.run(TIMES[:HALF], save=folder / f"{name}-{tiling}.nc")
    compare("restarted", forecast, forecast.run(TIMES[HALF:], restart=folder / f"{name}.nc"))
    if name in ("defaults", "hybrid_linear"):
        forecast = Forecast(name, record, **tile)
        compare("in one piece", forecast, forecast.run(TIMES))

problems = comm.gather(problems)
if comm.rank == 0:
    print(f"{comm.size} ranks, differences: {sorted({p for own in problems for p in own})}")
