"""The model's mean error, from a file of `ampt calibrate` to a steady rate on each rank's columns.

docs/reference/file-formats.md describes the file.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ampt._base import AmptError, Doubles, Singles
from ampt._geometry.protocol import Geometry, UsersField
from ampt._parallel import Team
from ampt._plan import FieldKind, FieldPlan, Plan
from ampt._plan.amplitude import heights_at, soil_depths
from ampt._settings.kinds import MOST_AMPLITUDE, quoted
from ampt._storage import SharedFile

CONTENT = "ampt mean error"
VERSION = 1
_COORDINATES = (("lon", "lat"), ("east", "north"))


def correctable(plan: Plan) -> list[FieldPlan]:
    """Pressure follows the temperature, and so follows its correction too."""
    return [field for field in plan.perturbed_fields if field.kind is not FieldKind.PRESSURE]


def read_rates(team: Team, geometry: Geometry, plan: Plan, path: str) -> dict[str, Singles]:
    """share · the file's rate, as [i, j, level], for each perturbed field in it. Collective."""
    file, rates = SharedFile(team, "init", f"use the mean error file {path}"), {}
    share, fields = np.float32(plan.config.mean_error_share), correctable(plan)
    file.on_first(lambda: _require_file(Path(path)))
    with file.opened(Path(path), "r"):
        for stored, upward in file.shared(lambda: _contents(file.dataset, geometry, fields)):
            values = geometry.read_users(file, stored)[:, :, ::upward]
            is_usable = bool((abs(values) <= MOST_AMPLITUDE).all())
            file.require(is_usable, f"its '{stored.name}' holds NaN or a fill value")
            rates[stored.name] = share * values
    return rates


def _require_file(path: Path) -> None:
    """Opening a pipe would wait for ever."""
    if path.exists() and not path.is_file():
        raise AmptError("it is not a regular file")


def _contents(
    dataset: Any, geometry: Geometry, fields: Sequence[FieldPlan]
) -> list[tuple[UsersField, int]]:
    """On rank 0. Each field with 1, or with −1 if its levels run against the host's."""
    if getattr(dataset, "content", None) != CONTENT:
        raise AmptError("it is not from ampt calibrate --mean-error")
    if (version := getattr(dataset, "version", None)) != VERSION:
        raise AmptError(f"it has version {version}, and this release of ampt reads {VERSION}")
    if not dataset.data_model.startswith("NETCDF4"):  # any other reads as zeros where it is cut
        raise AmptError(f"its format is {dataset.data_model}, not NETCDF4")
    if not (held := [field for field in fields if field.name in dataset.variables]):
        others = [name for name in dataset.variables if f"{name}_height" in dataset.variables]
        raise AmptError(
            f"it holds {quoted(others) or 'nothing'}, but the perturbed fields are "
            f"{quoted(field.name for field in fields)}"
        )
    return [(_described(dataset, field), _direction(dataset, geometry, field)) for field in held]


def _described(dataset: Any, field: FieldPlan) -> UsersField:
    name, variable = field.name, dataset[field.name]
    if variable.ndim not in (2, 3) or not variable.size:
        raise AmptError(f"its '{name}' is neither (level, y, x) nor (level, point)")
    coordinates = {
        pair: (f"{name}_{pair[0]}", f"{name}_{pair[1]}")
        for pair in _COORDINATES
        if all(f"{name}_{axis}" in dataset.variables for axis in pair)
    }
    spacings = [float(getattr(variable, key, 0)) for key in ("dx", "dy")]
    geographic, on_plane = (coordinates.get(pair) for pair in _COORDINATES)
    may_stagger = field.kind is FieldKind.PLAIN
    return UsersField(name, variable.shape, geographic, on_plane, spacings, may_stagger)


def _direction(dataset: Any, geometry: Geometry, field: FieldPlan) -> int:
    """Refuses levels that are not the host's."""
    name, count = field.name, len(dataset[field.name])
    if f"{name}_height" not in dataset.variables or dataset[f"{name}_height"].shape != (count,):
        raise AmptError(f"it has no '{name}_height' with a value for each level")
    if field.depths and count not in field.depths:
        raise AmptError(
            f"its '{name}' has {count} levels, but the host has "
            + " or ".join(map(str, field.depths))
        )
    heights = np.asarray(dataset[f"{name}_height"][:], np.float64)
    own = _own_levels(geometry, field, count)
    is_falling = own is not None and own[0] > own[-1]
    direction = 1 if (heights[0] > heights[-1]) == is_falling else -1
    if own is None:
        return direction
    for level, height in enumerate(heights[::direction]):
        distances = abs(own - height)
        if not (distances[level] < np.delete(distances, level)).all():
            raise AmptError(
                f"its '{name}' has a level at {height:g} m in place of the host's at "
                f"{own[level]:g} m, and that is no nearer to it than to another"
            )
    return direction


def _own_levels(geometry: Geometry, field: FieldPlan, count: int) -> Doubles | None:
    """None for a soil whose depths are unknown. Layers of 1 m stand for volume fractions."""
    if not field.kind.in_soil:
        return heights_at(field.position, geometry.levels)
    if (thickness := geometry.soil_thickness) is None or (thickness == 1).all():
        return None
    return soil_depths(thickness, with_surface=count > len(thickness))
