"""All the arrays of one step, checked against the grid and against each other."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ampt._arrays import Array
from ampt._errors import AmptError
from ampt._grid import Grid, tile_shape
from ampt._host.layout import require_writable, tile_view
from ampt._host.names import by_lower_case_name, refuse_near_misses, require
from ampt._recipe import Recipe

_SURFACE_NAMES = ("land", "wilting_point", "field_capacity")
_AIR_STATE_NAMES = ("t", "theta", "theta_ref", "qv", "qv_sat", "p", "p_ref")
_AT_MASS_POINTS = (*_AIR_STATE_NAMES, "t_so", "w_so", *_SURFACE_NAMES)
_OVERLAP_EFFORT = 100_000  # the exact test is NP-hard; arrays of real hosts need a few steps


class HostArrays:
    """Views of the host's memory, as [x, y, level]. None may outlive the step.

    `t_so_layers` is the number that earlier steps had, or 0.
    """

    def __init__(
        self,
        fields: Mapping[str, Any],
        recipe: Recipe,
        grid: Grid,
        *,
        t_so_layers: int,
        initial_soil: bool,
    ) -> None:
        given = by_lower_case_name(fields)
        self.needs = needs = recipe.needs(given, initial_soil=initial_soil)
        self._grid, self.owned_shape = grid, tile_shape(grid)
        self.t_so_layers = t_so_layers

        owners = {name: name for name in (*needs.states, *needs.others)}
        reasons = {name: f"perturbing '{field}'" for field, name in needs.outputs.items()}
        owners |= {name: field for field, name in needs.outputs.items()}
        for field, names in needs.tendencies.items():
            owners |= dict.fromkeys(names, field)
            reasons |= dict.fromkeys(names, f"the size of the perturbation of '{field}'")
        require(reasons | needs.states | needs.others, given)
        self.ignored = [name for name in given if name not in owners and name not in needs.outputs]
        refuse_near_misses(self.ignored, needs.outputs)

        self.views = {name: self._view(name, given[name], field) for name, field in owners.items()}
        if 0 not in self.owned_shape:
            self._check_outputs(recipe)

    def owned(self, name: str, empty_depth: int = 1) -> Array:
        """Without the extra face of a staggered array."""
        if 0 in self.owned_shape:
            return np.empty((0, 0, empty_depth))
        return self.views[name][: self.owned_shape[0], : self.owned_shape[1]]

    def land(self) -> Array | None:
        return self.owned("land") >= 0.5 if "land" in self.views else None

    def _view(self, name: str, value: Any, field: str) -> Array:
        view = tile_view(name, value, self.owned_shape, self._depths(field))
        if 0 not in self.owned_shape:
            if field in _AT_MASS_POINTS and view.shape[:2] != self.owned_shape:
                raise AmptError(f"'{name}' cannot be staggered: it belongs to the mass points.")
            if field == "t_so":
                self.t_so_layers = view.shape[2]
        return view

    def _depths(self, field: str) -> tuple[int, ...] | None:
        thickness = self._grid.soil_thickness
        if field in _SURFACE_NAMES:
            return None
        if field == "t_so" and self.t_so_layers:
            return (self.t_so_layers,)
        if field == "t_so":
            return () if thickness is None else (len(thickness), len(thickness) + 1)
        return (len(self._grid.levels if field != "w_so" or thickness is None else thickness),)

    def _check_outputs(self, recipe: Recipe) -> None:
        for field, name in self.needs.outputs.items():
            output, tendencies = self.views[name], self.needs.tendencies.get(field, [])
            require_writable(name, output)
            for other, view in self.views.items():
                is_own_tendency = name != field and other in tendencies and _same(output, view)
                if other != name and not is_own_tendency and _overlap(output, view):
                    raise AmptError(
                        f"'{name}' and '{other}' share memory, and ampt writes to '{name}'. "
                        "Pass each field its own array."
                    )
            for other in tendencies if field in recipe.sppt_fields else ():
                if self.views[other].shape != output.shape:
                    raise AmptError(
                        f"'{name}' and '{other}' differ in stagger. SPPT needs the tendency at "
                        "every point that it perturbs."
                    )


def _same(a: Array, b: Array) -> bool:
    """The same numbers at the same indices, but for an extra face."""
    in_step = all(n == 1 or s == t for n, s, t in zip(a.shape, a.strides, b.strides, strict=True))
    return in_step and a.ctypes.data == b.ctypes.data and a.dtype == b.dtype


def _overlap(a: Array, b: Array) -> bool:
    try:
        return bool(np.shares_memory(a, b, max_work=_OVERLAP_EFFORT))  # type: ignore[arg-type]
    except np.exceptions.TooHardError:
        return False
