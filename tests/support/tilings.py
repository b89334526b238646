"""Layouts of many ranks, for plans that are computed without starting them."""

import numpy as np

from ampt._geometry.regular.tiling import Tiling
from ampt._parallel.boxes import boxes_of, share


def even_tiling(grid, across, up):
    row, column = np.divmod(np.arange(across * up), across)
    return Tiling(
        grid.nx, grid.ny, boxes_of(share(grid.ny, up, row), share(grid.nx, across, column)), 0
    )
