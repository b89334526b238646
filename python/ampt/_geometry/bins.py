"""Bins: the cells around the nodes of a regular grid, in which a window's sums are taken."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ampt._base import Doubles, Integers

_MOST_BINS_EACH_SIDE = 8  # 17 across a window
_SMALLEST_BIN = 0.7  # of the grid spacing. Smaller ones would be mostly empty


class Nodes(NamedTuple):
    total: int
    step: float  # nodes in a unit of the chart's coordinate
    wraps: bool


class Bins(NamedTuple):
    """They are numbered along rows, and nothing here has their number's size.

    A window spans `spanned` rows. `reach(rows)[row, n]` says how many bins that of a node in `row`
    takes on either side, in the n-th of those. It is negative for none.
    """

    x: Nodes
    y: Nodes
    spanned: int
    reach: Callable[[Integers], Integers]

    @property
    def shape(self) -> tuple[int, int]:
        return self.y.total, self.x.total

    def positions(self, coordinates: tuple[Doubles, Doubles]) -> tuple[Doubles, Doubles]:
        """In nodes."""
        return coordinates[0] * self.x.step, coordinates[1] * self.y.step

    def nearest(self, coordinates: tuple[Doubles, Doubles]) -> Integers:
        x, y = (np.rint(position).astype(np.int64) for position in self.positions(coordinates))
        return np.asarray(y % self.y.total * self.x.total + x % self.x.total)

    def rows_that_read(self, rows: Integers) -> Integers:
        """[row, n]: the row of nodes whose windows have it as their n-th, or else an end row."""
        readers = self._readers(rows)
        return readers % self.y.total if self.y.wraps else readers.clip(0, self.y.total - 1)

    def stretches_that_read(self, bins: Integers) -> Iterator[tuple[Integers, Integers, Integers]]:
        """Indices into `bins`, with the first and the stop of nodes whose windows hold each."""
        count, (row, x) = self.x.total, np.divmod(bins, self.x.total)
        rows, row_index = np.unique(row, return_inverse=True)
        readers = self.rows_that_read(rows)
        exist = self.y.wraps | (readers == self._readers(rows))
        distinct, reader_index = np.unique(readers.ravel(), return_inverse=True)
        reach = self.reach(distinct)[reader_index.reshape(readers.shape), np.arange(self.spanned)]
        for reader, half in zip(readers.T, np.where(exist, reach, -1).T, strict=True):
            west = east = half[row_index]
            if self.x.wraps:  # each bin counts once
                west, east = np.minimum(west, (count - 1) // 2), np.minimum(east, count // 2)
            for shift in (-count, 0, count) if self.x.wraps else (0,):
                first, stop = (
                    np.maximum(x - west + shift, 0),
                    np.minimum(x + east + shift + 1, count),
                )
                index = np.flatnonzero(first < stop)
                start = reader[row_index[index]] * count
                yield index, start + first[index], start + stop[index]

    def _readers(self, rows: Integers) -> Integers:
        return np.asarray(rows[:, None] + self.spanned // 2 - np.arange(self.spanned))


def rectangles(x: Nodes, y: Nodes, across: int, along: int) -> Bins:
    """Windows of so many bins on either side of a node."""
    spanned = min(2 * along + 1, y.total) if y.wraps else 2 * along + 1
    return Bins(x, y, spanned, lambda rows: np.full((len(rows), spanned), across))


def adjoining(x: Nodes, y: Nodes) -> Bins:
    """The smallest windows in which a column's bin counts at all four nodes around it."""
    return rectangles(x, y, 1, 1)


def bin_width(half_width: float, spacing: float) -> float:
    """An odd number of bins spans the window."""
    smallest = _SMALLEST_BIN * spacing
    each_side = min(_MOST_BINS_EACH_SIDE, max(1, math.floor(half_width / smallest - 0.5)))
    return max(half_width / (each_side + 0.5), 0.9 * smallest)


def follows_the_window(half_width: float, spacing: float) -> bool:
    """Whether a finer spacing would give the same bins."""
    return bin_width(half_width, spacing) == half_width / (_MOST_BINS_EACH_SIDE + 0.5)
