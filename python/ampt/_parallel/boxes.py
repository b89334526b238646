"""Plans for moving an array from one distribution over the ranks to another.

A distribution gives each rank one box. Planning is arithmetic on all ranks' boxes, so it takes
time in proportion to their number, and no communication.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ampt._base import Array, Integers

Boxes = Integers  # [rank, (start, stop), axis]
Span = tuple[Integers | int, Integers | int]
Piece = tuple[int, Any]  # the other rank, and the index of the part in our array


class Transfer(NamedTuple):
    """One rank's part in a redistribution. Its own piece appears in both lists."""

    shape: tuple[int, ...]
    sends: list[Piece]
    receives: list[Piece]


def boxes_of(*spans: Span) -> Boxes:
    """Boxes from one (start, stop) for each axis. A box that is empty becomes all zeros."""
    ends = np.broadcast_arrays(*(np.atleast_1d(end) for span in spans for end in span))
    boxes = np.array(ends, dtype=np.int64).reshape(len(spans), 2, -1).transpose(2, 1, 0).copy()
    boxes[is_empty(boxes)] = 0
    return boxes


def is_empty(boxes: Boxes) -> Array:
    return np.asarray((boxes[:, 1] <= boxes[:, 0]).any(axis=1))


def share(length: int, parts: int, part: Integers) -> Span:
    """The given ones of `parts` nearly equal shares of range(length)."""
    return part * length // parts, (part + 1) * length // parts


def box_shape(box: Integers) -> tuple[int, ...]:
    return tuple((box[1] - box[0]).tolist())


def plan_transfer(held: Boxes, wanted: Boxes, rank: int, periods: Sequence[int] = (0,)) -> Transfer:
    """Along an axis with a period, a wanted box may reach up to one period beyond either end."""
    transfer = Transfer(box_shape(wanted[rank]), [], [])
    for shift in product(*(sorted({-period, 0, period}) for period in periods)):
        transfer.sends.extend(_overlaps(held[rank] + shift, wanted))
        transfer.receives.extend(_overlaps(wanted[rank] - shift, held))
    return transfer


def _overlaps(own: Integers, others: Boxes) -> list[Piece]:
    if (own[1] <= own[0]).any():
        return []
    ranks = np.arange(len(others))
    for axis, (start, stop) in enumerate(own.T.tolist()):
        spans = others[:, :, axis] if axis == 0 else others[ranks, :, axis]
        ranks = ranks[(spans[:, 0] < stop) & (spans[:, 1] > start)]
    starts, stops = (np.clip(others[ranks], own[0], own[1]) - own[0]).transpose(1, 0, 2).tolist()
    return [
        (rank, (..., *map(slice, first, last)))
        for rank, first, last in zip(ranks.tolist(), starts, stops, strict=True)
        if all(map(int.__lt__, first, last))
    ]
