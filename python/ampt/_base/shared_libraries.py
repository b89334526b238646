"""Keeps the settings of a C library that the host may use too, as where Spack built both."""

import ctypes
import functools
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def setting_kept(extension: str, getter: str, setter: str) -> Iterator[None]:
    """Puts back an integer that a Python extension module changes in the library under it.

    `getter` and `setter` are C functions. A library that lacks them is left as it is.
    """
    before = [(get, put, get()) for get, put in _accessors(extension, getter, setter)]
    try:
        yield
    finally:
        for get, put, value in before:
            if get() != value:
                put(value, None)  # netCDF's setter takes a place for the old value


@functools.cache
def _accessors(extension: str, getter: str, setter: str) -> list[tuple[Any, Any]]:
    """The extension calls either the copy that it links, or one that the host loaded first."""
    copies = [ctypes.CDLL(sys.modules[extension].__file__), ctypes.CDLL(None)]
    return [
        (getattr(copy, getter), getattr(copy, setter))
        for copy in copies
        if hasattr(copy, getter) and hasattr(copy, setter)
    ]
