"""Builds hosts as a user does, with nothing but the flags of `ampt config`."""

import functools
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import ampt
from support.processes import run

PROJECT = Path(__file__).resolve().parents[2]
COUPLINGS = PROJECT / "couplings"
PACKAGE = Path(ampt.__file__).parent
WARNINGS = ["-Wall", "-Wextra", "-Werror"]

needs_fortran = pytest.mark.skipif(
    not (shutil.which("mpif90") and (PACKAGE / "include/ampt.mod").exists()),
    reason="ampt was built without a Fortran compiler",
)
needs_meson = pytest.mark.skipif(not shutil.which("meson"), reason="meson is not on the PATH")


def configure(folder, *options, env=None):
    """Set up a build of the project for this Python, in folder/build."""
    (folder / "native.ini").write_text(f"[binaries]\npython = '{sys.executable}'\n")
    command = ["meson", "setup", "--native-file=native.ini", *options, "build", PROJECT]
    run(command, cwd=folder, env=env, timeout=120)


@functools.cache
def config(option):
    answer = run([sys.executable, "-m", "ampt", "config", f"--{option}"]).stdout.strip()
    return [answer] if option.endswith("-source") else shlex.split(answer)


def coupling_files(name):
    """The files of a coupling as they are installed, each with its parts in the project."""
    files = {}
    for word in (COUPLINGS / f"{name}.files").read_text().split():
        if word.endswith(":"):
            parts = files[word[:-1]] = []
        else:
            parts.append(COUPLINGS / word)
    return files


def coupling_sources(name):
    """Its parts, in the order of compiling. A compiler's message then names the line to change."""
    return [p for parts in coupling_files(name).values() for p in parts if p.suffix != ".meta"]


def compile_host(folder, *sources, flags=(), libraries=None):
    """Return the executable, which is named after the last source."""
    is_c = sources[-1].suffix == ".c"
    compiler = ["mpicc", *config("cflags")] if is_c else ["mpif90", *config("fflags")]
    libraries = config("libs") if libraries is None else libraries
    executable = folder / sources[-1].stem
    run([*compiler, *WARNINGS, *flags, *sources, *libraries, "-o", executable], cwd=folder)
    return executable
