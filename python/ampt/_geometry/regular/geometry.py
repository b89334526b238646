"""The geometry of a regular grid. Its indices i and j are x and y on this rank's tile."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ampt._base import Array, Doubles
from ampt._geometry.checks import describe_vertical
from ampt._geometry.lattice import Axis, Lattice, open_axis
from ampt._geometry.protocol import Extent, Sampler, Window
from ampt._geometry.regular.grid import Grid
from ampt._geometry.regular.means import WindowMeans
from ampt._geometry.regular.sampler import TileSampler
from ampt._geometry.regular.tiling import Tiling
from ampt._geometry.regular.window import Square
from ampt._parallel import Team, boxes_of
from ampt._storage import SharedFile, Stored


class RegularGeometry:
    shape_name = "tile"
    weights: Doubles | None = None

    def __init__(self, team: Team, grid: Grid) -> None:
        self._team, self._grid = team, grid
        self.levels, self.soil_thickness = grid.levels, grid.soil_thickness
        team.require_same(self.describe())
        own = boxes_of((grid.y.start, grid.y.stop), (grid.x.start, grid.x.stop))[0]
        self._tiling = Tiling(grid.nx, grid.ny, team.gather_all(own), team.rank)
        with team.agreeing("init"):
            self._tiling.check_cover()
        self.shape = (grid.x.stop - grid.x.start, grid.y.stop - grid.y.start)
        self.kept_shape = (len(self._tiling.columns), len(self._tiling.rows))
        finest, coarsest = sorted((grid.dx, grid.dy))
        width = max(grid.nx * grid.dx, grid.ny * grid.dy)
        self.extent = Extent(grid.nx * grid.ny, coarsest, finest, width, f"{grid.nx} x {grid.ny}")

    def axes(self, length_scale: float) -> tuple[Axis, Axis]:
        grid = self._grid
        x = open_axis(grid.nx, grid.dx / length_scale)
        return x, open_axis(grid.ny, grid.dy / length_scale)

    def sampler(self, lattice: Lattice, correlations: dict[str, float]) -> Sampler:
        x, y, neighbours = lattice.x, lattice.y, (correlations["x"], correlations["y"])
        return TileSampler(self._tiling, x.positions, y.positions, lattice.levels, neighbours)

    def window(self, half_width: float) -> Window | None:
        square = Square(self._grid, half_width)
        return None if square.is_whole_domain else WindowMeans(self._team, self._tiling, square)

    def describe(self) -> dict[str, Any]:
        horizontal = {name: getattr(self._grid, name) for name in ("nx", "ny", "dx", "dy")}
        return horizontal | describe_vertical(self.levels, self.soil_thickness)

    def stored(self, name: str, levels: dict[str, int], values: Array) -> Stored:
        return self._tiling.stored(name, levels, values.T)

    def load(self, file: SharedFile, name: str, levels: dict[str, int], dtype: str) -> Array:
        return self._tiling.load(file, name, levels, dtype).T

    def locate(self, i: int, j: int, level: int) -> str:
        index = (self._grid.x.start + i, self._grid.y.start + j, level)
        from_one = tuple(np.add(index, 1).tolist())
        return f"the global index (x, y, level) = {from_one} counted from 1, {index} from 0"

    def doubts(self) -> Iterator[str]:
        grid = self._grid
        if min(grid.nx, grid.ny) > 1 and self.extent.spacing > 100 * self.extent.finest_spacing:
            yield f"dx = {grid.dx:g} and dy = {grid.dy:g} are far apart. Are both in metres?"
