"""Which files in a forecast's folder are its output."""

import os
from collections.abc import Sequence
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.ensemble.plan import Run
from ampt._tools.gridded.kinds import kind_of

Listing = dict[str, tuple[int, int]]


def listing(run: Run) -> Listing:
    """Each file below the forecast's folder, with what changes when it is written."""
    tops = [run.folder, *([run.forecast] if run.forecast.is_symlink() else [])]
    paths = [Path(folder, n) for top in tops for folder, _, names in os.walk(top) for n in names]
    return {
        str(path.relative_to(run.folder)): (path.lstat().st_ino, path.lstat().st_ctime_ns)
        for path in paths
    }


def written_since(before: Listing, run: Run) -> list[str]:
    """The NetCDF and GRIB files. So staged inputs do not count, nor an earlier attempt's output."""
    return sorted(
        name
        for name, stamp in listing(run).items()
        if before.get(name) != stamp and (name == run.forecast.name or kind_of(run.folder / name))
    )


def chosen(run: Run, written: Sequence[str], patterns: Sequence[str]) -> list[Path]:
    """Those that match a pattern; or else {output} as a file or a folder; or else all."""
    paths = [run.folder / name for name in written]
    if not patterns:
        return [path for path in paths if path.is_relative_to(run.forecast)] or paths
    for pattern in patterns:
        if not (pattern.strip("./") and any(path.match(pattern) for path in paths)):
            some = ", ".join(written[:5]) + ", …" * (len(written) > 5)
            raise AmptError(f"--files '{pattern}' matches none of its files: {some}")
    return [path for path in paths if any(map(path.match, patterns))]
