"""Who holds what at each stage of the pencil FFT. Boxes have the axes (y, level, x).

Workers form a grid of A rows and B columns, and trade only within a row or a column:

    z lines   ky by column,   all levels,        kx by row
    y lines   all ky,         levels by column,  kx by row
    x lines   y by row,       levels by column,  all kx
    relays    y by row,       all levels,        x in parts
    patches   the lattice points that each rank asks for

Without the relays a worker would send a sliver to every rank along its strip of the domain.
Patches that are whole rows need none.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ampt._base import Integers
from ampt._geometry.lattice import Lattice
from ampt._parallel.boxes import Boxes, Span, Transfer, boxes_of, plan_transfer, share

FEWEST_MODES_PER_WORKER = 4096  # below this, messages cost more than the arithmetic saves
MOST_RANKS_WITHOUT_RELAYS = 4


class PencilPlan(NamedTuple):
    workers: tuple[int, int]
    modes: Boxes  # (ky, kx)
    y_line_columns: Integers  # the first and the stop of this rank's kx there
    first_level: int  # of those that it has from there on
    to_y_lines: Transfer
    to_x_lines: Transfer
    to_patches: tuple[Transfer, ...]


def plan_pencils(lattice: Lattice, patches: Boxes, rank: int) -> PencilPlan:
    moves = redistributions(lattice, patches)
    to_y_lines, to_x_lines, *to_patches = (plan_transfer(*move, rank) for move in moves)
    (z_lines, y_lines), workers = moves[0], worker_grid(lattice, len(patches))
    modes, columns = z_lines[:, :, ::2], y_lines[rank, :, 2]
    level = int(y_lines[rank, 0, 1])
    return PencilPlan(workers, modes, columns, level, to_y_lines, to_x_lines, tuple(to_patches))


def redistributions(lattice: Lattice, patches: Boxes) -> list[tuple[Boxes, Boxes]]:
    """What all ranks hold before and after each exchange. The first two move complex numbers."""
    ranks = len(patches)
    rows, columns = worker_grid(lattice, ranks)
    row, column = np.divmod(np.arange(rows * columns), columns)
    kx, y = share(lattice.x_modes, rows, row), share(lattice.y.kept, rows, row)
    ky, levels = share(lattice.y_modes, columns, column), share(lattice.levels, columns, column)
    all_levels = (0, lattice.levels)

    def spread(*spans: Span) -> Boxes:
        """Evenly over the ranks, and so over the nodes. Rank 0 gets the first."""
        boxes = boxes_of(*spans)
        placed = np.zeros((ranks, *boxes.shape[1:]), np.int64)
        placed[np.arange(len(boxes)) * ranks // len(boxes)] = boxes
        return placed

    stops = [spread(y, levels, (0, lattice.x.kept)), patches]
    are_rows = np.isin(patches[:, 1, 2] - patches[:, 0, 2], (0, lattice.x.kept)).all()
    if ranks > MOST_RANKS_WITHOUT_RELAYS and not are_rows:
        parts = min(lattice.x.kept, max(columns, math.isqrt(ranks // rows)))
        row, part = np.divmod(np.arange(rows * parts), parts)
        relay_x = share(lattice.x.kept, parts, part)
        stops.insert(1, spread(share(lattice.y.kept, rows, row), all_levels, relay_x))
    return [
        (spread(ky, all_levels, kx), spread((0, lattice.y_modes), levels, kx)),
        (spread((0, lattice.y.kept), levels, kx), spread(y, levels, (0, lattice.x_modes))),
        *pairwise(stops),
    ]


def worker_grid(lattice: Lattice, ranks: int) -> tuple[int, int]:
    """As square as the lattice allows, with no worker left empty at any stage."""
    workers = min(ranks, max(2, lattice.modes // FEWEST_MODES_PER_WORKER))
    most_rows, most_columns = (
        min(lattice.x_modes, lattice.y.kept),
        min(lattice.y_modes, lattice.levels),
    )
    rows = min(most_rows, max(math.isqrt(workers), workers // most_columns))
    return rows, min(most_columns, workers // rows)
