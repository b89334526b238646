"""The host's tiles: rectangles that cover the domain exactly once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ampt._base import AmptError, Array, Integers
from ampt._parallel import Boxes, Team, boxes_of, is_empty, plan_transfer
from ampt._parallel.boxes import box_shape
from ampt._storage import SharedFile, Stored, Variable


@dataclass(frozen=True, eq=False)
class Tiling:
    """Boxes here have the axes (y, x).

    Patterns and scalings are kept for one more row and column than a rank owns: the faces of a
    staggered field. At an open edge these repeat the last ones. On a periodic axis the one beyond
    the end has an index of its own, and the values of the first.
    """

    nx: int
    ny: int
    tiles: Boxes
    rank: int
    periods: tuple[int, int] = (0, 0)  # ny and nx, or 0 for an open axis

    @cached_property
    def ends(self) -> Integers:
        """The numbers of rows and columns that have an index."""
        return np.array([self.ny + bool(self.periods[0]), self.nx + bool(self.periods[1])])

    @cached_property
    def empty(self) -> bool:
        return bool(is_empty(self.tiles)[self.rank])

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """This rank's own rows and columns."""
        return box_shape(self.tiles[self.rank])

    @cached_property
    def with_faces(self) -> Boxes:
        """All tiles, with the extra row and column where the domain has them."""
        grown = self.tiles.copy()
        grown[:, 1] = np.minimum(grown[:, 1] + 1, self.ends)
        grown[is_empty(self.tiles)] = 0
        return grown

    @cached_property
    def rows(self) -> Integers:
        """Global indices of this rank's rows, the extra one included."""
        return self._indices(0)

    @cached_property
    def columns(self) -> Integers:
        return self._indices(1)

    def stored(self, name: str, levels: dict[str, int], values: Array) -> Stored:
        """`values` is [level, y, x], with or without the extra faces."""
        dimensions, (rows, columns) = levels | {"y": self.ny, "x": self.nx}, self.shape
        variable = Variable(name, dimensions, values.dtype.str[1:], self.tiles)
        return variable, values[:, :rows, :columns]

    def load(
        self, team: Team, file: SharedFile, name: str, levels: dict[str, int], dtype: str
    ) -> Array:
        dimensions = levels | {"y": self.ny, "x": self.nx}
        return self.add_faces(team, file.read(Variable(name, dimensions, dtype, self.tiles)))

    def add_faces(self, team: Team, own: Array) -> Array:
        """To an array [level, y, x], from the neighbours. Collective."""
        values = team.move(plan_transfer(self.tiles, self.with_faces, self.rank, self.periods), own)
        south, west = self.with_faces[self.rank, 0]
        return np.ascontiguousarray(values[..., self.rows[:, None] - south, self.columns - west])

    def _indices(self, axis: int) -> Integers:
        start, stop = self.tiles[self.rank, :, axis]
        return np.minimum(np.arange(start, stop + (not self.empty)), int(self.ends[axis]) - 1)

    def check_cover(self) -> None:
        point = self._first_point_not_covered_once()
        if point is None:
            return
        owners = np.flatnonzero(((self.tiles[:, 0] <= point) & (point < self.tiles[:, 1])).all(1))
        where = f"the point x = {point[1] + 1}, y = {point[0] + 1} (counted from 1)"
        if owners.size:
            raise AmptError(
                f"the tiles overlap: ranks {owners[0]} and {owners[1]} both hold {where}. "
                "Give each rank's own points, without halos or shared faces."
            )
        raise AmptError(
            f"the tiles leave a gap: no rank holds {where}. Together they must cover all "
            f"{self.nx} by {self.ny} points."
        )

    def _first_point_not_covered_once(self) -> Integers | None:
        """Coverage is the 2-D running sum of signed corners, so the corners must cancel."""
        boxes = np.concatenate([self.tiles, boxes_of((0, self.ny), (0, self.nx))])
        signs = np.append(np.ones(len(self.tiles)), -1)
        ends = [(0, 0), (0, 1), (1, 0), (1, 1)]
        corners = np.concatenate([boxes[:, j, 0] * (self.nx + 1) + boxes[:, i, 1] for j, i in ends])
        weights = np.concatenate([signs if j == i else -signs for j, i in ends])
        places, which = np.unique(corners, return_inverse=True)
        left = places[np.bincount(which, weights) != 0]
        return np.array(divmod(int(left[0]), self.nx + 1)) if left.size else None
