"""Tells gridded files by their first bytes. It imports no library, so a table waits for none."""

import re
from pathlib import Path

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_GRIB = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)  # a bulletin's heading may come first


def kind_of(path: Path) -> str | None:
    """'NetCDF', 'GRIB', or None for anything else."""
    if not path.is_file():
        return None
    with path.open("rb") as stream:
        head = stream.read(256)
    if head.startswith(_NETCDF):
        return "NetCDF"
    return "GRIB" if _GRIB.search(head) else None


def is_gridded(path: Path) -> bool:
    """Whether it is NetCDF or GRIB, or a folder that holds some."""
    return any(map(kind_of, ensemble_files(path)))


def gridded_files(path: Path) -> list[Path]:
    """The NetCDF and GRIB files in a folder, or else the path itself."""
    return sorted(filter(kind_of, path.iterdir())) if path.is_dir() else [path]


def ensemble_files(path: Path) -> list[Path]:
    """Also those one folder further down, where each member has a folder of its own."""
    below = sorted(filter(kind_of, path.glob("*/*"))) if path.is_dir() else []
    return gridded_files(path) + below
