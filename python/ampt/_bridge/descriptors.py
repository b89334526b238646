"""Turns the host's descriptors into arrays that view the host's memory."""

import struct
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ampt import AmptError, Field

# The enum of ampt.h. Bools are read as unsigned, since some compilers store .true. as -1.
_ELEMENT_TYPES = {1: "f4", 2: "f8", 3: "i4", 4: "i8", 5: "u1", 6: "u4", 7: "u8"}

# What pack_fields in c_api/arguments.c writes ahead of name, axes and stagger.
_NUMBERS = struct.Struct("=Q8q")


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
