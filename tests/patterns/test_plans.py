"""Communication plans, for many ranks, without starting them."""

import numpy as np
import pytest

from ampt._geometry.regular.geometry import RegularGeometry
from ampt._geometry.regular.sampler import patch_boxes
from ampt._parallel.team import Team
from ampt._patterns.pencils import plan_pencils
from ampt._patterns.scales import choose_lattice
from ampt._plan import Scales
from support import weather
from support.tilings import even_tiling


def plans(grid, tiling, ranks, length=50e3, height=3e3):
    lattice = choose_lattice(RegularGeometry(Team(None), grid), Scales(length, height, 1), "height")
    positions = (axis.positions for axis in (lattice.x, lattice.y))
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
    _, all_plans = plans(grid, even_tiling(grid, across, up), range(across * up), height=height)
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
    lattice, all_plans = plans(grid, even_tiling(grid, 1, ranks), range(ranks))
    lines = (all_plans[0].modes[:, 1] - all_plans[0].modes[:, 0]).prod(axis=1)
    assert lines.sum() == lattice.x_modes * lattice.y.size
    assert lines.max() < 1.3 * lines.sum() / ranks
    assert all(plan.to_y_lines.shape[1] < lattice.levels for plan in all_plans)


@pytest.mark.parametrize(("length", "height"), [(50e3, 3e3), (35e3, 0), (500e3, 0)])
def test_on_ten_thousand_ranks_each_talks_to_few(length, height):
    grid = weather.grid(1158, 774, 2200.0, 2200.0, np.linspace(22e3, 10, 80))
    _, some = plans(grid, even_tiling(grid, 125, 80), [0, 4999, 5000, 9999], length, height)
    assert max(sum(len(t.sends) + len(t.receives) for t in transfers(plan)) for plan in some) < 600
