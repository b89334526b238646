"""A Python host's call on a rectangle, as the `host_call` of gate.h. C makes the checks."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ampt._base import AmptError
from ampt._base.c_views import NUMBER_TYPES, pointer
from ampt._host.field import as_numpy, has_numpy_mask
from ampt._host.names import encoded
from ampt._kernels import ffi, lib


class HostCall:
    """It must not outlive the arrays. None stands for one that is not passed."""

    def __init__(self, first: Any, arrays: Mapping[str, Any]) -> None:
        self._kept_alive: list[Any] = []
        entries = [self._entry(name, own) for name, own in arrays.items() if own is not None]
        self._arrays = ffi.new("passed_array[]", entries)
        self._fault = ffi.new("char[]", lib.FAULT_CAPACITY)
        self.in_c = ffi.new(
            "host_call *", [self._arrays, len(entries), _indices(first), self._fault]
        )

    @property
    def fault(self) -> str:
        return str(ffi.string(self._fault).decode(errors="replace"))

    def _entry(self, name: str, value: Any) -> dict[str, Any]:
        field = as_numpy(name, value)
        self._kept_alive.append(array := field.array)
        if has_numpy_mask(array):
            raise AmptError(f"'{name}' has a NumPy mask. Pass its data, and the field's own mask.")
        texts = {"name": name, "axes": field.axes, "stagger": field.stagger or ""}
        self._kept_alive += (ffi.new("char[]", encoded(str(text))) for text in texts.values())
        return dict(zip(texts, self._kept_alive[-len(texts) :], strict=True)) | {
            "data": pointer(array, "char"),
            "type": NUMBER_TYPES.get(array.dtype, lib.ABSENT),
            "ndim": array.ndim,
            "is_read_only": not array.flags.writeable,
            "shape": array.shape[:3],
            "strides": array.strides[:3],
        }


def _indices(first: Any) -> list[int]:
    given = list(first) if isinstance(first, tuple | list) or np.ndim(first) else [first]
    if not 1 <= len(given) <= 2 or not all(
        isinstance(index, numbers.Integral) and abs(int(index)) < 2**30 for index in given
    ):
        raise AmptError(f"first = {first!r} must be the one or two indices of a column.")
    return [*map(int, given), lib.NO_INDEX][:2]
