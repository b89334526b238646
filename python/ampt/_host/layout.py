"""One host array as an [i, j, level] view of the same memory."""

from itertools import permutations
from typing import Any

import numpy as np

from ampt._base import AmptError, Array
from ampt._base.c_views import NUMBER_TYPES
from ampt._geometry.protocol import Geometry
from ampt._host.field import Field

_REALS = (np.dtype(np.float32), np.dtype(np.float64))


def host_view(name: str, value: Any, geometry: Geometry, depths: tuple[int, ...] | None) -> Array:
    """The extra face of a staggered array stays in the view.

    `depths` are the numbers of levels allowed, and empty allows any. None asks for a 2-D array,
    which gets a third axis of length 1.
    """
    field = value if isinstance(value, Field) else Field(value)
    array = _plain_array(name, field.array)
    horizontal = "xy"[: geometry.indices]
    axes = _axes(name, field.axes, horizontal + "z" * (depths is not None))
    stagger = stagger_of(name, field.stagger, geometry)
    if 0 in geometry.shape and array.size == 0:
        return np.empty((0, 0, 0))

    wanted = {
        axis: n + (stagger == axis) for axis, n in zip(horizontal, geometry.shape, strict=False)
    }
    if depths is not None:
        found = array.shape[axes.index("z")] if array.ndim == len(axes) else 0
        wanted["z"] = found if found and (found in depths or not depths) else [*depths, 1][0]
    shape = tuple(wanted[axis] for axis in axes)
    if array.shape != shape:
        face = f" with stagger '{stagger}'" if stagger else ""
        raise AmptError(
            f"'{name}' has shape {array.shape}, but this rank's {geometry.shape_name} is "
            f"{shape}{face}. " + _advice(array.shape, shape, axes, geometry)
        )
    view = array.transpose([axes.index(axis) for axis in wanted])
    return np.expand_dims(view, tuple(at for at, axis in enumerate("xyz") if axis not in wanted))


def in_order_of(name: str, axes: Any, array: Array, indices: int) -> Array:
    """From [x, y, z], of which an array may lack y or z, to the order of `axes`."""
    own = "xy"[:indices] + "z" * (array.ndim > indices)
    return array.transpose([own.index(axis) for axis in _axes(name, axes, own)])


def stagger_of(name: str, stagger: Any, geometry: Geometry) -> str | None:
    face = stagger.strip().lower() or None if isinstance(stagger, str) else stagger
    if face is not None and not (isinstance(face, str) and face in ("x", "y")):
        raise AmptError(f"'{name}' has stagger = {stagger!r}. It must be 'x' or 'y'.")
    if face and not geometry.has_faces:
        raise AmptError(f"'{name}' cannot be staggered: on Columns, winds are at the columns too.")
    return face


def require_writable(name: str, view: Array) -> None:
    if not view.flags.writeable:
        raise AmptError(f"'{name}' is read-only, but ampt has to write to it.")
    extent = view.itemsize
    for stride, count in sorted(zip(map(abs, view.strides), view.shape, strict=True)):
        if count > 1 and stride < extent:
            raise AmptError(f"'{name}' has strides {view.strides}, so its own points overlap.")
        extent += stride * (count - 1)


def _plain_array(name: str, array: Array) -> Array:
    is_mask = name == "land" or name.endswith("_mask")
    if array.dtype not in (NUMBER_TYPES if is_mask else _REALS):
        kinds = "real, integer or logical" if is_mask else "real32 or real64"
        raise AmptError(
            f"'{name}' has the type {array.dtype}. It must be {kinds}, in native byte order."
        )
    if not array.flags.aligned:
        raise AmptError(f"'{name}' is not aligned: its address or a stride splits a number.")
    return np.asarray(array)


def _axes(name: str, axes: Any, needed: str) -> str:
    """Letters for indices that the array cannot have, as in the default 'xyz', are passed over."""
    letters = axes.strip().lower() if isinstance(axes, str) else ""
    if len(set(letters)) < len(letters) or not set(needed) <= set(letters) <= set("xyz"):
        raise AmptError(
            f"'{name}' has axes = {axes!r}. Give the letters '{needed}' in the order of the "
            "array's indices."
        )
    return "".join(letter for letter in letters if letter in needed)


def _advice(found: tuple[int, ...], wanted: tuple[int, ...], axes: str, geometry: Geometry) -> str:
    if len(found) != len(wanted):
        lacks_levels = "z" in axes and len(found) == len(wanted) - 1
        hint = " A field without levels needs position = 'surface'." * lacks_levels
        return f"It must have {len(wanted)} {'indices' if wanted[1:] else 'index'}.{hint}"
    if sorted(found) == sorted(wanted):
        fitting = [
            "".join(order)
            for order in permutations(axes)
            if found == tuple(wanted[axes.index(axis)] for axis in order)
        ]
        return f"Say which index is which with axes=. These would fit: {', '.join(fitting)}."
    excess = {axis: n - m for axis, n, m in zip(axes, found, wanted, strict=True) if n != m}
    if not geometry.has_faces and set(excess) != {"z"}:
        return "It must have the shape of the arrays that describe the columns."
    if excess in ({"x": 1}, {"y": 1}):
        return "Pass the section without its halo, or say that it is staggered with stagger=."
    if set(excess) == {"z"}:
        return (
            "Its levels must be the grid's levels, one more with position = 'interfaces', or in "
            "the soil those of soil_thickness. 't_so' keeps the layers that it had in earlier "
            "steps, the restart file or the scaling record."
        )
    if min(excess.values()) > 0:
        return "Pass the section without its halo."
    return "Pass the section that this rank owns."
