"""Opens a file as xarray datasets. Their values stay on disk, as stored, until they are read."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded.classic import check_whole
from ampt._tools.gridded.kinds import kind_of


@dataclass(frozen=True)
class File:
    path: Path
    close: Callable[[], None] = lambda: None
    faults: tuple[type[Exception], ...] = (OSError, RuntimeError)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Name the file in any error, and close it afterwards. xarray opens it again on demand.

        An open NetCDF file holds a cache, so memory would otherwise grow with the members.
        """
        try:
            yield
        except AmptError as error:
            raise AmptError(f"{self.path}: {error}") from None
        except self.faults as error:
            raise _unreadable(self.path, error) from None
        finally:
            self.close()


def open_file(path: Path) -> tuple[File, list[xr.Dataset]]:
    """A NetCDF file is one dataset. A GRIB file has one for each kind of level."""
    try:
        path.stat()
        kind = kind_of(path)
        if kind is None:
            raise AmptError(f"{path}: this is neither NetCDF nor GRIB.")
        return _open_grib(path) if kind == "GRIB" else _open_netcdf(path)
    except AmptError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise _unreadable(path, error) from None


def _open_netcdf(path: Path) -> tuple[File, list[xr.Dataset]]:
    check_whole(path)
    store = xr.backends.NetCDF4DataStore.open(str(path.resolve()))  # type: ignore[no-untyped-call]
    try:
        with warnings.catch_warnings(action="ignore"):  # about variables that we may never read
            data = xr.open_dataset(
                store,
                engine="store",
                mask_and_scale=False,
                decode_times=False,
                decode_timedelta=False,
                decode_coords=False,
                create_default_indexes=False,
                cache=False,
            )
    finally:
        store.close()
    return File(path, store.close), [data]


def _open_grib(path: Path) -> tuple[File, list[xr.Dataset]]:
    try:
        from ampt._tools.gridded import grib
    except ModuleNotFoundError:
        raise AmptError(
            f"{path}: GRIB needs cfgrib. Install ampt with its extra 'grib': in its source "
            "folder, run pip install '.[grib]'"
        ) from None
    file = File(path, faults=grib.FAULTS)
    with file.reading():
        return file, grib.datasets(path)


def _unreadable(path: Path, error: Exception) -> AmptError:
    reason = str(getattr(error, "strerror", None) or error).rstrip(".")
    return AmptError(f"{path}: cannot be read: {reason}.")
