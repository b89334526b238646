"""A host's array, with its layout."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ampt._base import Array


@dataclass(frozen=True, eq=False, slots=True)
class Field:
    """An array that is not plainly [x, y, z] on this rank's columns.

    `axes` says which index is which, such as 'xzy'. With `stagger` 'x' or 'y' the array has one
    more point at the high end of that axis. Both are checked by the call that gets the field.
    """

    array: Array
    axes: str = "xyz"
    stagger: str | None = None


def layout_key(fields: Mapping[str, Any]) -> Hashable:
    """Equal for two steps whose arrays have the same names, addresses and layouts."""
    key: list[Any] = []
    for name, value in fields.items():
        if isinstance(value, Field):
            key += (repr(value.axes), repr(value.stagger))
            value = value.array
        if has_numpy_mask(value):
            return None  # a NumPy mask is read anew on every step
        if isinstance(value, np.ndarray):
            address = value.__array_interface__["data"]
            key += (name, address, value.shape, value.strides, value.dtype)
        else:
            key += (name, value is None)
    return tuple(key)


def array_of(value: Any) -> Any:
    return value.array if isinstance(value, Field) else value


def has_numpy_mask(array: Any) -> bool:
    return type(array) is not np.ndarray and np.ndim(getattr(array, "mask", False)) > 0
