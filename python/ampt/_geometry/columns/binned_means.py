"""Means over the bins around each node of a chart, with the same bits on any partition.

The columns are summed into bins, the bins over each node's window, and the means are interpolated
back. Only bins that hold a column exist, and only nodes beside one. Both are numbered along rows,
and each rank looks after some rows.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ampt._base import Array, Doubles, Integers, Singles
from ampt._base.arrays import empty_aligned
from ampt._base.c_views import pointer
from ampt._geometry.bins import Bins
from ampt._geometry.charts import Pair
from ampt._geometry.point_sampler import PointStencil, home_ranks
from ampt._kernels import ffi, lib
from ampt._parallel import Team
from ampt._parallel.exact_sums import (
    LEVEL_GROUP,
    Summand,
    areas_of,
    bin_sums,
    level_groups,
    level_units,
)
from ampt._parallel.points import PointExchange

Homes = Callable[[Integers], Integers]  # from rows to the ranks that look after them

_BATCH_POINTS = 2**19  # small tiles send all levels in one message, and large ones save memory
_MOST_BANDS = 2**14  # of rows, which are dealt out to the ranks by their columns


class BinnedMeans:
    """`coordinates` are those of the `owned` columns. The `served` among them get a mean: from
    the four nodes around them, or where `snapped` from the nearest.

    A patch is [node, level], on the nodes of the `stencil`. All is collective.
    """

    def __init__(
        self,
        team: Team,
        bins: Bins,
        owned: Array,
        coordinates: Pair,
        weights: Doubles,
        served: Array,
        snapped: Array | bool,
    ) -> None:
        self._team, self._weights, (rows, columns) = team, weights, bins.shape
        x, y = (np.where(snapped, np.rint(at), at) for at in bins.positions(coordinates))
        self.stencil = PointStencil(
            team.threads, bins.shape, served, x[served[owned]], y[served[owned]]
        )
        own, bin_of_column = np.unique(bins.nearest(coordinates), return_inverse=True)
        homes, self._columns = _row_homes(team, rows, own[bin_of_column] // columns)

        away = own[homes(own // columns) != team.rank]
        self._to_homes = PointExchange(team, away, homes(away // columns))
        held = np.union1d(np.setdiff1d(own, away, assume_unique=True), self._to_homes.held)
        lent, readers = _read_elsewhere(bins, held, homes, team.rank)
        self._to_readers = PointExchange(team, lent, readers)
        wanted = self.stencil.nodes
        self._to_askers = PointExchange(team, wanted, homes(wanted // columns))

        # The table of sums has a row for each bin that this rank meets, and one for halos.
        met = np.unique(np.concatenate([own, held, self._to_readers.held]))
        self._slots = np.full((*owned.shape, 1), len(met), np.int32, order="F")
        self._slots[owned] = met.searchsorted(own)[bin_of_column, None]
        self._away, self._lent = met.searchsorted(away), met.searchsorted(lent)
        self._arriving = [met.searchsorted(asked) for asked in self._to_homes.asked]
        self._borrowed = [met.searchsorted(asked) for asked in self._to_readers.asked]
        self._table_rows, self._path = len(met) + 1, _WindowPath(bins, met, self._to_askers.held)
        most, threads = team.maximum(np.array([self._table_rows, team.threads.count])).tolist()
        self._batch: int = max(threads, _BATCH_POINTS // (most * LEVEL_GROUP))
        self._flat_areas: tuple[Array, Doubles] | None = None  # with the mask that they are for

    def on_nodes(
        self, tendency: Array, maxima: Doubles, counted: Array | None, patch: Singles
    ) -> None:
        """The means of |tendency| by area, over the counted columns of each node's window."""
        for levels, find in self._batches(tendency, maxima, counted):
            find(patch[:, levels])

    def at_columns(
        self, tendency: Array, maxima: Doubles, counted: Array | None, out: Singles
    ) -> None:
        """The same, interpolated. There may be four nodes to a column, so few levels are held."""
        for levels, find in self._batches(tendency, maxima, counted):
            patch = np.empty((len(self.stencil.nodes), levels.stop - levels.start), np.float32)
            find(patch)
            self.stencil(patch, out[:, :, levels])

    def _batches(
        self, tendency: Array, maxima: Doubles, counted: Array | None
    ) -> Iterator[tuple[slice, Callable[[Singles], None]]]:
        """Some levels, and the function that fills a patch of those."""
        summand = Summand(tendency, counted, self._weights, self._slots)
        units, area_units = (level_units(m, self._columns) for m in (maxima, np.ones(len(maxima))))
        flat = None if counted is not None and counted.shape[2] > 1 else self._flat(summand)

        def find(batch: list[slice], patch: Singles) -> None:
            is_alone, first = self._team.size == 1, batch[0].start
            means = patch if is_alone else np.empty((self._path.nodes, patch.shape[1]), np.float32)
            areas = self._areas(summand, batch, area_units) if flat is None else [flat] * len(batch)
            tables = self._binned(summand, batch, units)
            parts = [
                (table, area, (units / area_units)[k], means[:, k.start - first : k.stop - first])
                for table, area, k in zip(tables, areas, batch, strict=True)
            ]
            self._team.threads.run(self._path.find_means, parts)
            if not is_alone:
                self._to_askers.from_homes((means[at] for at in self._to_askers.places), patch)

        groups = level_groups(len(units))
        for start in range(0, len(groups), self._batch):
            batch = groups[start : start + self._batch]
            yield slice(batch[0].start, batch[-1].stop), partial(find, batch)

    def _flat(self, summand: Summand) -> Doubles:
        """The windows' areas under a mask that has no levels. Such a mask seldom changes."""
        mask, known = np.array(summand.counted is None or summand.counted), self._flat_areas
        if self._team.anywhere(known is None or not np.array_equal(known[0], mask)) or not known:
            unit = level_units(np.ones(1), self._columns)
            self._flat_areas = known = mask, self._areas(summand, [slice(0, 1)], unit)[0]
        return known[1]

    def _areas(self, summand: Summand, batch: list[slice], units: Doubles) -> list[Doubles]:
        tables = self._binned(areas_of(summand), batch, units)
        return self._team.threads.run(self._path.areas, list(zip(tables, batch, strict=True)))

    def _binned(self, summand: Summand, batch: list[slice], units: Doubles) -> Integers:
        """[group of levels, bin, level], whole for the bins that this rank's windows read."""
        width = LEVEL_GROUP // (1 + (2 * (batch[0].stop - batch[0].start) <= LEVEL_GROUP))
        shape = len(batch), self._table_rows, width
        tables: Integers = empty_aligned(shape, np.int64)  # a bin's sums straddle no cache line
        tables[...] = 0
        parts = list(zip(tables, batch, strict=True))
        self._team.threads.run(lambda part: summand.add_to(*part, units), parts)
        by_bin = tables.swapaxes(0, 1)
        arriving = self._to_homes.to_homes(by_bin[self._away])
        for at, sums in zip(self._arriving, arriving, strict=True):
            by_bin[at] += sums
        borrowed = self._to_readers.to_homes(by_bin[self._lent])
        for at, sums in zip(self._borrowed, borrowed, strict=True):
            by_bin[at] = sums
        return tables


class _WindowPath:
    """One window visits the `nodes` in their order. On each row that reads it, a bin enters the
    window once and leaves it once, so the work does not depend on the nodes between."""

    def __init__(self, bins: Bins, met: Integers, nodes: Integers) -> None:
        self.nodes, turns = len(nodes), [np.zeros(0, np.int64)]
        for index, first, stop in bins.stretches_that_read(met):
            enters, leaves = nodes.searchsorted(first), nodes.searchsorted(stop)
            is_read = enters < leaves
            for turn in (2 * enters[is_read], 2 * leaves[is_read] + 1):
                turns.append(turn << 32 | index[is_read])
        in_order = np.concatenate(turns)
        in_order.sort()
        self._bins = np.pad(in_order.astype(np.int32), (0, lib.WINDOW_LOOKS_AHEAD))
        self._turns = in_order.searchsorted(np.arange(2 * self.nodes + 1) << 32)
        members = self.nodes, pointer(self._turns, "int64_t"), pointer(self._bins, "int32_t")
        self._for_c = ffi.new("window_path *", members)

    def areas(self, part: tuple[Integers, slice]) -> Doubles:
        table, levels = part
        areas = np.empty((self.nodes, levels.stop - levels.start))
        lib.window_areas(self._for_c, bin_sums(table), pointer(areas, "double"), areas.shape[1])
        return areas

    def find_means(self, part: tuple[Integers, Doubles, Doubles, Singles]) -> None:
        table, areas, units, means = part
        sums = self._for_c, bin_sums(table), pointer(areas, "double"), areas.shape[1] > 1
        out = pointer(means, "float"), means.shape[1], means.strides[0] // means.itemsize
        lib.window_means(*sums, pointer(units, "double"), *out)


def fullest_bin(team: Team, bins: Bins, coordinates: Pair) -> int:
    """The most columns of all ranks that any bin holds. Collective."""
    own, counts = np.unique(bins.nearest(coordinates), return_counts=True)
    exchange = PointExchange(team, own, home_ranks(own, bins.shape, team.size))
    totals = exchange.totals(counts)
    return int(team.maximum(np.array([totals.max(initial=0)], np.int64))[0])


def _read_elsewhere(
    bins: Bins, held: Integers, homes: Homes, rank: int
) -> tuple[Integers, Integers]:
    """Each of the `held` bins once for every other rank whose windows read it, and those ranks."""
    rows, row_index = np.unique(held // bins.x.total, return_inverse=True)
    readers = homes(bins.rows_that_read(rows))
    others = np.unique(readers[readers != rank])
    lent = [held[(readers == other).any(axis=1)[row_index]] for other in others]
    return np.concatenate([held[:0], *lent]), others.repeat([len(part) for part in lent])


def _row_homes(team: Team, rows: int, own_rows: Integers) -> tuple[Homes, int]:
    """Also the number of all columns. Collective."""
    bands = min(rows, _MOST_BANDS)
    counts = team.sum(np.bincount(own_rows * bands // rows, minlength=bands))
    total = int(counts.sum())
    ranks = np.minimum((np.cumsum(counts) - counts) * team.size // total, team.size - 1)
    return lambda row: ranks[row * bands // rows], total
