"""Rank 0 reads and writes an array a slab at a time. This takes each to and from the other ranks.

The ranks form groups of about √ranks, and one of each group relays for the others. So no rank
exchanges with all. The groups follow the ranks' numbers, and ask nothing of how their parts lie.
"""

import math
from collections.abc import Iterator

import numpy as np

from ampt._base import Array, Integers
from ampt._parallel import Team
from ampt._parallel.boxes import Boxes, Transfer, box_shape, boxes_of, is_empty, plan_transfer

_MOST_POINTS = 1 << 20
_FEWEST_SLABS = 4
_MOST_RANKS_WITHOUT_RELAYS = 4


def slabs(shape: tuple[int, ...]) -> Iterator[Integers]:
    """Boxes that follow one another in the file, so that no block of the disk is visited twice."""
    points = max(shape[-1], min(_MOST_POINTS, math.prod(shape) // _FEWEST_SLABS))
    axis = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= points)
    step = points // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(shape[:axis]):
        for start in range(0, shape[axis], step):
            first = [*outer, start, *[0] * len(shape[axis + 1 :])]
            end = [*(i + 1 for i in outer), min(shape[axis], start + step), *shape[axis + 1 :]]
            yield np.array([first, end], np.int64)


def over_all_axes(boxes: Boxes, shape: tuple[int, ...]) -> Boxes:
    """Boxes of the last axes, each extended over the whole of the axes before them."""
    leading = np.array(shape[: len(shape) - boxes.shape[2]], np.int64)
    whole = np.broadcast_to([0 * leading, leading], (len(boxes), 2, len(leading)))
    return np.concatenate([whole, boxes], axis=2)


def on_first_rank(box: Integers, ranks: int) -> Boxes:
    boxes = np.zeros((ranks, *box.shape), np.int64)
    boxes[0] = box
    return boxes


def index_of(box: Integers) -> tuple[slice, ...]:
    return tuple(map(slice, *box.tolist()))


def relay_of(parts: Boxes) -> Integers:
    """Each rank's relay, or -1 where it has no part. A group's last rank spares rank 0 the job."""
    ranks, members = len(parts), np.flatnonzero(~is_empty(parts))
    size = math.isqrt(ranks) if ranks > _MOST_RANKS_WITHOUT_RELAYS else 1
    relays = np.full(ranks, -1)
    last = (np.arange(len(members)) // size + 1) * size - 1
    relays[members] = members[np.minimum(last, len(members) - 1)]
    return relays


def plan_scatter(slab: Integers, parts: Boxes, rank: int) -> list[Transfer]:
    """A relay gets the box around its group's parts. They may overlap, and that travels once."""
    relays = relay_of(parts)
    members = np.flatnonzero(relays >= 0)
    leaders, firsts = np.unique(relays[members], return_index=True)
    around = np.zeros_like(parts)
    around[leaders, 0] = np.minimum.reduceat(parts[members, 0], firsts)
    around[leaders, 1] = np.maximum.reduceat(parts[members, 1], firsts)
    own_group = (relays == relays[rank])[:, None, None]
    return [
        plan_transfer(on_first_rank(slab, len(parts)), around, rank),
        plan_transfer(around * own_group, parts * own_group, rank),
    ]


def plan_gather(parts: Boxes, rank: int) -> list[Transfer]:
    """The parts travel flat, one after another, since a group's need not fill a box."""
    relays, sizes = relay_of(parts), _sizes(parts)
    ends, group_sizes = sizes.cumsum(), np.zeros_like(sizes)
    np.add.at(group_sizes, relays, sizes)
    groups = boxes_of((ends - group_sizes, ends))
    return [
        plan_transfer(boxes_of((ends - sizes, ends)), groups, rank),
        plan_transfer(groups, on_first_rank(np.array([[0], [ends[-1]]]), len(parts)), rank),
    ]


def scatter(team: Team, slab: Integers, parts: Boxes, values: Array) -> Array:
    """This rank's part of rank 0's `values`."""
    for transfer in plan_scatter(slab, parts, team.rank):
        values = team.move(transfer, values)
    return values


def gather(team: Team, slab: Integers, parts: Boxes, own: Array) -> Array:
    """On rank 0 the whole slab, from each rank's `own` part."""
    flat = own.ravel()
    for transfer in plan_gather(parts, team.rank):
        flat = team.move(transfer, flat)
    if team.rank != 0:
        return flat
    whole, parts = np.empty(box_shape(slab), own.dtype), parts[~is_empty(parts)] - slab[0]
    for part, values in zip(parts, np.split(flat, _sizes(parts).cumsum()), strict=False):
        whole[index_of(part)] = values.reshape(box_shape(part))
    return whole


def _sizes(parts: Boxes) -> Integers:
    return np.asarray((parts[:, 1] - parts[:, 0]).prod(axis=1))
