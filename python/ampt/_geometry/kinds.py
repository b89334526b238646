"""The kinds of grid that a host can describe, each with the geometry that serves it."""

from collections.abc import Callable
from typing import Any

from ampt._base import AmptError
from ampt._geometry.columns.columns import Columns
from ampt._geometry.columns.geometry import ColumnGeometry
from ampt._geometry.placement import Placement
from ampt._geometry.protocol import Geometry
from ampt._geometry.regular.geometry import RegularGeometry
from ampt._geometry.regular.grid import Grid
from ampt._parallel import Team

Maker = Callable[[Team, Any, Placement | None], Geometry]  # the last is a nest's parent

_KINDS: dict[type, Maker] = {Grid: RegularGeometry, Columns: ColumnGeometry}


def geometry_maker(grid: object) -> Maker:
    """Refuses what is no valid grid. To call the result is collective."""
    for kind, maker in _KINDS.items():
        if isinstance(grid, kind):
            if fault := vars(grid).get("_fault"):
                raise AmptError(fault)
            return maker
    kinds = " or ".join(f"ampt.{kind.__name__}" for kind in _KINDS)
    raise AmptError(f"grid is a {type(grid).__name__}. It must be an {kinds}.")
