"""Means over a window around scattered columns.

The columns are summed into bins, the bins over each node's window, and the means are interpolated
back. The scaling is the sampler's patch, [node, level], so files hold it exactly.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from ampt._base import Array, Doubles, Integers, Singles
from ampt._geometry.charts import Bins, Pair
from ampt._geometry.point_sampler import PointSampler, Strips
from ampt._parallel import Team, is_empty, plan_transfer
from ampt._parallel.exact_sums import level_units, quantise
from ampt._storage import SharedFile, Stored, Variable

_BATCH_POINTS = 2**17  # levels are summed a few at a time, to bound the memory


class BinnedWindow:
    """`coordinates` are on the chart, for the columns that are `owned`."""

    def __init__(
        self, team: Team, bins: Bins, owned: Array, coordinates: Pair, weights: Doubles
    ) -> None:
        self._team, self._bins, self._shape = team, bins, owned.shape
        rows, columns = shape = bins.y.total, bins.x.total
        x, y = coordinates[0] * bins.x.step, coordinates[1] * bins.y.step
        self._sampler = PointSampler(team, (rows, 1, columns), owned, x, y)
        self.nodes = self._sampler.nodes

        nearest = np.rint(y).astype(int) % rows * columns + np.rint(x).astype(int) % columns
        order = np.argsort(nearest, kind="stable")
        nodes, self._starts = np.unique(nearest[order], return_index=True)
        self._columns = tuple(index[order] for index in np.nonzero(owned))  # bin after bin
        self._weights, self._into_bins = weights[self._columns], Strips(team, shape, nodes)

        strips, spanned = self._into_bins.boxes(1), bins.reach.shape[1]
        self._rows = range(*strips[team.rank, :, 0])
        halos = strips[:, :, :1] + np.array([[-(spanned // 2)], [(spanned - 1) // 2]])
        halos[is_empty(strips)] = 0
        self._first_row = int(halos[team.rank, 0, 0])
        halos = halos if bins.y.wraps else np.clip(halos, 0, rows)
        self._halo = slice(*halos[team.rank, :, 0] - self._first_row)
        self._exchange = plan_transfer(strips[:, :, :1], halos, team.rank, [rows * bins.y.wraps])
        most, self._total = team.maximum(np.array([len(x)]))[0], team.sum(np.array([len(x)]))[0]
        self._batch = max(
            1, _BATCH_POINTS // int(max(most, (rows // team.size + spanned) * columns))
        )

    def means(
        self, tendency: Array, maxima: Doubles, counted: Array | None, reuse: Singles | None
    ) -> Singles:
        """𝒫 = the mean of |tendency| by area, over the counted columns of the window."""
        units, weight_unit = (level_units(most, int(self._total)) for most in (maxima, np.ones(1)))
        parts, used, area = [], None, None
        for start in range(0, len(units), self._batch):
            levels = slice(start, start + self._batch)
            if area is None or (counted is not None and start < counted.shape[2]):
                used = None if counted is None else self._in_order(counted[:, :, levels])
                shares = quantise(self._weights, weight_unit, None) * (1 if used is None else used)
                area = np.maximum(1, self._summed(shares))
            values = self._in_order(tendency[:, :, levels])
            sums = self._summed(quantise(values, units[levels], used, self._weights))
            means = (sums / area * (units[levels] / weight_unit)[:, None]).astype(np.float32)
            parts.append(self._sampler.collect(means, values.shape[1]))
        return np.concatenate(parts, axis=1, out=reuse)

    def at_columns(self, scaling: Singles) -> Singles:
        out = np.empty((*self._shape[::-1], scaling.shape[1]), np.float32).transpose(1, 0, 2)
        self._sampler(scaling, out)
        return out

    def stored(self, name: str, levels: dict[str, int], scaling: Singles) -> Stored:
        return self.variable(name, levels), self._sampler.spread(scaling)

    def load(self, file: SharedFile, name: str, levels: dict[str, int]) -> Singles:
        return self.unpack(file.read(self.variable(name, levels)), *levels.values())

    def samples(self) -> dict[str, Any]:
        return {"bins along x": self._bins.x.total, "bins along y": self._bins.y.total}

    def coarse(self, samples: dict[str, Any], levels: int) -> "_Recorded":
        return _Recorded(self, levels)

    def warnings(self, name: str) -> Iterator[str]:
        return iter(())

    def variable(self, name: str, levels: dict[str, int]) -> Variable:
        dimensions = {f"{name}.y": self._bins.y.total, **levels, f"{name}.x": self._bins.x.total}
        return Variable(name, dimensions, "f4", self._into_bins.boxes(*levels.values()))

    def unpack(self, strip: Singles, levels: int) -> Singles:
        return self._sampler.collect(strip, levels)

    def _in_order(self, values: Array) -> Array:
        """[column, level], bin after bin."""
        return np.asarray(values[self._columns])

    def _summed(self, values: Integers) -> Integers:
        """From [column, level] to the sums over the windows of this rank's strip, [y, level, x]."""
        in_bins = np.add.reduceat(values, self._starts) if len(values) else values
        strip = self._into_bins.spread(in_bins, add=True)
        # Rows go last, which is the axis that `move` redistributes.
        shape = (values.shape[1], self._bins.x.total, len(self._rows))
        near = self._team.move(self._exchange, strip.transpose(1, 2, 0).reshape(shape))
        if not self._rows:
            return np.zeros((0, *shape[:2]), np.int64)
        table = np.zeros((len(self._rows) + self._bins.reach.shape[1] - 1, *shape[:2]), np.int64)
        table[self._halo] = near.transpose(2, 0, 1)
        reach = self._bins.reach[self._rows.start : self._rows.stop]
        return _window_sums(table, reach, wraps=self._bins.x.wraps)


def _window_sums(table: Integers, reach: Integers, *, wraps: bool) -> Integers:
    """`table` is [y, level, x], with the rows that the windows span on both sides.

    A window is one stretch of each of its rows, whose sum is a difference of two running sums.
    """
    count = table.shape[2]
    margin = int(min(reach.max(), count // 2 if wraps else count))
    padded = np.pad(table, ((0, 0), (0, 0), (margin + 1, margin)), "wrap" if wraps else "constant")
    running = np.cumsum(padded, axis=2, out=padded)
    sums = np.zeros((len(reach), *table.shape[1:]), np.int64)
    for offset, halves in enumerate(np.minimum(reach, margin).T.tolist()):
        row = 0
        for half, equal_rows in groupby(halves):
            first, row = row, row + len(list(equal_rows))
            if half >= 0:
                east = min(half, (count - 1) // 2) if wraps else half  # each bin counts once
                rows = running[first + offset : row + offset]
                sums[first:row] += rows[:, :, margin + 1 + east :][:, :, :count]
                sums[first:row] -= rows[:, :, margin - half :][:, :, :count]
    return sums


class _Recorded:
    """A record holds the nodes themselves, so it loses nothing."""

    def __init__(self, window: BinnedWindow, levels: int) -> None:
        self._window, self._levels = window, levels

    def stored(self, name: str, scaling: Singles | None) -> Stored:
        if scaling is None:
            scaling = np.zeros((self._window.nodes, self._levels), np.float32)
        return self._window.stored(f"scaling.{name}", {f"{name}.level": self._levels}, scaling)

    def variable(self, name: str) -> Variable:
        return self._window.variable(f"scaling.{name}", {f"{name}.level": self._levels})

    def unpack(self, values: Singles) -> Singles:
        return self._window.unpack(values, self._levels)

    def squared_error(self, scaling: Singles) -> Doubles:
        return np.zeros(2)
