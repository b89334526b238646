"""The plans by which a file's slabs reach the ranks, for many ranks, without starting them."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from ampt._geometry.regular.coarse import CoarseGrid, sample_points
from ampt._geometry.regular.window import Square
from ampt._parallel.boxes import box_shape, boxes_of
from ampt._storage.slabs import index_of, over_all_axes, plan_gather, plan_scatter, relay_of, slabs
from support import weather
from support.tilings import even_tiling


def delivered(plans, arrays):
    """Plays the post for all ranks. Each message that is sent must be received."""
    for stage in zip(*plans, strict=True):
        post = {(a, b): arrays[a][part] for a, own in enumerate(stage) for b, part in own.sends}
        arrays = [np.full(own.shape, -1) for own in stage]
        for b, own in enumerate(stage):
            for a, part in own.receives:
                arrays[b][part] = post.pop((a, b))
        assert not post
    return arrays


@pytest.mark.parametrize("ranks", [1, 4, 5, 30])
def test_parts_that_lie_anyhow_arrive_whole(ranks):
    random, slab = np.random.default_rng(ranks), np.array([[2, 0], [9, 11]])
    spans = np.sort(random.integers(0, 12, (2, 2, ranks)), axis=1)
    parts = np.clip(boxes_of(*map(tuple, spans)), *slab)
    values = random.integers(0, 10**9, box_shape(slab))
    own = [values[index_of(part - slab[0])] for part in parts]

    plans = [plan_scatter(slab, parts, rank) for rank in range(ranks)]
    found = delivered(plans, [values, *[None] * (ranks - 1)])
    assert [part.ravel().tolist() for part in found] == [part.ravel().tolist() for part in own]

    flat = [part.ravel() for part in own]
    found = delivered([plan_gather(parts, rank) for rank in range(ranks)], flat)
    assert found[0].tolist() == np.concatenate(flat).tolist()


@pytest.mark.parametrize("direction", ["replay", "record"])
def test_on_ten_thousand_ranks_an_entry_of_qv_and_w_so_takes_under_500_messages(direction):
    grid = weather.grid(1158, 774, 2200.0, 2200.0, np.linspace(22e3, 10, 80))
    tiling, points = even_tiling(grid, 125, 80), sample_points(Square(grid, 35e3))
    work, jobs = [], Counter()
    for levels in (80, 8):
        coarse = CoarseGrid(SimpleNamespace(threads=None, rank=0), tiling, points, levels)
        variable = coarse.variable("") if direction == "replay" else coarse.stored("", None)[0]
        for slab in slabs(variable.shape):
            work.append((slab, np.clip(over_all_axes(variable.boxes, variable.shape), *slab)))
            jobs.update(relay_of(work[-1][1]).tolist())
    del jobs[-1]
    assert jobs.total() > 20_000  # the messages that rank 0 would have without relays

    def messages(rank):
        plans = (
            plan_scatter(slab, parts, rank) if direction == "replay" else plan_gather(parts, rank)
            for slab, parts in work
        )
        return sum(len(t.sends) + len(t.receives) for plan in plans for t in plan)

    busiest_relays = [rank for rank, _ in jobs.most_common(3)]
    assert max(map(messages, [0, *busiest_relays, 5000])) < 500
