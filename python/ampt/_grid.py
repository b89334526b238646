"""The host's grid, and this rank's tile of it."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ampt._arrays import Array, Doubles
from ampt._checks import positive_number, whole_number
from ampt._errors import AmptError
from ampt._parallel.world import has_other_ranks


@dataclass(frozen=True, init=False, eq=False)
class Grid:
    """A regular grid of `nx` by `ny` points, `dx` and `dy` metres apart.

    `levels` is the vertical coordinate in metres, in the order of the host's arrays. `x` and `y`
    are this rank's tile, by default all of the grid. `soil_thickness` is that of each soil layer.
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
    ) -> None:
        vars(self).update(
            nx=nx, ny=ny, dx=dx, dy=dy, levels=levels, x=x, y=y, soil_thickness=soil_thickness
        )
        try:
            vars(self).update(_checked(self))
        except AmptError as error:
            if not has_other_ranks():  # which would wait for this one in their Perturber
                raise
            vars(self)["_fault"] = str(error)


def require_valid(grid: object) -> None:
    if not isinstance(grid, Grid):
        raise AmptError(f"grid is a {type(grid).__name__}. It must be an ampt.Grid.")
    if fault := vars(grid).get("_fault"):
        raise AmptError(fault)


def tile_shape(grid: Grid) -> tuple[int, int]:
    return max(0, grid.x.stop - grid.x.start), max(0, grid.y.stop - grid.y.start)


def describe_grid(grid: Grid) -> dict[str, Any]:
    """What all ranks share, in the form that files store."""
    thickness = grid.soil_thickness
    return {
        "nx": grid.nx,
        "ny": grid.ny,
        "dx": grid.dx,
        "dy": grid.dy,
        "levels": grid.levels.tolist(),
        "soil_thickness": None if thickness is None else thickness.tolist(),
    }


def _checked(given: Any) -> dict[str, Any]:
    nx, ny = whole_number("nx", given.nx, 1), whole_number("ny", given.ny, 1)
    thickness = given.soil_thickness
    return {
        "nx": nx,
        "ny": ny,
        "dx": positive_number("dx", given.dx),
        "dy": positive_number("dy", given.dy),
        "levels": _levels(given.levels),
        "x": _tile("x", given.x, nx),
        "y": _tile("y", given.y, ny),
        "soil_thickness": None if thickness is None else _thickness(thickness),
    }


def _profile(name: str, values: Any) -> Doubles:
    try:
        profile = np.ma.filled(values.astype(float), np.nan) if hasattr(values, "mask") else values
        array = np.array(profile, dtype=np.float64)
    except (TypeError, ValueError):
        raise AmptError(f"{name} must be a list of numbers.") from None
    if array.ndim != 1 or array.size == 0:
        raise AmptError(f"{name} has shape {array.shape}. It must be a list of 1 or more numbers.")
    if not np.isfinite(array).all():
        raise AmptError(f"{name} holds {array[~np.isfinite(array)][0]}. It must be finite.")
    array.flags.writeable = False
    return array


def _levels(values: Any) -> Doubles:
    levels = _profile("levels", values)
    steps = np.diff(levels) * np.sign(levels[-1] - levels[0])
    if (steps <= 0).any():
        k = int(np.argmax(steps <= 0))
        raise AmptError(
            f"levels is not monotonic: {levels[k]:g} is followed by {levels[k + 1]:g}. "
            "Give each level's height in metres, all upward or all downward."
        )
    return levels


def _thickness(values: Any) -> Doubles:
    thickness = _profile("soil_thickness", values)
    if (thickness <= 0).any():
        raise AmptError(f"soil_thickness holds {thickness.min():g}. It must be positive.")
    return thickness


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
