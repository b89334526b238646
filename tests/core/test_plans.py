"""Communication plans, for many ranks, without starting them."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ampt import AmptError
from ampt._interpolation import patch_boxes
from ampt._parallel.boxes import boxes_of, plan_transfer, share
from ampt._parallel.tiling import Tiling
from ampt._patterns.generator import lattice_positions
from ampt._patterns.lattice import choose_lattice
from ampt._patterns.pencils import plan_pencils
from ampt._scaling.window import Window
from support import weather


def regular(grid, across, up):
    row, column = np.divmod(np.arange(across * up), across)
    return Tiling(
        grid.nx, grid.ny, boxes_of(share(grid.ny, up, row), share(grid.nx, across, column)), 0
    )


def plans(grid, tiling, ranks, length=50e3, height=3e3):
    lattice = choose_lattice(grid, length, height, "height")
    positions = (partial(lattice_positions, axis) for axis in (lattice.x, lattice.y))
    patches = patch_boxes(tiling, *positions, lattice.levels)
    return lattice, [plan_pencils(lattice, patches, rank) for rank in ranks]


def transfers(plan):
    return [plan.to_y_lines, plan.to_x_lines, *plan.to_patches]


def size(index):
    return np.prod([part.stop - part.start for part in index[1:]])


@pytest.mark.parametrize("height", [3e3, 0])
@pytest.mark.parametrize(("across", "up"), [(1, 2), (7, 1), (5, 4), (29, 3)])
def test_every_send_meets_a_receive_and_every_target_is_filled(across, up, height):
    grid = weather.grid()
    _, all_plans = plans(grid, regular(grid, across, up), range(across * up), height=height)
    for stage in zip(*map(transfers, all_plans), strict=True):
        sent = {(a, b): size(part) for a, own in enumerate(stage) for b, part in own.sends}
        assert sent == {
            (a, b): size(part) for b, own in enumerate(stage) for a, part in own.receives
        }
        for own in stage:
            filled = np.zeros(own.shape, int)
            for _, part in own.receives:
                filled[part] += 1
            assert np.all(filled == 1)


@pytest.mark.parametrize("ranks", [2, 3, 12])
def test_no_rank_holds_a_whole_spectrum_or_field(ranks):
    grid = weather.grid()
    lattice, all_plans = plans(grid, regular(grid, 1, ranks), range(ranks))
    lines = (all_plans[0].modes[:, 1] - all_plans[0].modes[:, 0]).prod(axis=1)
    assert lines.sum() == lattice.x_modes * lattice.y.size
    assert lines.max() < 1.3 * lines.sum() / ranks
    assert all(plan.to_y_lines.shape[1] < lattice.levels for plan in all_plans)


@pytest.mark.parametrize(("length", "height"), [(50e3, 3e3), (35e3, 0), (500e3, 0)])
def test_on_ten_thousand_ranks_each_talks_to_few(length, height):
    grid = weather.grid(1158, 774, 2200.0, 2200.0, np.linspace(22e3, 10, 80))
    _, some = plans(grid, regular(grid, 125, 80), [0, 4999, 5000, 9999], length, height)
    assert max(sum(len(t.sends) + len(t.receives) for t in transfers(plan)) for plan in some) < 600


@pytest.mark.parametrize("half_width", [2000.0, 7e3, 20e3])
def test_a_window_reaches_the_tiles_it_needs_and_no_others(half_width):
    grid = weather.grid()
    tiling, window = regular(grid, 9, 5), Window(grid, half_width)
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
