"""Tiles, and what their windows reach."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ampt import AmptError
from ampt._geometry.regular.tiling import Tiling
from ampt._geometry.regular.window import Square
from ampt._parallel.boxes import boxes_of, plan_transfer
from support import weather
from support.tilings import even_tiling


@pytest.mark.parametrize("half_width", [2000.0, 7e3, 20e3])
def test_a_window_reaches_the_tiles_it_needs_and_no_others(half_width):
    grid = weather.grid()
    tiling, window = even_tiling(grid, 9, 5), Square(grid, half_width)
    halos, (i, j) = window.halos(tiling), np.indices((grid.nx, grid.ny))
    edge = np.minimum(np.minimum(i, i[::-1]) * grid.dx, np.minimum(j, j[:, ::-1]) * grid.dy)
    for rank, ((south, west), (north, east)) in enumerate(tiling.with_faces):
        read = np.zeros((grid.nx, grid.ny), bool)
        for x, y in np.argwhere((i >= west) & (i < east) & (j >= south) & (j < north)):
            distance = np.maximum(np.abs(i - x) * grid.dx, np.abs(j - y) * grid.dy)
            read |= (distance < half_width) & (distance <= edge[x, y])
        least_box = [[j[read].min(), i[read].min()], [j[read].max() + 1, i[read].max() + 1]]
        assert halos[rank].tolist() == least_box
        sources = [other for other, _ in plan_transfer(tiling.tiles, halos, rank).receives]
        assert len(sources) < len(halos) or half_width == 20e3


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 4), min_size=1, max_size=4), st.booleans())
def test_the_cover_check_agrees_with_counting(ends, fill_gaps):
    count = np.zeros((4, 4), int)
    for south, north, west, east in ends:
        count[south:north, west:east] += 1
    if fill_gaps:
        ends = ends + [(y, y + 1, x, x + 1) for y, x in np.argwhere(count == 0)]
        count[count == 0] = 1
    south, north, west, east = np.array(ends).T
    tiling = Tiling(4, 4, boxes_of((south, north), (west, east)), 0)
    if np.all(count == 1):
        tiling.check_cover()
    else:
        y, x = np.argwhere(count != 1)[0]
        kind = "overlap" if count[y, x] else "gap"
        with pytest.raises(AmptError, match=f"{kind}.*x = {x + 1}, y = {y + 1} "):
            tiling.check_cover()
