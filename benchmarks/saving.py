"""What a restart file costs: measured on one rank, and as computed messages on many."""

import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import perf_counter
from types import SimpleNamespace
from typing import Any

import numpy as np
from harness import DT, EVERYTHING, PAPER, TEN_TIMES, WINDS, Result, host_arrays, perturber
from plans import GRID, LAYOUTS, even_tiling, lattice_of, patches_of

from ampt._geometry.regular.coarse import CoarseGrid, sample_points
from ampt._geometry.regular.window import Square
from ampt._parallel.boxes import Boxes, boxes_of
from ampt._patterns.pencils import plan_pencils
from ampt._patterns.shapes import Matern
from ampt._storage.slabs import over_all_axes, plan_gather, plan_scatter, relay_of, slabs

Stored = tuple[tuple[int, ...], Boxes]  # a variable's shape, and who has which part


def on_one_rank() -> Iterator[Result]:
    """The best of three by the wall clock, since a save waits for the disk."""
    cases = {"defaults": (*WINDS, "p"), "with qv and soil": EVERYTHING}
    for size, shape in {"the paper's grid": PAPER, "ten times the size": TEN_TIMES}.items():
        for case, fields in cases.items():
            with perturber(shape, fields) as pert, tempfile.TemporaryDirectory() as folder:
                pert.step(0.0, DT, **host_arrays(shape, fields))
                path, times = Path(folder, "restart.nc"), []
                for _ in range(3):
                    started = perf_counter()
                    pert.save(path)
                    times.append(perf_counter() - started)
                detail = f"{path.stat().st_size / 1e6:.0f} MB"
            yield Result(f"a save, {size}, {case}", min(times), "s", detail=detail)


def messages(variables: Sequence[Stored], *, reads: bool) -> str:
    """On rank 0 and on the busiest relay, and the MB of the variables."""
    work = [
        (slab, np.clip(over_all_axes(boxes, shape), *slab))
        for shape, boxes in variables
        for slab in slabs(shape)
    ]
    jobs = Counter(relay for _, parts in work for relay in relay_of(parts).tolist() if relay > 0)

    def count(rank: int) -> int:
        plans = (plan_scatter(*w, rank) if reads else plan_gather(w[1], rank) for w in work)
        return sum(other != rank for p in plans for t in p for other, _ in t.sends + t.receives)

    size = 4 * sum(np.prod(shape) for shape, _ in variables)
    return f"{count(0)} | {max(count(rank) for rank, _ in jobs.most_common(3))} | {size / 1e6:.0f}"


def on_many_ranks() -> Iterator[str]:
    yield "| ranks | call | messages on rank 0 | on the busiest relay | MB |"
    yield "|---|---|---|---|---|"
    for layout in LAYOUTS:
        tiling, levels = even_tiling(*layout), len(GRID.levels)
        team: Any = SimpleNamespace(threads=None, rank=0)
        coarse = CoarseGrid(team, tiling, sample_points(Square(GRID, 35e3)), levels)
        read, written = coarse.variable(""), coarse.stored("", None)[0]
        modes: dict[str, Stored] = {}
        for name in ("t", "qv"):
            lattice = lattice_of(name)
            patches = patches_of(tiling, lattice)
            lines, length = (
                plan_pencils(lattice, patches, 0).modes,
                2 * Matern.stages * lattice.z.size,
            )
            boxes = boxes_of(*map(tuple, lines.T), (0, length))
            modes[name] = (lattice.y.size, lattice.x_modes, length), boxes
        scaling = (levels, GRID.ny, GRID.nx), tiling.tiles
        for call, variables, reads in [
            ("replaying an entry of qv", [(read.shape, read.boxes)], True),
            ("recording it", [(written.shape, written.boxes)], False),
            ("a save, defaults", [modes["t"]] * 3, False),
            ("a save, with qv", [*[modes["t"]] * 3, modes["qv"], scaling], False),
        ]:
            yield f"| {len(tiling.tiles)} | {call} | {messages(variables, reads=reads)} |"
