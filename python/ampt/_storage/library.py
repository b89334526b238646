"""The package netCDF4, which only rank 0 loads, and only when it first needs a file."""

import importlib
import importlib.util
import os
import shlex
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from ampt._base import AmptError
from ampt._base.shared_libraries import setting_kept

# netCDF-C is not thread-safe, and a host may run each nest's perturber in a thread of its own.
LOCK = threading.RLock()

_PACKAGES = ("netCDF4", "cftime", "certifi")  # the first imports the others


def netcdf_warnings() -> list[str]:
    """For the log's start, so that a first save does not fail hours later. It imports nothing."""
    if missing := [name for name in _PACKAGES if not _is_installed(name)]:
        return [f"ampt_save will fail: this Python has no {' or '.join(missing)}. {_remedy()}."]
    return []


def load() -> Any:
    try:
        return importlib.import_module("netCDF4")
    except ImportError as error:
        raise AmptError(f"netCDF4 cannot be imported: {error}. {_remedy()}") from None


def open_dataset(path: Path, mode: str) -> Any:
    """`mode` is 'r', 'w' or 'a'."""
    netcdf = load()
    # 's' turns off netCDF-C's buffer, which can be megabytes that are moved for every number.
    # A new file is written in order, so there it does no harm.
    mode = mode if mode == "w" else f"{mode}s"
    # netCDF4 chooses a format by making it the default of the whole process.
    with setting_kept("netCDF4._netCDF4", "nc_get_default_format", "nc_set_default_format"):
        # The classic family of formats needs no HDF5, whose file locks fail on parallel disks.
        dataset = netcdf.Dataset(path.absolute(), mode, format="NETCDF3_64BIT_DATA")
    dataset.set_auto_maskandscale(False)
    return dataset


def close_dataset(dataset: Any) -> None:
    """Reports nothing: call `sync` first.

    After a `close` that fails, netCDF4 closes again when the object is collected. By then
    netCDF-C may have freed the file's memory, or may write stale data into it.
    """
    dataset._close(False)


def _is_installed(package: str) -> bool:
    if package in sys.modules:
        return sys.modules[package] is not None
    for folder in reversed(sys.path):  # site-packages comes last
        with suppress(OSError):
            if package in os.listdir(folder):  # noqa: PTH208
                return True
    return importlib.util.find_spec(package) is not None


def _remedy() -> str:
    reason = "A host's Python ignores PYTHONPATH and ~/.local. " if sys.flags.isolated else ""
    return f"{reason}Run: {shlex.quote(sys.executable)} -I -m pip install netCDF4"
