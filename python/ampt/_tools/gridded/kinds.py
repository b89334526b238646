"""Tells gridded files by their first bytes, and names the roles of their dimensions.

It imports no library, so that a command can answer a wrong file or option at once.
"""

import argparse
import re
from pathlib import Path

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_GRIB = re.compile(rb"GRIB...[\x01\x02]", re.DOTALL)  # a bulletin's heading may come first

ROLES = ("member", "start", "lead", "time", "level", "y", "x", "place")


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


def add_dimension_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--dimension",
        type=_dimension_and_role,
        action="append",
        default=[],
        metavar="NAME=ROLE",
        help=f"what a dimension is, where the file does not say: {', '.join(ROLES)}. "
        "May be repeated",
    )


def _dimension_and_role(text: str) -> tuple[str, str]:
    name, _, role = (part.strip() for part in text.rpartition("="))
    if not name or role.lower() not in ROLES:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not NAME=ROLE, with one of the roles {', '.join(ROLES)}"
        )
    return name, role.lower()
