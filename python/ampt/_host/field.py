"""A host's array, with its layout."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ampt._base import AmptError


@dataclass(frozen=True, eq=False, slots=True)
class Field:
    """An array that is not plainly [x, y, z] on this rank's columns.

    `axes` says which index is which, such as 'xzy'. With `stagger` 'x' or 'y' the array has one
    more point at the high end of that axis. Both are checked by the call that gets the field.
    """

    array: Any  # a NumPy array. If it is only read, anything that np.asarray takes
    axes: str = "xyz"
    stagger: str | None = None


def layout_key(fields: Mapping[str, Any]) -> Hashable:
    """Equal for two steps whose arrays have the same names, addresses and layouts."""
    key: list[Any] = []
    for name, value in fields.items():
        if isinstance(value, Field):
            key += (repr(value.axes), repr(value.stagger))
            value = value.array
        if value is None:
            key += (name,)
        elif not isinstance(value, np.ndarray) or has_numpy_mask(value):
            return None  # it is read anew on every step
        else:
            address = value.__array_interface__["data"]
            key += (name, address, value.shape, value.strides, value.dtype)
    return tuple(key)


def as_numpy(name: str, value: Any) -> Field:
    """Another kind of array becomes read-only: it may be a copy, so a write would be lost."""
    field = value if isinstance(value, Field) else Field(value)
    if isinstance(field.array, np.ndarray):
        return field
    try:
        array = np.asanyarray(field.array)
        if array.dtype.kind not in "biuf" and not np.can_cast(array.dtype, np.float64):
            raise TypeError(f"it holds {array.dtype}")
        is_real = array.dtype in (np.float32, np.float64) and array.flags.aligned
        array = array.view() if is_real else array.astype(np.float64)
    except Exception as error:  # each library has its own kinds
        kind = type(field.array).__name__
        raise AmptError(f"'{name}' is a {kind}, and no array of real numbers: {error}") from None
    array.flags.writeable = False
    return replace(field, array=array)


def require_numpy(name: str, value: Any) -> None:
    if not isinstance(array := array_of(value), np.ndarray):
        raise AmptError(
            f"'{name}' is a {type(array).__name__}. It must be a NumPy array, since ampt writes "
            "to it."
        )


def array_of(value: Any) -> Any:
    return value.array if isinstance(value, Field) else value


def has_numpy_mask(array: Any) -> bool:
    return type(array) is not np.ndarray and np.ndim(getattr(array, "mask", False)) > 0
