"""What a forecast left in its folder: its output, and how it ended."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.gridded.kinds import kind_of

OUTPUT = "forecast.nc"
OUTCOME = "outcome.json"

Listing = dict[str, tuple[int, int]]


@dataclass(frozen=True)
class Outcome:
    """`failure` is that of the model. `flaw` is what was last found wrong with its output."""

    recipe: dict[str, str | list[str]]
    failure: str
    files: list[str]
    flaw: str = ""

    @classmethod
    def read(cls, folder: Path) -> "Outcome | None":
        try:
            stored = json.loads((folder / OUTCOME).read_bytes())
            files = list(map(str, stored.get("files", [OUTPUT])))
            return cls(
                dict(stored["recipe"]), str(stored["failure"]), files, stored.get("flaw", "")
            )
        except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
            return None  # not written, or cut short by the interruption

    def write(self, folder: Path) -> None:
        (folder / OUTCOME).write_text(json.dumps(asdict(self), indent=1))

    def chosen(self, folder: Path, patterns: Sequence[str]) -> list[Path]:
        """The files that match a pattern; or else {output} as a file or a folder; or else all."""
        paths = [folder / name for name in self.files]
        if patterns:
            return matching(paths, patterns)
        return [path for path in paths if path.is_relative_to(folder / OUTPUT)] or paths

    def given_date(self, folder: Path) -> str | None:
        """The start as YYYYMMDDHH, if the model was told it."""
        words = self.recipe.get("model arguments", ())
        return folder.parent.name if any("{date}" in word for word in words) else None


def listing(folder: Path) -> Listing:
    """Each file below the forecast's folder, with what changes when it is written."""
    tops = [folder, *([folder / OUTPUT] if (folder / OUTPUT).is_symlink() else [])]
    paths = [Path(below, n) for top in tops for below, _, names in os.walk(top) for n in names]
    return {
        str(path.relative_to(folder)): (path.lstat().st_ino, path.lstat().st_ctime_ns)
        for path in paths
    }


def written_since(before: Listing, folder: Path) -> list[str]:
    """The NetCDF and GRIB files. So staged inputs do not count, nor an earlier attempt's output."""
    return sorted(
        name
        for name, stamp in listing(folder).items()
        if before.get(name) != stamp and (name == OUTPUT or kind_of(folder / name))
    )


def matching(paths: Sequence[Path], patterns: Sequence[str]) -> list[Path]:
    for pattern in patterns:
        if not (pattern.strip("./") and any(path.match(pattern) for path in paths)):
            some = ", ".join(path.name for path in paths[:5]) + ", …" * (len(paths) > 5)
            raise AmptError(f"--files '{pattern}' matches none of its files: {some}")
    return [path for path in paths if not patterns or any(map(path.match, patterns))]


def ensembles_in(path: Path) -> dict[str, list[Path]]:
    """The members' folders by ensemble, if this is an experiment's folder, or `folder/NAME`."""
    top = path if path.exists() else path.parent
    found = defaultdict(list)
    for file in sorted(top.glob(f"{'[0-9]' * 10}/*/{OUTCOME}")) if top.is_dir() else ():
        found[re.sub(r"\.\d{3,}$", "", file.parent.name)].append(file.parent)
    if top == path or not found:
        return {name: folders for name, folders in found.items() if folders[0].name != "control"}
    if path.name not in found:
        raise AmptError(f"{top} has no ensemble {path.name!r}, only {', '.join(found)}.")
    return {path.name: found[path.name]}
