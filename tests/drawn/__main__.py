"""Each rank runs one case in the plain way, and then all run each of those in a drawn way."""

import contextlib
import io
import sys
import tempfile
import traceback
from pathlib import Path

from mpi4py import MPI

from ampt._parallel import threads
from ampt._patterns import generator
from drawn.case import draw_case
from drawn.forecast import Way, draw_way, run_case

WORLD = MPI.COMM_WORLD
# These domains are tiny, but their work is to be cut into parts as a large one's is.
threads.FEWEST_POINTS, generator._POINTS_AT_ONCE = 32, 20000


def results(case, way, comm):
    """Any error ends the job, since other ranks may be waiting."""
    try:
        with tempfile.TemporaryDirectory() as own, contextlib.redirect_stdout(io.StringIO()):
            return run_case(case, way, comm, Path(comm.bcast(own)))
    except BaseException:
        print(f"{traceback.format_exc()}seed {case.seed} failed:\n{case}\n{way}", flush=True)
        WORLD.Abort(1)


def main(first, count):
    failures = 0
    for start in range(first, first + count, WORLD.size):
        cases = [draw_case(seed) for seed in range(start, min(start + WORLD.size, first + count))]
        own = results(cases[WORLD.rank], Way(), MPI.COMM_SELF) if WORLD.rank < len(cases) else None
        for case, expected in zip(cases, WORLD.allgather(own), strict=False):
            way = draw_way(case, WORLD.size)
            found = results(case, way, WORLD)
            differing = [key for key in expected | found if found.get(key) != expected.get(key)]
            failures += bool(differing)
            if differing and WORLD.rank == 0:
                print(f"seed {case.seed} differs in {differing[:3]}:\n{case}\n{way}", flush=True)
    if WORLD.rank == 0:
        print(f"{count - failures} of {count} forecasts hold")
    return bool(failures)


sys.exit(main(*map(int, sys.argv[1:])))
