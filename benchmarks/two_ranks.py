"""Run on two ranks: renewal on both against one, and the pencil FFT against mpi4py-fft."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from harness import PAPER, Result, perturber, side_by_side
from meshes import global_renewal
from mpi4py import MPI
from renewal import renewing_step

WORLD = MPI.COMM_WORLD
HALF = {"y": slice(WORLD.rank * PAPER[1] // 2, (WORLD.rank + 1) * PAPER[1] // 2)}


def compare(alone: dict[str, Any], together: dict[str, Callable[[], Any]]) -> dict[str, float]:
    """The best round of each, since only the wall clock sees the wait for another rank.

    While rank 0 works alone the other sleeps, so that it takes no share of the processor.
    """
    rounds = []
    for _ in range(15):
        times = side_by_side(alone, rounds=1) if WORLD.rank == 0 else {}
        request = WORLD.Ibarrier()
        while not request.Test():
            time.sleep(0.001)
        rounds.append(times | side_by_side(together, rounds=1))
    return {name: min(times[name] for times in rounds) for name in rounds[0]}


def transforms(comm: Any, tile: Any) -> dict[str, Callable[[], Any]]:
    """Ours goes on to the model's levels. Theirs is the plain transform of the same modes."""
    from mpi4py_fft import PFFT, newDistArray

    run: Any = perturber(PAPER, ["u"], comm=comm, tile=tile)._run
    pattern = run.state.patterns["u"]
    lattice = pattern.generator.lattice
    fft = PFFT(comm, (lattice.z.size, lattice.y.size, lattice.x.size), dtype=np.float32)
    modes = newDistArray(fft, True)
    return {
        f"ours {comm.size}": lambda: pattern.generator.transform(pattern.modes),
        f"theirs {comm.size}": lambda: fft.backward(modes),
    }


alone, together = (
    {"one": renewing_step(PAPER)},
    {"two": renewing_step(PAPER, comm=WORLD, tile=HALF)},
)
if find_spec("mpi4py_fft"):
    alone |= transforms(MPI.COMM_SELF, None)
    together |= transforms(WORLD, HALF)
t = compare(alone, together)
if WORLD.rank == 0:
    detail = f"{1e3 * t['two']:.1f} ms against {1e3 * t['one']:.1f} ms"
    print(
        Result(
            "renewal on 2 ranks against 1", t["one"] / t["two"], "times faster", 1.6, True, detail
        )
    )
    for ranks in (1, 2) if "ours 1" in t else ():
        ours, theirs = t[f"ours {ranks}"], t[f"theirs {ranks}"]
        detail = f"{1e3 * ours:.1f} ms against {1e3 * theirs:.1f} ms"
        what = f"pencil FFT against mpi4py-fft, {ranks} rank{'s' * (ranks > 1)}"
        print(Result(what, theirs / ours, "times faster", detail=detail))

t = compare({"one": global_renewal()}, {"two": global_renewal(WORLD)})
if WORLD.rank == 0:
    detail = f"{1e3 * t['two']:.0f} ms against {1e3 * t['one']:.0f} ms"
    what = "renewal on the globe, on 2 ranks against 1"
    print(Result(what, t["one"] / t["two"], "times faster", 1.5, True, detail))
