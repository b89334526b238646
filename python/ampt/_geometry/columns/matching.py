"""Finds the host's columns among the points of a user's file, which lists them in its own order.

No rank sees all points. Each point goes to the rank that looks after its cell of a fine raster, and
the columns ask there.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from ampt._base import Array, Doubles, Integers
from ampt._geometry.charts import Pair
from ampt._geometry.columns.survey import column_keys, key_homes
from ampt._parallel import Team
from ampt._parallel.points import PointExchange

NOWHERE = -1
_CELL = 8  # tolerances


class Closeness(NamedTuple):
    """Two places are one if neither coordinate differs by more than `tolerance`."""

    tolerance: float
    periods: tuple[float, float]  # 0 for an open axis

    def keys(self, places: Doubles) -> Integers:
        """Of the cells of [point, 2]."""
        cells = []
        for values, period in zip(places.T, self.periods, strict=True):
            count = max(1, period // (_CELL * self.tolerance))
            cell = np.floor(values / (period / count if period else _CELL * self.tolerance))
            cells.append((np.mod(cell, count) if period else cell) + 0.0)
        return column_keys(*cells)

    def distances(self, a: Doubles, b: Doubles) -> Doubles:
        steps = a - b
        for axis, period in enumerate(self.periods):
            steps[:, axis] -= period and period * np.rint(steps[:, axis] / period)
        return np.asarray(abs(steps).max(axis=1))


def find_points(team: Team, close: Closeness, columns: Pair, points: Pair, first: int) -> Integers:
    """For each of this rank's `columns`, the number of the nearest point of all ranks, or NOWHERE.

    This rank's `points` are numbered from `first`. Collective.
    """
    rows = np.column_stack([*points, first + np.arange(len(points[0]))])
    rows = rows[np.isfinite(rows).all(axis=1)]
    corners = product((-close.tolerance, close.tolerance), repeat=2)
    cells = np.sort([close.keys(rows[:, :2] + corner) for corner in corners], axis=0)
    is_new = np.diff(cells, axis=0, prepend=-1) != 0
    _, _, held_keys, held = _sent_home(team, cells[is_new], rows[np.nonzero(is_new)[1]])
    places = np.column_stack(columns)
    exchange, order, keys, asked = _sent_home(team, close.keys(places), places)
    nearest = _nearest(close, keys, asked, held_keys, held)
    answers, found = np.empty((2, len(order)), np.int64)
    ends = np.cumsum([len(part) for part in exchange.asked], dtype=np.int64)
    exchange.from_homes(np.split(nearest, ends)[:-1], answers)
    found[order] = answers
    return np.asarray(found)


def fetch_points(team: Team, numbers: Integers, starts: Integers, own: Array) -> Array:
    """[point, level] for these `numbers`. Each rank has those from its entry of `starts` on, and
    `own` is [level, point]. Collective."""
    wanted, place = np.unique(numbers, return_inverse=True)
    exchange = PointExchange(team, wanted, starts.searchsorted(wanted, side="right") - 1)
    values = np.empty((len(wanted), len(own)), own.dtype)
    exchange.from_homes((own.T[asked - starts[team.rank]] for asked in exchange.asked), values)
    return np.asarray(values[place])


def _sent_home(
    team: Team, keys: Integers, rows: Doubles
) -> tuple[PointExchange, Integers, Integers, Doubles]:
    """The exchange, the order in which the rows left, and the keys and rows that have arrived."""
    order = np.argsort(keys)
    exchange = PointExchange(team, keys[order], key_homes(team, keys[order]))
    arrived = np.concatenate([rows[:0], *exchange.to_homes(rows[order])])
    return exchange, order, np.concatenate([keys[:0], *exchange.asked]), arrived


def _nearest(
    close: Closeness, keys: Integers, places: Doubles, held_keys: Integers, held: Doubles
) -> Integers:
    """`held` is [point, (both coordinates, number)]. The order of their arrival decides nothing."""
    order = np.lexsort((*held.T[::-1], held_keys))
    held_keys, held = held_keys[order], held[order]
    is_first = np.diff(held[:, :2], axis=0, prepend=np.nan).any(axis=1)
    is_first |= np.diff(held_keys, prepend=-1) != 0
    held_keys, held = held_keys[is_first], held[is_first]
    at, stop = (held_keys.searchsorted(keys, side) for side in ("left", "right"))
    found, least = np.full(len(keys), NOWHERE), np.full(len(keys), close.tolerance)
    while (asking := np.flatnonzero(at < stop)).size:
        candidates = held[at[asking]]
        distances = close.distances(places[asking], candidates[:, :2])
        is_nearer = distances < least[asking]
        found[asking[is_nearer]] = candidates[is_nearer, 2]
        least[asking[is_nearer]] = distances[is_nearer]
        at += 1
    return found
