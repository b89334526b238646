"""Opens a NetCDF file as an xarray dataset. Its values stay on disk until they are read."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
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


def open_netcdf(path: Path) -> tuple[File, xr.Dataset]:
    try:
        path.stat()
        if kind_of(path) is None:
            raise AmptError(f"{path}: this is neither NetCDF nor GRIB.")
        check_whole(path)
        store = xr.backends.NetCDF4DataStore.open(str(path.resolve()))  # type: ignore[no-untyped-call]
        # The warnings are about variables that we may never read.
        with closing(store), warnings.catch_warnings(action="ignore"):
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
    except AmptError:
        raise
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise _unreadable(path, error) from None
    return File(path, store.close), data


def _unreadable(path: Path, error: Exception) -> AmptError:
    reason = str(getattr(error, "strerror", None) or error).rstrip(".")
    return AmptError(f"{path}: cannot be read: {reason}.")
