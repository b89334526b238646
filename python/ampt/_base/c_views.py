"""NumPy arrays as the C loops see them."""

from typing import Any

import numpy as np

from ampt._base.arrays import Array
from ampt._kernels import ffi, lib

NUMBER_TYPES = {
    np.dtype(np.bool_): lib.UINT8,
    np.dtype(np.float32): lib.REAL32,
    np.dtype(np.float64): lib.REAL64,
    **{np.dtype(f"int{bits}"): getattr(lib, f"INT{bits}") for bits in (8, 16, 32, 64)},
    **{np.dtype(f"uint{bits}"): getattr(lib, f"UINT{bits}") for bits in (8, 16, 32, 64)},
}


def pointer(array: Array, c_type: str) -> Any:
    """The address of the first element. It does not keep the array alive."""
    return ffi.cast(f"{c_type} *", array.ctypes.data)


def address_of(struct: Any) -> int:
    return int(ffi.cast("uintptr_t", struct))


def view_fields(array: Array) -> tuple[Any, list[int], int]:
    """The members of a `view` of a 3-D array. An axis of length 1 is repeated."""
    strides = [0 if n == 1 else step for n, step in zip(array.shape, array.strides, strict=True)]
    return pointer(array, "char"), strides, NUMBER_TYPES[array.dtype]


def view(array: Array | None) -> Any:
    return ffi.new("view *", None if array is None else view_fields(array))
