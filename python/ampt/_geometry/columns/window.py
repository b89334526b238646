"""Means over a window around scattered columns: which bins serve, and what a file holds.

On an even mesh that fills its chart, a scaling is kept on the bins' nodes, and a file has all of
them. On any other it is kept at the columns. Either way a file holds it exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ampt._base import Array, Doubles, Singles
from ampt._base.arrays import LEVELS_FIRST, empty_in_order, memory_order, zeros_in_order
from ampt._geometry.bins import Bins, adjoining, bin_width, follows_the_window
from ampt._geometry.charts import Globe, Pair
from ampt._geometry.columns.binned_means import BinnedMeans, fullest_bin
from ampt._geometry.columns.file_order import FileOrder
from ampt._geometry.columns.survey import Survey
from ampt._geometry.point_sampler import Strips
from ampt._geometry.protocol import Coarse, Window
from ampt._parallel import Team
from ampt._parallel.exact_sums import level_maxima
from ampt._storage import SharedFile, Stored, Variable

_ROUNDING = 1.02  # a window of one spacing may be written to two digits
_UNEVENNESS = 1.3  # the spacing of an even mesh is the mean, though some cells are this much finer
_BOX, _CROWDED = 8, 2.5  # a mesh is refined if a box of 8 x 8 spacings holds 2.5 times its share
_BANDS = 2**15  # of latitude, in which rows are counted. Such a grid has about √(columns / 2)
_MOST_FINE_SPACINGS = 5  # in a half-width, which gives a refined mesh 13 bins across a window
_FINE_BINS = 1.6  # to a column's own spacing. With more, its nearest node is near enough
_MOST_NODES_PER_COLUMN = 16  # in a file. An even mesh has up to 4


class Mesh(NamedTuple):
    """This rank's columns. `coordinates` are on the chart, for those that are `owned`."""

    team: Team
    survey: Survey
    owned: Array
    coordinates: Pair
    weights: Doubles
    file_order: Callable[[], FileOrder]

    def binned(self, bins: Bins, served: Array, snapped: Array | bool = False) -> BinnedMeans:
        places = self.owned, self.coordinates, self.weights
        return BinnedMeans(self.team, bins, *places, served, snapped)


def column_window(mesh: Mesh, half_width: float) -> Window | None:
    """Collective. None if it takes in the whole domain."""
    chart, spacing = mesh.survey.chart, mesh.survey.spacing
    if (even := chart.bins(half_width, spacing)) is None:
        return None
    if half_width <= _ROUNDING * spacing or _needs_finer_bins(mesh, half_width):
        own = np.sqrt(mesh.weights[:, :, 0] * mesh.survey.largest_area)
        # Copies of a column must have one scaling, since a file holds only one.
        is_single = mesh.file_order().is_single()
        is_alone = is_single & (half_width <= _ROUNDING * np.clip(spacing, own, _UNEVENNESS * own))
        finest = max(mesh.survey.finest_spacing, half_width / _MOST_FINE_SPACINGS)
        snapped = (is_single & (own > _FINE_BINS * bin_width(half_width, finest)))[mesh.owned]
        fine = chart.bins(half_width, finest) or even
        return _AtColumns(mesh, even, fine, mesh.owned & ~is_alone, snapped)
    if even.x.total * even.y.total > _MOST_NODES_PER_COLUMN * mesh.survey.columns:
        return _AtColumns(mesh, even, even, mesh.owned, snapped=False)
    return _OnNodes(mesh, even)


def _needs_finer_bins(mesh: Mesh, half_width: float) -> bool:
    """Whether bins of the mean spacing would be too coarse for a part of the mesh."""
    if follows_the_window(half_width, mesh.survey.spacing):
        return False
    chart, views = mesh.survey.chart, [mesh.coordinates]
    if isinstance(chart, Globe) and not _lies_in_rows(mesh):
        views.append(chart.turned(mesh.coordinates))  # boxes shrink toward a pole
    boxes = adjoining(*chart.nodes(_BOX * mesh.survey.spacing))
    return max(fullest_bin(mesh.team, boxes, view) for view in views) > _CROWDED * _BOX**2


def _lies_in_rows(mesh: Mesh) -> bool:
    """As a grid of latitudes and longitudes does. Its poles are crowded just as the bins' are."""
    bands = np.rint(mesh.coordinates[1] / np.pi * _BANDS).astype(int)
    rows = np.count_nonzero(mesh.team.maximum(np.bincount(bands, minlength=_BANDS + 1)))
    return bool(rows**2 < 4 * mesh.survey.columns)


class _OnNodes:
    """The scaling is the patch of `BinnedMeans`, and a file has [y, level, x]."""

    def __init__(self, mesh: Mesh, bins: Bins) -> None:
        self._mesh, self._bins, self._binned = mesh, bins, mesh.binned(bins, mesh.owned)
        self._strips = Strips(mesh.team, bins.shape, self._binned.stencil.nodes)

    def means(
        self, tendency: Array, maxima: Doubles, counted: Array | None, reuse: Singles | None
    ) -> Singles:
        patch = self._zeros(len(maxima)) if reuse is None else reuse
        self._binned.on_nodes(tendency, maxima, counted, patch)
        return patch

    def at_columns(self, scaling: Singles, order: Sequence[int]) -> Singles:
        out = empty_in_order((*self._mesh.owned.shape, scaling.shape[1]), order)
        self._binned.stencil(scaling, out)
        return out

    def stored(self, name: str, levels: dict[str, int], scaling: Singles | None) -> Stored:
        if scaling is None:
            scaling = self._zeros(*levels.values())
        return self.variable(name, levels), self._strips.spread(scaling)

    def load(self, file: SharedFile, name: str, levels: dict[str, int]) -> Singles:
        return self.unpack(file.read(self.variable(name, levels)), *levels.values())

    def samples(self) -> dict[str, Any]:
        return {"bins along x": self._bins.x.total, "bins along y": self._bins.y.total}

    def coarse(self, samples: dict[str, Any], levels: int) -> Coarse:
        return _Recorded(self, levels)

    def warnings(self, name: str) -> Iterator[str]:
        return iter(())

    def variable(self, name: str, levels: dict[str, int]) -> Variable:
        dimensions = {f"{name}.y": self._bins.y.total, **levels, f"{name}.x": self._bins.x.total}
        return Variable(name, dimensions, "f4", self._strips.boxes(*levels.values()))

    def unpack(self, strip: Singles, levels: int) -> Singles:
        return self._strips.collect(strip, self._zeros(levels))

    def _zeros(self, levels: int) -> Singles:
        return np.zeros((len(self._binned.stencil.nodes), levels), np.float32)


class _AtColumns:
    """The scaling is [i, j, level]. A column that is not `served` by the bins is alone in its
    window. Release 0.2 stored every scaling on the nodes of the `even` bins."""

    def __init__(
        self, mesh: Mesh, even: Bins, bins: Bins, served: Array, snapped: Array | bool
    ) -> None:
        self._mesh, self._even, self._is_alone = mesh, even, (mesh.owned & ~served)[:, :, None]
        self._order, is_served = mesh.file_order(), mesh.team.anywhere(bool(served.any()))
        self._binned = mesh.binned(bins, served, snapped) if is_served else None

    def means(
        self, tendency: Array, maxima: Doubles, counted: Array | None, reuse: Singles | None
    ) -> Singles:
        scaling = zeros_in_order(tendency.shape, memory_order(tendency)) if reuse is None else reuse
        if self._binned:
            self._binned.at_columns(tendency, maxima, counted, scaling)
        elif reuse is not None and counted is not None:
            scaling[...] = 0
        alone = self._is_alone if counted is None else self._is_alone & counted
        if alone.any():
            np.abs(tendency, out=scaling, where=bool(alone.all()) or alone)
        return scaling

    def at_columns(self, scaling: Singles, order: Sequence[int]) -> Singles:
        return scaling

    def stored(self, name: str, levels: dict[str, int], scaling: Singles | None) -> Stored:
        if scaling is None:
            scaling = np.zeros((*self._mesh.owned.shape, *levels.values()), np.float32)
        return self._order.stored(name, levels, scaling)

    def load(self, file: SharedFile, name: str, levels: dict[str, int]) -> Singles:
        form = self if "column" in file.dimensions(name) else self._older
        return form.unpack(file.read(form.variable(name, levels)), *levels.values())

    def samples(self) -> dict[str, Any]:
        return {"columns": self._mesh.survey.columns}

    def coarse(self, samples: dict[str, Any], levels: int) -> Coarse:
        return _Recorded(self if "columns" in samples else self._older, levels)

    def warnings(self, name: str) -> Iterator[str]:
        return iter(())

    def variable(self, name: str, levels: dict[str, int]) -> Variable:
        return self._order.variable(name, levels, "f4")

    def unpack(self, held: Singles, levels: int) -> Singles:
        return self._order.unpack(held)

    @cached_property
    def _older(self) -> "_FromNodes":
        return _FromNodes(self._mesh, self._even)


class _FromNodes:
    """A scaling at the columns, in a file that has it on nodes. Where a control continues such a
    record, each node gets the mean over the bins next to it."""

    def __init__(self, mesh: Mesh, bins: Bins) -> None:
        self._team = mesh.team
        self._nodes = _OnNodes(mesh, adjoining(bins.x, bins.y))
        self.variable = self._nodes.variable

    def stored(self, name: str, levels: dict[str, int], scaling: Singles | None) -> Stored:
        if scaling is not None:
            maxima = self._team.maximum(level_maxima(self._team.threads, scaling, None))
            scaling = self._nodes.means(scaling, maxima, None, None)
        return self._nodes.stored(name, levels, scaling)

    def unpack(self, strip: Singles, levels: int) -> Singles:
        return self._nodes.at_columns(self._nodes.unpack(strip, levels), LEVELS_FIRST)


class _Recorded:
    def __init__(self, form: _OnNodes | _AtColumns | _FromNodes, levels: int) -> None:
        self._form, self._levels = form, levels

    def stored(self, name: str, scaling: Singles | None) -> Stored:
        return self._form.stored(f"scaling.{name}", {f"{name}.level": self._levels}, scaling)

    def variable(self, name: str) -> Variable:
        return self._form.variable(f"scaling.{name}", {f"{name}.level": self._levels})

    def unpack(self, values: Singles) -> Singles:
        return self._form.unpack(values, self._levels)

    def squared_error(self, scaling: Singles) -> Doubles:
        return np.zeros(2)
