"""GRIB through cfgrib, as datasets that look like those of a CF NetCDF file."""

import logging
import math
import tempfile
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

import cfgrib
import eccodes
import numpy as np
import xarray as xr

from ampt._base.errors import AmptError

FAULTS = (OSError, EOFError, ValueError, KeyError, eccodes.GribInternalError)
_NOT_HORIZONTAL = ("number", "time", "step")
_END_OF_MESSAGE = b"7777"
_LONGEST_PADDING = 2**16

# cfgrib logs tracebacks for a damaged file before it raises the error that we report.
logging.getLogger("cfgrib").addHandler(logging.NullHandler())


def datasets(path: Path) -> list[xr.Dataset]:
    """One for each variable. A name on several kinds of level gains the kind: t_hybrid."""
    messages = _count_messages(path)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        cubes = cfgrib.xarray_store.open_variable_datasets(
            str(path.resolve()),
            backend_kwargs={
                "indexpath": f"{folder}/{{short_hash}}.idx",  # and not beside the user's file
                "errors": "raise",
                "ignore_keys": ["dataType"],  # which would part the control from the members
                "values_dtype": np.dtype(np.float64),
            },
            decode_times=False,
            decode_timedelta=False,
            cache=False,
        )
    # Of messages that it cannot tell apart, cfgrib keeps the first in silence.
    if sum(_count_fields(field) for cube in cubes for field in cube.values()) < messages:
        raise AmptError(
            "several of its messages have the same variable, member, time and level. "
            "Keep one of each, with grib_copy."
        )
    counts = Counter(name for cube in cubes for name in cube)
    for cube in cubes:
        for field in cube.values():
            field.attrs["_FillValue"] = np.nan
    return [
        cube.rename({n: f"{n}_{cube[n].attrs['GRIB_typeOfLevel']}" for n in cube if counts[n] > 1})
        for cube in cubes
    ]


def _count_messages(path: Path) -> int:
    """The end is looked at first, because ecCodes takes minutes to search a large damaged file."""
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - _LONGEST_PADDING))
        is_closed = _END_OF_MESSAGE in stream.read()
    if is_closed:
        with path.open("rb") as stream, suppress(eccodes.PrematureEndOfFileError):
            return int(eccodes.codes_count_in_file(stream))
    raise AmptError("the file is cut short. Copy or write it again.")


def _count_fields(field: xr.DataArray) -> int:
    vertical = field.attrs["GRIB_typeOfLevel"].replace("InPa", "InhPa")
    return math.prod(field.sizes.get(name, 1) for name in (*_NOT_HORIZONTAL, vertical))
