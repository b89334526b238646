"""The points of any grid as one list of cells, which is how a pattern is drawn on them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ampt._base import AmptError, Doubles
from ampt._geometry.columns.columns import Columns
from ampt._geometry.projection import EARTH_RADIUS, unit_vectors
from ampt._tools.gridded.cell_sizes import areas_by_density, sides_of_cells
from ampt._tools.gridded.values import spread_over

_SAME_ANGLE = 1e-4  # degrees: a few roundings of real32


@dataclass(frozen=True, eq=False)
class Mesh:
    """`positions` are lon and lat in degrees, or x and y in metres, along some of the dimensions
    of `sizes`. A point where they are NaN is no cell. A period of 0 is open."""

    source: str
    sizes: Mapping[str, int]
    positions: Mapping[str, xr.Variable]
    stated_area: Doubles | None = None
    period: tuple[float, float] = (0.0, 0.0)
    radius: float = EARTH_RADIUS

    @property
    def is_spherical(self) -> bool:
        return "lon" in self.positions

    @cached_property
    def is_cell(self) -> NDArray[np.bool_]:
        """In the grid's shape."""
        first, second = (spread_over(v, self.sizes) for v in self.positions.values())
        return np.asarray(np.isfinite(first) & np.isfinite(second))

    @cached_property
    def coordinates(self) -> dict[str, Doubles]:
        """Of each cell. Copies of one place get the same, to the bit."""
        given = dict(self.positions)
        if self.is_spherical and len(self.sizes) > 1 and given["lon"].ndim == 1:
            given["lon"] = given["lon"].copy(data=_closed(given["lon"].values))
        cells = {name: spread_over(v, self.sizes)[self.is_cell] for name, v in given.items()}
        for pole in (-90, 90) if self.is_spherical else ():
            if (is_there := abs(cells["lat"] - pole) < _SAME_ANGLE).sum() > 1:
                cells["lon"][is_there], cells["lat"][is_there] = 0, pole
        return cells

    @cached_property
    def points(self) -> Doubles:
        """[cell, 3] in metres, from the sphere's centre or with z = 0."""
        first, second = self.coordinates.values()
        if self.is_spherical:
            return np.asarray(self.radius * unit_vectors(first, second).T)
        return np.stack([first, second, np.zeros_like(first)], axis=-1)

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def area(self) -> Doubles:
        """In m². Unless stated, it is good enough to tell the spacing, but not to weigh a mean."""
        if self.stated_area is not None:
            return self.stated_area
        return areas_by_density(self.tree) if self._sides is None else self._sides.prod(axis=0)

    @property
    def width(self) -> Doubles:
        """Of each cell, along its longer side."""
        return np.sqrt(self.area) if self._sides is None else self._sides.max(axis=0)

    @cached_property
    def _sides(self) -> Doubles | None:
        is_row = any(position.ndim == 0 for position in self.positions.values())
        if len(self.sizes) != 2 and not is_row:
            return None
        is_cell = np.atleast_2d(self.is_cell)
        sides = sides_of_cells(self.on_grid(self.points.T).reshape(3, *is_cell.shape))
        return None if sides is None else sides[:, is_cell]

    def on_grid(self, values: NDArray[Any]) -> NDArray[Any]:
        """From [..., cell] to the grid's shape, with NaN where there is no cell."""
        shape = (*values.shape[:-1], *self.is_cell.shape)
        if self.is_cell.all():
            return values.reshape(shape)
        whole = np.full(shape, np.nan, values.dtype)
        whole[..., self.is_cell] = values
        return whole

    def distance(self, start: Doubles, end: Doubles) -> Doubles:
        """Between points, along a great circle or the shortest way round a periodic axis."""
        step = end - start
        for axis, period in enumerate(self.period):
            if period:
                step[..., axis] -= period * np.round(step[..., axis] / period)
        chord = np.asarray(np.linalg.norm(step, axis=-1))
        if self.is_spherical:
            return np.asarray(2 * self.radius * np.arcsin(np.minimum(chord / 2 / self.radius, 1)))
        return chord

    def columns(self, levels: Doubles) -> Columns:
        period = self.period if any(self.period) else None
        try:
            return Columns(
                levels, area=self.area, period=period, radius=self.radius, **self.coordinates
            )
        except AmptError as error:
            raise AmptError(f"{self.source}: {error}") from None


def _closed(lon: Doubles) -> Doubles:
    """A last meridian that repeats the first becomes the first."""
    is_repeated = abs(abs(lon[-1] - lon[0]) - 360) < _SAME_ANGLE
    return np.append(lon[:-1], lon[0]) if is_repeated else lon
