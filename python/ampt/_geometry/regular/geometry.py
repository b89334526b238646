"""The geometry of a regular grid. Its indices i and j are x and y on this rank's tile."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ampt._base import AmptError, Array, Doubles, Integers, Singles
from ampt._geometry.charts import Plane
from ampt._geometry.checks import describe_vertical, require_room
from ampt._geometry.lattice import Lattice
from ampt._geometry.placement import Outermost, Placement
from ampt._geometry.point_sampler import lattice_sampler
from ampt._geometry.protocol import SAMPLED_COLUMNS, Extent, Sampler, UsersField, Window
from ampt._geometry.regular.grid import Grid
from ampt._geometry.regular.means import WindowMeans
from ampt._geometry.regular.sampler import TileSampler
from ampt._geometry.regular.tiling import Tiling
from ampt._geometry.regular.window import Square
from ampt._parallel import Team, boxes_of
from ampt._storage import SharedFile, Stored

_SPACING_TOLERANCE = 0.01


class RegularGeometry:
    shape_name, indices, has_faces = "tile", 2, True
    weights: Doubles | None = None
    owned: Array | None = None
    sections: Integers | None = None
    wind_axes = None

    def __init__(self, team: Team, grid: Grid, parent: Placement | None = None) -> None:
        self._team, self._grid, self._parent = team, grid, parent
        self.levels, self.soil_thickness = grid.levels, grid.soil_thickness
        team.require_same(self.describe())
        own = boxes_of((grid.y.start, grid.y.stop), (grid.x.start, grid.x.stop))[0]
        periods = grid.ny * ("y" in grid.periodic), grid.nx * ("x" in grid.periodic)
        self._tiling = Tiling(grid.nx, grid.ny, team.gather_all(own), team.rank, periods)
        self.shape = (grid.x.stop - grid.x.start, grid.y.stop - grid.y.start)
        self.kept_shape = (0, 0) if self._tiling.empty else (self.shape[0] + 1, self.shape[1] + 1)
        finest, coarsest = sorted((grid.dx, grid.dy))
        width = max(grid.nx * grid.dx, grid.ny * grid.dy)
        self.extent = Extent(grid.nx * grid.ny, coarsest, finest, width, f"{grid.nx} x {grid.ny}")
        with team.agreeing("init"):
            self._tiling.check_cover()
            require_room(self.shape, len(self.levels))
            self.placement = self._placement()

    def lattice(self, length_scale: float, shortest_wave: float = 0.0) -> Lattice:
        if self._parent:
            return self.placement.outermost.chart.lattice(length_scale, shortest_wave)
        return self._plane.grid_lattice(length_scale, shortest_wave)

    def sampler(self, lattice: Lattice, correlations: dict[str, float]) -> Sampler:
        tiling, grid = self._tiling, self._grid
        if not self._parent:
            x, y, neighbours = lattice.x, lattice.y, (correlations["x"], correlations["y"])
            positions = x.positions, y.positions
            return TileSampler(self._team.threads, tiling, *positions, lattice.levels, neighbours)
        i, j = np.meshgrid(tiling.columns, tiling.rows, indexing="ij")
        (west, south), chart = self.placement.origin, self.placement.outermost.chart
        places = west + grid.dx * i.ravel(), south + grid.dy * j.ravel()
        used = np.ones(self.kept_shape, bool)
        return lattice_sampler(self._team, chart, lattice, correlations, used, places)

    def window(self, half_width: float) -> Window | None:
        square = Square(self._grid, half_width)
        return None if square.is_whole_domain else WindowMeans(self._team, self._tiling, square)

    def sample_distances(self) -> tuple[Doubles, Doubles]:
        grid, axes = self._grid, []
        for count, step, start in zip(
            (grid.nx, grid.ny), (grid.dx, grid.dy), self.placement.origin, strict=True
        ):
            size = min(count, math.isqrt(SAMPLED_COLUMNS))
            axes.append(start + step * ((np.arange(size) + 0.5) * count // size))
        x, y = (values.ravel() for values in np.meshgrid(*axes))
        return self._plane.distances(x, y), np.ones(len(x))

    def describe(self) -> dict[str, Any]:
        grid, parent = self._grid, self._parent
        horizontal: dict[str, Any] = {
            "the grid": "regular",
            "the parent": parent and parent.outermost.label,
        }
        horizontal |= {name: getattr(grid, name) for name in ("nx", "ny", "dx", "dy", "periodic")}
        horizontal["origin"] = list(grid.origin) if parent and grid.origin else None
        return horizontal | describe_vertical(self.levels, self.soil_thickness)

    def describe_windows(self) -> dict[str, Any]:
        return {}

    def stored(self, name: str, levels: dict[str, int], values: Array) -> Stored:
        return self._tiling.stored(name, levels, values.T)

    def load(self, file: SharedFile, name: str, levels: dict[str, int], dtype: str) -> Array:
        return self._tiling.load(self._team, file, name, levels, dtype).T

    def read_users(self, file: SharedFile, field: UsersField) -> Singles:
        """By position. On a periodic axis the last face is the first, whatever the file has."""
        grid, tiling, name = self._grid, self._tiling, field.name
        faces = [(0, 0), (0, 1), (1, 0)] if field.may_stagger else [(0, 0)]
        file.require(
            field.shape[1:] in [(grid.ny + y, grid.nx + x) for y, x in faces],
            f"its '{name}' has {' x '.join(map(str, field.shape[:0:-1]))} points, but the grid "
            f"has {self.extent.label}",
        )
        for key, stated in zip(("dx", "dy"), field.spacings, strict=True):
            own = getattr(grid, key)
            file.require(
                not stated or abs(stated / own - 1) <= _SPACING_TOLERANCE,
                f"its '{name}' has {key} = {stated:g}, but the grid has {own:g}",
            )
        # The tiles at an open edge also take the faces there.
        ny, nx = np.where(tiling.periods, tiling.periods, field.shape[1:]).tolist()
        tiles = tiling.tiles.copy()
        tiles[:, 1] = np.where(tiles[:, 1] == (grid.ny, grid.nx), (ny, nx), tiles[:, 1])
        values = file.read(field.variable(tiles))
        values = replace(tiling, nx=nx, ny=ny, tiles=tiles).add_faces(self._team, values).T
        return values[: self.kept_shape[0], : self.kept_shape[1]]

    def with_faces(self, values: Array) -> Array:
        return self._tiling.add_faces(self._team, values.T).T

    def locate(self, i: int, j: int, level: int) -> str:
        index = (self._grid.x.start + i, self._grid.y.start + j, level)
        from_one = tuple(np.add(index, 1).tolist())
        return f"the global index (x, y, level) = {from_one} counted from 1, {index} from 0"

    def warnings(self) -> Iterator[str]:
        grid = self._grid
        if min(grid.nx, grid.ny) > 1 and self.extent.spacing > 100 * self.extent.finest_spacing:
            yield f"dx = {grid.dx:g} and dy = {grid.dy:g} are far apart. Are both in metres?"
        if grid.origin is not None and any(grid.origin) and not self._parent:
            yield "the grid's origin has no effect without a parent."

    def _placement(self) -> Placement:
        grid, parent, spacing = self._grid, self._parent, self.extent.spacing
        if parent and not parent.chart.is_geographic and grid.origin is None:
            raise AmptError(
                "the grid has a parent, but no origin. Give the metres from the parent's first "
                "point to this grid's."
            )
        if parent and grid.periodic:
            raise AmptError("a nest cannot be periodic, since its parent's patterns are not.")
        x, y = np.add(parent.origin, grid.origin or 0).tolist() if parent else (0.0, 0.0)
        wraps = ("x" in grid.periodic, "y" in grid.periodic)
        size = (grid.nx - 1 + wraps[0]) * grid.dx, (grid.ny - 1 + wraps[1]) * grid.dy
        self._plane = Plane((x, y), size, wraps, (grid.nx, grid.ny), (grid.dx, grid.dy))
        if not parent:
            own = Outermost(self._plane, grid.levels, self.extent.columns, spacing, self.describe())
            return Placement(own, self._plane, spacing, (x, y), "")
        parent.require_inside(
            np.array([x, x + size[0]]), np.array([y, y + size[1]]), geographic=False
        )
        place = f"{parent.place}/{grid.nx} {grid.ny} {grid.dx!r} {grid.dy!r} {x!r} {y!r}"
        return Placement(parent.outermost, self._plane, spacing, (x, y), place)
