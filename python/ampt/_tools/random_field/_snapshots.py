"""From any times to the snapshots of a pattern, which come at one interval."""

import math
from itertools import count

import numpy as np

from ampt._base import Doubles, Integers

_MEMORY = 10  # time scales, after which the correlation is below 0.001
# A time may move by this share of the time scale, which changes a correlation by up to 0.011,
_SHIFT = 1 / 128
# and by this share of the mean gap, so that a slow pattern does not move in jumps.
_SHIFT_IN_GAPS = 1 / 32


def plan_snapshots(times: Doubles, time_scale: float) -> tuple[float, Integers]:
    """The interval, and the snapshot for each of the sorted, distinct `times`.

    The step over an interval is exact, so the longest that fits them all is the cheapest.
    """
    memory = _MEMORY * time_scale
    gaps = np.diff(times)
    is_long = gaps >= memory
    if is_long.all():
        return memory, np.arange(len(times))
    # Each run of times that remember each other counts from its own first.
    runs = np.split(times, np.flatnonzero(is_long) + 1)
    elapsed = np.concatenate([run - run[0] for run in runs])
    shift = min(_SHIFT * time_scale, _SHIFT_IN_GAPS * np.minimum(gaps, memory).mean())
    for parts in count(1):
        interval = max(float(gaps.min()) / parts, 2 * shift)
        snapshots = np.rint(elapsed / interval).astype(np.int64)
        if interval <= 2 * shift or abs(snapshots * interval - elapsed).max() <= shift:
            break
    steps = np.where(is_long, math.ceil(memory / interval), np.diff(snapshots))
    return interval, np.append(0, np.cumsum(steps))
