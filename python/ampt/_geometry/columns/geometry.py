"""The geometry of scattered columns. Its indices i and j are those of the host's arrays."""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import numpy as np

from ampt._base import AmptError, Array, Doubles, Integers, Singles
from ampt._base.checks import Roughly
from ampt._geometry.charts import Globe
from ampt._geometry.checks import describe_vertical
from ampt._geometry.columns.columns import Columns
from ampt._geometry.columns.file_order import FileOrder, at_owned
from ampt._geometry.columns.matching import NOWHERE, Closeness, fetch_points, find_points
from ampt._geometry.columns.survey import column_keys, is_sampled, normalised, survey
from ampt._geometry.columns.window import Mesh, column_window
from ampt._geometry.lattice import Lattice
from ampt._geometry.placement import Outermost, Placement
from ampt._geometry.point_sampler import lattice_sampler
from ampt._geometry.projection import EARTH_RADIUS
from ampt._geometry.protocol import SAMPLED_COLUMNS, Extent, Sampler, UsersField, Window
from ampt._parallel import Team, boxes_of
from ampt._parallel.boxes import share
from ampt._storage import SharedFile, Stored

_REAL32_ERROR = 2.5e-7  # relative, of two numbers that have each been rounded twice
_NEGLIGIBLE_SHIFT = 0.01  # of the finest spacing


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
        origin, owned = parent.origin if parent else (0.0, 0.0), self._owned
        places = normalised(first + origin[0], second + origin[1], geographic=geographic)
        self._places = places
        self._file_order = cache(lambda: FileOrder(team, owned, column_keys(*places)))
        area = columns.area[columns.owned]
        if parent and geographic and parent.chart.is_geographic:
            with team.agreeing("init"):
                _require_same_sphere(columns.radius, parent)
        found = survey(
            team, self._places, area, columns.period, columns.radius if geographic else None
        )
        self._survey = found
        self.weights: Doubles | None = at_owned(owned, area / found.largest_area)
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
        x, y = (at_owned(self._owned, part.astype(np.float32)) for part in east)
        return x, y

    def lattice(self, length_scale: float, shortest_wave: float = 0.0) -> Lattice:
        return self.placement.outermost.chart.lattice(length_scale, shortest_wave)

    def sampler(self, lattice: Lattice, correlations: dict[str, float]) -> Sampler:
        chart = self.placement.outermost.chart
        return lattice_sampler(self._team, chart, lattice, correlations, self._owned, self._places)

    def window(self, half_width: float) -> Window | None:
        if not half_width:
            return None
        coordinates, weights = (
            self.placement.chart.coordinates(*self._places),
            np.asarray(self.weights),
        )
        mesh = Mesh(self._team, self._survey, self._owned, coordinates, weights, self._file_order)
        return column_window(mesh, half_width)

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
        return self._file_order().stored(name, levels, values)

    def load(self, file: SharedFile, name: str, levels: dict[str, int], dtype: str) -> Array:
        order = self._file_order()
        return order.unpack(file.read(order.variable(name, levels, dtype)))

    def read_users(self, file: SharedFile, field: UsersField) -> Singles:
        """By their coordinates. Each rank reads a run of the file's rows, for those who ask."""
        team, name, count = self._team, field.name, math.prod(field.shape[1:])
        geographic = self.placement.chart.is_geographic
        names, axes = (field.lon_lat, "lon") if geographic else (field.east_north, "east")
        file.require(bool(names), f"it has no '{name}_{axes}', by which to find the host's columns")
        file.require(
            count == self.extent.columns,
            f"its '{name}' has {count} points, but the host has {self.extent.columns} columns",
        )
        rows = share(field.shape[1], team.size, np.arange(team.size))
        boxes = boxes_of(rows, *((0, size) for size in field.shape[2:]))
        first, second = (file.read(field.variable(boxes, axis)).ravel() for axis in names or ())
        starts, (x, y) = np.asarray(rows[0]) * (count // field.shape[1]), self.placement.origin
        points = (first, second) if geographic else (first + x, second + y)
        numbers = find_points(team, self._closeness(), self._places, points, starts[team.rank])
        lost = np.column_stack(self._places)[numbers == NOWHERE] - (x, y)
        where = ", ".join(f"{value:.8g}" for value in lost[:1].ravel())
        file.require(not lost.size, f"its '{name}' has no point at the host's column ({where})")
        own = file.read(field.variable(boxes))
        own = own.reshape(len(own), len(first))
        return at_owned(self._owned, fetch_points(team, numbers, starts, own))

    def _closeness(self) -> Closeness:
        """Collective."""
        shift = _NEGLIGIBLE_SHIFT * self.extent.finest_spacing
        if self.placement.chart.is_geographic:
            shift = math.degrees(shift / (self._description["radius"] or EARTH_RADIUS))
            return Closeness(max(shift, 360 * _REAL32_ERROR), (360.0, 0.0))
        largest = self._team.maximum(np.abs(self._places).max(initial=0, keepdims=True)).item()
        return Closeness(max(shift, largest * _REAL32_ERROR), tuple(self._description["period"]))

    def with_faces(self, values: Array) -> Array:
        return values

    def locate(self, i: int, j: int, level: int) -> str:
        index = (i, j, level) if self.indices == 2 else (i, level)
        names = "(i, j, level)" if self.indices == 2 else "(column, level)"
        from_one = tuple(np.add(index, 1).tolist())
        return f"this rank's {names} = {from_one} counted from 1, {index} from 0"

    def warnings(self) -> Iterator[str]:
        return self._survey.warnings()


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
