"""The geometry of scattered columns. Its indices i and j are those of the host's arrays."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ampt._base import AmptError, Array, Doubles, Integers, Singles
from ampt._base.checks import Roughly
from ampt._geometry.charts import Globe
from ampt._geometry.checks import describe_vertical
from ampt._geometry.columns.columns import Columns
from ampt._geometry.columns.survey import column_keys, is_sampled, key_homes, normalised, survey
from ampt._geometry.columns.window import BinnedWindow
from ampt._geometry.lattice import Lattice
from ampt._geometry.placement import Outermost, Placement
from ampt._geometry.point_sampler import lattice_sampler
from ampt._geometry.projection import EARTH_RADIUS
from ampt._geometry.protocol import SAMPLED_COLUMNS, Extent, Sampler, Window
from ampt._parallel import Team, boxes_of
from ampt._parallel.points import PointExchange
from ampt._storage import SharedFile, Stored, Variable


class FileOrder:
    """An order of all columns that no partition changes, for the arrays that a file holds.

    Columns are sorted by their keys, and each rank looks after one range of those. Arrays are
    [column, level] on this rank's own columns, and [level, column] in the file. All is collective.
    """

    def __init__(self, team: Team, keys: Integers) -> None:
        own, self._first, self._place = np.unique(keys, return_index=True, return_inverse=True)
        self._exchange = PointExchange(team, own, key_homes(team, own))
        held = np.unique(np.concatenate([own[:0], *self._exchange.asked]))
        self._asked = [held.searchsorted(asked) for asked in self._exchange.asked]
        counts = team.gather_all(np.array([len(held)]))[:, 0]
        self._held, self._total = len(held), int(counts.sum())
        self._boxes = boxes_of((np.cumsum(counts) - counts, np.cumsum(counts)))

    def variable(self, name: str, levels: dict[str, int], dtype: str) -> Variable:
        return Variable(name, levels | {"column": self._total}, dtype, self._boxes)

    def to_file(self, values: Array) -> Array:
        held = np.zeros((self._held, values.shape[1]), values.dtype)
        parts = self._exchange.to_homes(values[self._first])
        for places, part in zip(self._asked, parts, strict=True):
            held[places] = part
        return held.T

    def from_file(self, held: Array) -> Array:
        values = np.empty((self._exchange.count, len(held)), held.dtype)
        self._exchange.from_homes((held.T[places] for places in self._asked), values)
        return values[self._place]


class ColumnGeometry:
    shape_name = "set of columns"
    has_faces = False

    def __init__(self, team: Team, columns: Columns, parent: Placement | None) -> None:
        self._team, self.levels, self.soil_thickness = team, columns.levels, columns.soil_thickness
        geographic, self.indices = _is_geographic(team, columns), columns.area.ndim
        shared = {"the coordinates": "lon, lat" if geographic else "x, y"}
        self._description: dict[str, Any] = shared | {"period": list(columns.period)}
        self._description["radius"] = None if columns.radius == EARTH_RADIUS else columns.radius
        self._description |= describe_vertical(self.levels, self.soil_thickness)
        team.require_same(self._description)

        self._owned = columns.owned if self.indices == 2 else columns.owned[:, None]
        self.shape = self.kept_shape = (self._owned.shape[0], self._owned.shape[1])
        self.owned = None if self._owned.all() else self._owned[:, :, None]
        self.sections = None if self.owned is None else _rectangles(self._owned)
        given = (columns.lon, columns.lat) if geographic else (columns.x, columns.y)
        first, second = (
            np.zeros(0) if values is None else values[columns.owned] for values in given
        )
        origin = parent.origin if parent else (0.0, 0.0)
        self._places = normalised(first + origin[0], second + origin[1], geographic=geographic)
        area = columns.area[columns.owned]
        if parent and geographic and parent.chart.is_geographic:
            with team.agreeing("init"):
                _require_same_sphere(columns.radius, parent)
        found = survey(
            team, self._places, area, columns.period, columns.radius if geographic else None
        )
        self._survey = found
        self.weights: Doubles | None = self._spread(area / found.largest_area)
        width, label = max(found.chart.size) + found.spacing, str(found.columns)
        self.extent = Extent(found.columns, found.spacing, found.finest_spacing, width, label)

        kind = "columns on the sphere" if isinstance(found.chart, Globe) else "columns"
        self._description |= {"the grid": kind, "the number of columns": found.columns}
        self._description["the fingerprint of their coordinates"] = found.fingerprint
        if parent:
            with team.agreeing("init"):
                parent.require_inside(*self._places, geographic=geographic)
        own = Outermost(found.chart, self.levels, found.columns, found.spacing, self._description)
        margin = math.sqrt(found.largest_area)
        outermost, place = own, ""
        if parent:
            outermost, place = parent.outermost, f"{parent.place}/{found.fingerprint}"
        self.placement = Placement(outermost, found.chart, margin, origin, place)
        self._description["the parent"] = parent and parent.outermost.label

    @cached_property
    def wind_axes(self) -> tuple[Singles, Singles] | None:
        if (east := self.placement.outermost.chart.east(*self._places)) is None:
            return None
        return self._spread(east[0].astype(np.float32)), self._spread(east[1].astype(np.float32))

    def lattice(self, length_scale: float) -> Lattice:
        return self.placement.outermost.chart.lattice(length_scale)

    def sampler(self, lattice: Lattice, correlations: dict[str, float]) -> Sampler:
        chart = self.placement.outermost.chart
        return lattice_sampler(self._team, chart, lattice, correlations, self._owned, self._places)

    def window(self, half_width: float) -> Window | None:
        chart = self.placement.chart
        if not half_width or (bins := chart.bins(half_width, self.extent.spacing)) is None:
            return None
        coordinates = chart.coordinates(*self._places)
        return BinnedWindow(self._team, bins, self._owned, coordinates, np.asarray(self.weights))

    def sample_distances(self) -> tuple[Doubles, Doubles]:
        keys = column_keys(*self._places)
        chosen = is_sampled(keys, self.extent.columns, SAMPLED_COLUMNS)
        rows = np.stack([*self._places, np.asarray(self.weights)[self._owned][:, 0]], axis=1)
        sample = self._team.merged(
            dict(zip(map(str, keys[chosen]), rows[chosen].tolist(), strict=True))
        )
        first, second, weights = np.array([sample[key] for key in sorted(sample)]).T
        return self.placement.chart.distances(first, second), weights

    def describe(self) -> dict[str, Any]:
        return self._description

    def describe_windows(self) -> dict[str, Any]:
        return {"the mean area of a column": Roughly(self.extent.spacing**2)}

    def stored(self, name: str, levels: dict[str, int], values: Array) -> Stored:
        variable = self._file_order.variable(name, levels, values.dtype.str[1:])
        return variable, self._file_order.to_file(values[self._owned])

    def load(self, file: SharedFile, name: str, levels: dict[str, int], dtype: str) -> Array:
        held = file.read(self._file_order.variable(name, levels, dtype))
        return self._spread(self._file_order.from_file(held))

    def with_faces(self, values: Array) -> Array:
        return values

    def locate(self, i: int, j: int, level: int) -> str:
        index = (i, j, level) if self.indices == 2 else (i, level)
        names = "(i, j, level)" if self.indices == 2 else "(column, level)"
        from_one = tuple(np.add(index, 1).tolist())
        return f"this rank's {names} = {from_one} counted from 1, {index} from 0"

    def warnings(self) -> Iterator[str]:
        return self._survey.warnings()

    @cached_property
    def _file_order(self) -> FileOrder:
        return FileOrder(self._team, column_keys(*self._places))

    def _spread(self, values: Array) -> Array:
        """From the own columns to [i, j, level], with 0 at the others."""
        values = values if values.ndim == 2 else values[:, None]
        whole = np.zeros((*self.shape, values.shape[1]), values.dtype, order="F")
        whole[self._owned] = values
        return whole


def _is_geographic(team: Team, columns: Columns) -> bool:
    """A rank that has no coordinates follows the others. Collective."""
    return team.anywhere(columns.lon is not None) and columns.x is None


def _require_same_sphere(radius: float, parent: Placement) -> None:
    if radius != (theirs := parent.outermost.description["radius"] or EARTH_RADIUS):
        raise AmptError(
            f"radius is {radius:.10g} in the nest, but {theirs:.10g} in its parent. Give both the "
            "same."
        )


def _rectangles(owned: Array) -> Integers:
    """Few that cover the true points, as [n, (i_start, i_stop, j_start, j_stop)]."""
    j, i = np.nonzero(np.diff(owned.T.astype(np.int8), prepend=0, append=0))
    runs = np.stack([i[::2], i[1::2], j[::2]], axis=1)
    runs = runs[np.lexsort(runs.T[::-1])]
    goes_on = (np.diff(runs, axis=0, prepend=-2) == (0, 0, 1)).all(axis=1)
    first = np.flatnonzero(~goes_on)
    return np.column_stack([runs[first], runs[first, 2] + np.diff(first, append=len(runs))])
