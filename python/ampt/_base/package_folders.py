"""Where the packages that ampt needs lie, if each has a prefix of its own, as under Spack.

A host's Python ignores PYTHONPATH, so libampt reads those folders from lib/package-folders.txt.
The build runs this file as a script, with ampt's pyproject.toml, and installs what it prints.
"""

import importlib.metadata
import os
import re
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from pathlib import Path

RECORD = Path(__file__).parents[1] / "lib" / "package-folders.txt"


def recorded_folders() -> list[str]:
    return os.fsdecode(RECORD.read_bytes()).splitlines() if RECORD.exists() else []


def unseen_folders(requirements: Iterable[str]) -> list[str]:
    """Those of these packages, and of all that they need, which an isolated Python would miss.

    There are none without NumPy: that is pip's own build environment, which will soon be gone.
    """
    found = _installed(requirements)
    if "numpy" not in found:
        return []
    command = [sys.executable, "-I", "-c", "import sys; print(*sys.path, sep='\\n')"]
    seen = os.fsdecode(subprocess.run(command, capture_output=True, check=True).stdout)
    wanted = {Path(str(own.locate_file(""))).absolute() for own in found.values()}
    wanted -= set(map(Path, seen.splitlines()))
    in_order = dict.fromkeys(Path(folder).absolute() for folder in sys.path)
    return [str(folder) for folder in in_order if folder in wanted]


def as_record(folders: Iterable[str]) -> bytes:
    return b"".join(os.fsencode(folder) + b"\n" for folder in folders)


def _installed(requirements: Iterable[str]) -> dict[str, importlib.metadata.Distribution]:
    found, waiting = {}, list(requirements)
    while waiting:
        requirement = waiting.pop()
        name = re.split(r"[^\w.-]", requirement, maxsplit=1)[0].lower()
        if name not in found and not re.search(r"\bextra *==", requirement):
            for own in importlib.metadata.distributions(name=name):
                found[name] = own
                waiting += own.requires or []
                break
    return found


if __name__ == "__main__":
    project = tomllib.loads(Path(sys.argv[1]).read_text())["project"]
    sys.stdout.buffer.write(as_record(unseen_folders(project["dependencies"])))
