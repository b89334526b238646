"""From the host's structs to Python: arrays that view its memory, a Grid, or Columns."""

import struct
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ampt import AmptError, Columns, Field, Grid

# The enum of ampt.h. Bools are read as unsigned, since some compilers store .true. as -1.
_ELEMENT_TYPES = {1: "f4", 2: "f8", 3: "i4", 4: "i8", 5: "u1", 6: "u4", 7: "u8"}

# What pack_fields in c_api/arguments.c writes ahead of name, axes and stagger.
_NUMBERS = struct.Struct("=Q8q")
_COLUMN_ARRAYS = ("area", "lon", "lat", "x", "y", "owned")


class Descriptor(NamedTuple):
    """One ampt_field."""

    name: str
    address: int
    element_type: int
    ndim: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    axes: str
    stagger: str


def read_fields(packed: bytes) -> dict[str, Field]:
    """Views of the host's arrays by name, valid only during the call that passed them."""
    fields: dict[str, Field] = {}
    for descriptor in _unpack(packed):
        if descriptor.name in fields:
            raise AmptError(f"'{descriptor.name}' is passed twice. Pass each name once.")
        fields[descriptor.name] = Field(
            _view(descriptor), axes=descriptor.axes or "xyz", stagger=descriptor.stagger or None
        )
    return fields


def _unpack(packed: bytes) -> Iterator[Descriptor]:
    while packed:
        address, element_type, ndim, *numbers = _NUMBERS.unpack_from(packed)
        *texts, packed = packed[_NUMBERS.size :].split(b"\0", 3)
        name, axes, stagger = (text.decode(errors="replace").strip().lower() for text in texts)
        shape, strides = tuple(numbers[:3][:ndim]), tuple(numbers[3:][:ndim])
        yield Descriptor(name, address, element_type, ndim, shape, strides, axes, stagger)


def _view(descriptor: Descriptor) -> NDArray[Any]:
    name, address, element_type, ndim, shape, strides, _, _ = descriptor
    if not name:
        raise AmptError("a field has no name. In Fortran, fill every element with ampt_field().")
    if element_type not in _ELEMENT_TYPES:
        raise AmptError(f"'{name}' has type {element_type}. Use one of ampt.h, like AMPT_REAL64.")
    if ndim not in (1, 2, 3):
        raise AmptError(f"'{name}' has ndim = {ndim}. Fields have 1, 2 or 3 dimensions.")
    if min(shape) < 0 or max(shape) >= 2**31:
        raise AmptError(f"'{name}' has the impossible shape {shape}.")
    dtype = np.dtype(_ELEMENT_TYPES[element_type])
    if 0 in shape:
        return np.empty(shape, dtype)
    if address == 0:
        raise AmptError(f"'{name}' is a null pointer. Allocate the array, or leave it out.")
    # The stride of a single point is arbitrary, and must not read as a broadcast.
    strides = tuple(s if n > 1 else dtype.itemsize for n, s in zip(shape, strides, strict=True))
    if any(offset % dtype.itemsize for offset in (address, *strides)):
        raise AmptError(
            f"'{name}' is not aligned to its {dtype.itemsize}-byte elements: its strides are "
            f"{strides}. Strides are in bytes."
        )
    interface = {"data": (address, False), "typestr": dtype.str, "shape": shape, "strides": strides}
    return np.asarray(SimpleNamespace(__array_interface__={"version": 3, **interface}))


def read_domain(ffi: Any, domain: Any) -> Grid | Columns:
    """`domain` points to the host_domain of c_api/embedded.h."""
    if domain.grid:
        return _read_grid(ffi, domain.grid)
    return _read_columns(domain.columns, ffi.unpack(domain.arrays, domain.arrays_size))


def _read_grid(ffi: Any, grid: Any) -> Grid:
    periodic = ffi.string(grid.periodic) if grid.periodic else b""
    return Grid(
        nx=grid.nx,
        ny=grid.ny,
        dx=grid.dx,
        dy=grid.dy,
        levels=_read_doubles("levels", grid.levels, grid.level_count),
        x=_tile_range("x", grid.x_first, grid.x_last, grid.nx),
        y=_tile_range("y", grid.y_first, grid.y_last, grid.ny),
        soil_thickness=_read_soil(grid),
        periodic=periodic.decode(errors="replace").strip().lower(),
        origin=_read_pair("origin", grid.origin) if grid.origin else None,
    )


def _read_columns(columns: Any, packed: bytes) -> Columns:
    fields = read_fields(packed)
    for name, field in fields.items():
        if name not in _COLUMN_ARRAYS:
            raise AmptError(
                f"the columns have an array '{name}'. The names are {', '.join(_COLUMN_ARRAYS)}."
            )
        if field.axes not in ("x", "xy", "xyz") or field.stagger:
            raise AmptError(
                f"the columns' '{name}' has axes or stagger. Leave them out: its first index is "
                "what the fields call x, and its second y."
            )
    if "area" not in fields:
        raise AmptError("the columns have no array 'area'. Give each column's area in m².")
    period = _read_pair("period", columns.period)
    return Columns(
        _read_doubles("levels", columns.levels, columns.level_count),
        period=period if any(period) else None,
        soil_thickness=_read_soil(columns),
        radius=columns.radius or None,
        **{name: field.array for name, field in fields.items()},
    )


def _read_soil(domain: Any) -> NDArray[np.float64] | None:
    if domain.soil_layer_count == 0 and not domain.soil_thickness:
        return None
    return _read_doubles("soil_thickness", domain.soil_thickness, domain.soil_layer_count)


def _read_pair(name: str, pointer: Any) -> tuple[float, float]:
    # Fortran passes NaN for an array of another size or type.
    if np.isnan([pointer[0], pointer[1]]).any():
        raise AmptError(f"{name} must be two numbers: the metres along x and along y.")
    return pointer[0], pointer[1]


def _read_doubles(name: str, pointer: Any, count: int) -> NDArray[np.float64]:
    if count < 1:
        raise AmptError(f"the grid's {name} has {count} values. It needs at least one.")
    if not pointer:
        raise AmptError(f"the grid's {name} is a null pointer.")
    return np.array(list(pointer[0:count]))


def _tile_range(axis: str, first: int, last: int, points: int) -> slice:
    if last < first:
        return slice(0, 0)
    if first < 1 or last > points:
        raise AmptError(
            f"{axis}_first = {first} and {axis}_last = {last} reach outside 1 to n{axis} = "
            f"{points}. They are global, count from 1, and leave out the halo."
        )
    return slice(first - 1, last)
