"""The result of one check, and the means to run a check that may crash or hang."""

import re
import signal
import subprocess
import sys
import textwrap
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import ampt

PACKAGE = Path(ampt.__file__).resolve().parent
LIBAMPT = PACKAGE / "lib" / "libampt.so.0"
REINSTALL = "In ampt's source folder, run: pip install --force-reinstall --no-deps ."

_PATIENCE = 120  # seconds; a cold parallel file system is slow
_LINES_QUOTED = 6


class Grade(Enum):
    OK = "ok"
    NOTE = "note"  # hosts run, but something is absent or was not checked
    FAULT = "FAULT"


class Finding(NamedTuple):
    grade: Grade
    topic: str
    text: str
    remedy: str = ""

    def __str__(self) -> str:
        head = f"{self.grade.value:7}{self.topic:13}"
        body = f"{self.text}\n-> {self.remedy}" if self.remedy else self.text
        return head + textwrap.indent(body, " " * len(head)).lstrip()


class Outcome(NamedTuple):
    output: str
    failure: str  # empty on success


def attempt(command: Sequence[str | Path], folder: Path | None = None) -> Outcome:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return Outcome("", f"{command[0]} did not end within {_PATIENCE} s.")
    except OSError as error:
        return Outcome("", f"{command[0]}: {error.strerror}.")
    if done.returncode == 0:
        return Outcome(done.stdout.strip(), "")
    lines = [line for line in done.stderr.splitlines() if line.strip(" -")]
    lines = list(dict.fromkeys(lines))[:_LINES_QUOTED]
    if done.returncode < 0:
        lines.append(f"It crashed: {signal.strsignal(-done.returncode)}.")
    return Outcome(done.stdout.strip(), "\n".join(lines) or f"It exited with {done.returncode}.")


def probe(name: str, *arguments: str | Path) -> Outcome:
    """Run one function of _probes in a Python of its own."""
    return attempt([sys.executable, "-P", "-m", f"{__package__}._probes", name, *arguments])


def linked_libraries(binary: Path) -> dict[str, Path | None]:
    """Where the loader finds each library that `binary` needs. None: it does not."""
    listing = attempt(["ldd", binary.absolute()]).output
    rows = re.findall(r"^\s*(\S+) => (?:not found|(.*) \(0x\w+\))$", listing, re.MULTILINE)
    return {name: Path(path).resolve() if path else None for name, path in rows}
