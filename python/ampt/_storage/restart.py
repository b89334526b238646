"""The restart file. Each part of a forecast hands over its own state, and takes it back."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from ampt._parallel import Team
from ampt._storage import files
from ampt._storage.netcdf import SharedFile, Stored

CONTENT = "restart file of ampt"
FORMAT_VERSION = 3

Progress = dict[str, Any]  # plain values, the same on all ranks, which the file holds as JSON
Saved = tuple[Progress, list[Stored]]
Check = Callable[[Mapping[str, Any], Progress], None]  # refuses a file, by its run and progress


class Part(Protocol):
    """Both methods are collective. `progress` holds the entries of all parts."""

    def save(self) -> Saved: ...
    def restore(self, progress: Progress, file: SharedFile) -> None: ...


def write(team: Team, path: str, run: Mapping[str, Any], parts: Sequence[Part]) -> None:
    """`run` describes what the stored numbers depend on."""
    saved = [part.save() for part in parts]
    file = SharedFile(team, "save", f"write the restart file {path}")
    target = file.shared(lambda: files.writable_target(path))
    progress = {key: value for entries, _ in saved for key, value in entries.items()}
    contents = [stored for _, arrays in saved for stored in arrays]
    attributes = {
        "checksum": files.BLANK_SEAL,
        "content": CONTENT,
        "format_version": FORMAT_VERSION,
        "description": json.dumps({"run": run, "progress": progress}),
    }
    with file.replacing(target, sealed=True):
        file.on_first(lambda: file.define(attributes, [variable for variable, _ in contents]))
        for variable, values in contents:
            file.write(variable, values)
    file.settle()


def read(team: Team, path: str, check: Check, parts: Sequence[Part]) -> None:
    with _opened(team, path) as file:
        progress = file.shared(lambda: _checked_progress(file, check))
        for part in parts:
            part.restore(progress, file)


def read_run(team: Team, path: str) -> dict[str, Any]:
    """The `run` that was written, for what must be known before there are any parts."""
    with _opened(team, path) as file:
        return dict(file.shared(lambda: file.description(CONTENT, FORMAT_VERSION)["run"]))


@contextmanager
def _opened(team: Team, path: str) -> Iterator[SharedFile]:
    file = SharedFile(team, "init", f"use the restart file {path}")
    file.on_first(lambda: files.check_seal(Path(path)))
    with file.opened(Path(path), "r"):
        yield file
    file.settle()


def _checked_progress(file: SharedFile, check: Check) -> Progress:
    stored = file.description(CONTENT, FORMAT_VERSION)
    check(stored["run"], stored["progress"])
    return dict(stored["progress"])
