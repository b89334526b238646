"""Cuts an array into the pieces that rank 0 holds, one at a time, as it reads or writes it."""

import math
from collections.abc import Iterator

import numpy as np

from ampt._base import Integers
from ampt._parallel import Boxes

_MOST_POINTS = 1 << 20
_FEWEST_SLABS = 4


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
