"""The real communication plans of an operational grid, computed without starting its ranks."""

from collections.abc import Iterator
from math import prod
from time import thread_time

import numpy as np
from harness import grid

from ampt._geometry.lattice import Lattice
from ampt._geometry.regular.geometry import RegularGeometry
from ampt._geometry.regular.means import levels_per_batch
from ampt._geometry.regular.sampler import patch_boxes
from ampt._geometry.regular.tiling import Tiling
from ampt._geometry.regular.window import Square
from ampt._parallel.boxes import Boxes, boxes_of, plan_transfer, share
from ampt._parallel.team import Team
from ampt._patterns.pencils import plan_pencils, redistributions, worker_grid
from ampt._patterns.scales import choose_lattice
from ampt._plan import Scales

GRID = grid((1158, 774, 80))
LAYOUTS = [(40, 25), (125, 80)]
PATTERNS = {"t": (50e3, 3e3), "qv": (35e3, 2e3), "w_so": (35e3, 0), "SPPT": (500e3, 0)}


def traffic(moves: list[tuple[Boxes, Boxes]], sizes: list[int]) -> tuple[int, int]:
    """The most messages, and the most bytes, that any rank sends and receives."""
    messages, volume = traffic_by_rank(moves, sizes).max(axis=0).tolist()
    return messages, volume


def traffic_by_rank(moves: list[tuple[Boxes, Boxes]], sizes: list[int]) -> np.ndarray:
    totals = np.zeros((len(moves[0][0]), 2), int)
    for (held, wanted), size in zip(moves, sizes, strict=False):
        for rank in np.flatnonzero(held.any(axis=(1, 2))).tolist():
            for other, (_, *part) in plan_transfer(held, wanted, rank).sends:
                if other != rank:
                    totals[[rank, other]] += 1, size * prod(p.stop - p.start for p in part)
    return totals


def points(boxes: Boxes) -> np.ndarray:
    return (boxes[:, 1] - boxes[:, 0]).prod(axis=1)


def even_tiling(across: int, up: int) -> Tiling:
    row, column = np.divmod(np.arange(across * up), across)
    tiles = boxes_of(share(GRID.ny, up, row), share(GRID.nx, across, column))
    return Tiling(GRID.nx, GRID.ny, tiles, 0)


def lattice_of(name: str) -> Lattice:
    return choose_lattice(RegularGeometry(Team(None), GRID), Scales(*PATTERNS[name], 1), "height")


def patches_of(tiling: Tiling, lattice: Lattice) -> Boxes:
    return patch_boxes(tiling, lattice.x.positions, lattice.y.positions, lattice.levels)


def rows(across: int, up: int) -> Iterator[str]:
    ranks, levels, tiling = across * up, len(GRID.levels), even_tiling(across, up)
    tiles = tiling.tiles
    for name in PATTERNS:
        lattice = lattice_of(name)
        started = thread_time()
        patches = patches_of(tiling, lattice)
        plan = plan_pencils(lattice, patches, 0)
        seconds = thread_time() - started
        moves, sizes = redistributions(lattice, patches), [8, 8, 4, 4]
        messages, volume = traffic(moves, sizes)
        # Modes, and the dearest exchange: source and target, each with its message buffers.
        buffers = [2 * n * (points(a) + points(b)) for (a, b), n in zip(moves, sizes, strict=True)]
        memory = (24 * lattice.z.size * points(plan.modes) + np.max(buffers, axis=0)).max()
        yield (
            f"| {ranks} | pattern of {name} | {prod(worker_grid(lattice, ranks))} | {messages} | "
            f"{volume / 1e3:.0f} | {memory / 1e3:.0f} | {1e3 * seconds:.1f} |"
        )
    started = thread_time()
    halos = Square(GRID, 35e3).halos(tiling)
    plan_transfer(tiles, halos, 0)
    seconds = thread_time() - started
    batch = min(levels, levels_per_batch(halos))
    messages, volume = traffic([(tiles, halos)], [8 * levels])
    yield (
        f"| {ranks} | window of qv | {ranks} | {messages * -(-levels // batch)} | "
        f"{volume / 1e3:.0f} | {3 * 8 * batch * points(halos).max() / 1e3:.0f} | "
        f"{1e3 * seconds:.1f} |"
    )


def table() -> Iterator[str]:
    yield "| ranks | one renewal | workers | messages | kB moved | kB held | planning, ms |"
    yield "|---|---|---|---|---|---|---|"
    for layout in LAYOUTS:
        yield from rows(*layout)
