"""The host's grid, and this rank's tile of it."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ampt._base import AmptError, Array, Doubles
from ampt._base.checks import positive_number, whole_number
from ampt._geometry.checks import check_or_defer, checked_pair, checked_vertical

_MOST_POINTS = 10**8  # along an axis. They would reach round the Earth at a spacing of 40 cm


@dataclass(frozen=True, init=False, eq=False)
class Grid:
    """A regular grid of `nx` by `ny` points, `dx` and `dy` metres apart.

    `levels` is the vertical coordinate in metres, in the order of the host's arrays. `x` and `y`
    are this rank's tile, as slices of global indices from 0, and by default all of the grid.
    `soil_thickness` is that of each soil layer.
    `periodic` names the axes that close on themselves: 'x', 'y' or 'xy'. A nest's `origin` is the
    way in metres from its parent's first point to its own.
    In a job of several ranks, it is the `Perturber` that refuses a wrong grid, on all of them.
    """

    nx: int
    ny: int
    dx: float
    dy: float
    levels: Doubles
    x: slice
    y: slice
    soil_thickness: Doubles | None
    periodic: str
    origin: tuple[float, float] | None

    def __init__(
        self,
        nx: int,
        ny: int,
        dx: float,
        dy: float,
        levels: Sequence[float] | Array,
        x: slice | None = None,
        y: slice | None = None,
        soil_thickness: Sequence[float] | Array | None = None,
        periodic: str = "",
        origin: Sequence[float] | None = None,
    ) -> None:
        vars(self).update(nx=nx, ny=ny, dx=dx, dy=dy, levels=levels, x=x, y=y)
        vars(self).update(soil_thickness=soil_thickness, periodic=periodic, origin=origin)
        check_or_defer(self, _checked)


def _checked(given: Any) -> dict[str, Any]:
    nx, ny = whole_number("nx", given.nx, 1), whole_number("ny", given.ny, 1)
    for name, count in (("nx", nx), ("ny", ny)):
        if count > _MOST_POINTS:
            raise AmptError(f"{name} = {count} is over {_MOST_POINTS}. It counts along one axis.")
    return {
        "nx": nx,
        "ny": ny,
        "dx": positive_number("dx", given.dx),
        "dy": positive_number("dy", given.dy),
        **checked_vertical(given.levels, given.soil_thickness),
        "x": _tile("x", given.x, nx),
        "y": _tile("y", given.y, ny),
        "periodic": _periodic(given.periodic),
        "origin": None if given.origin is None else checked_pair("origin", given.origin),
    }


def _periodic(axes: Any) -> str:
    letters = "".join(sorted(axes.strip().lower())) if isinstance(axes, str) else axes
    if letters is not None and not (isinstance(letters, str) and letters in ("", "x", "y", "xy")):
        raise AmptError(f"periodic = {axes!r} must be '', 'x', 'y' or 'xy'.")
    return letters or ""


def _tile(name: str, tile: Any, count: int) -> slice:
    if tile is None:
        return slice(0, count)
    ends = (tile.start, tile.stop) if isinstance(tile, slice) and tile.step in (None, 1) else ()
    if not ends or not all(end is None or isinstance(end, numbers.Integral) for end in ends):
        raise AmptError(f"{name} = {tile!r} must be a slice of whole numbers, with no step.")
    start = 0 if tile.start is None else int(tile.start)
    stop = count if tile.stop is None else int(tile.stop)
    if start != stop and not 0 <= start < stop <= count:
        raise AmptError(
            f"the tile has {name} from {start + 1} to {stop} (counted from 1), which is not "
            f"within the grid's 1 to {count}. Give global indices, without the halo."
        )
    return slice(start, stop)
