"""Checks of the environment that ampt is installed in."""

import importlib.metadata
import importlib.util
import os
import platform
import re
import shlex
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import ampt
from ampt._base.package_folders import recorded_folders
from ampt._tools.doctor._finding import (
    LIBAMPT,
    PACKAGE,
    REINSTALL,
    Finding,
    Grade,
    attempt,
    linked_libraries,
    probe,
)

# The package that brings each module which a host's ranks import.
_PACKAGES = {
    "_cffi_backend": "cffi",
    "ducc0": "ducc0",
    "mpi4py": "mpi4py",
    "netCDF4": "netCDF4",
    "pyfftw": "pyfftw",
    "ampt._kernels": "ampt",
}

# As libampt does, it adds ampt's own folder and those that are recorded.
_IMPORT_AS_A_HOST = """
import sys
folders, *modules = sys.argv[1:]
sys.path[:0] = folders.splitlines()
for module in modules:
    print(module, flush=True)
    try:
        __import__(module)
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
"""


def environment() -> Finding:
    topic = "environment"
    origin = _where_installed()
    if origin and not origin.exists():
        return Finding(
            Grade.FAULT,
            topic,
            f"It was moved from {origin.parent} to {sys.prefix}. Its commands, and hosts that "
            "were linked before, still look in the old place.",
            "Move it back. Or make a new environment here, install ampt, and link the host again.",
        )
    chosen = os.environ.get("AMPT_PYTHON")
    if chosen and Path(chosen).parent.resolve() != Path(sys.executable).parent.resolve():
        return Finding(
            Grade.NOTE,
            topic,
            f"AMPT_PYTHON makes hosts run {chosen}, not {sys.executable}.",
            "Unset it, unless that is what you want.",
        )
    text = f"ampt {ampt.__version__} and Python {platform.python_version()} in {sys.prefix}"
    return Finding(Grade.OK, topic, text)


def _where_installed() -> Path | None:
    """The bin folder that pip wrote into the `ampt` command."""
    script = Path(sysconfig.get_path("scripts")) / "ampt"
    text = script.read_text(errors="replace") if script.is_file() else ""
    # pip starts Python through sh where its path is long or has a blank.
    found = re.search(r"^(?:#!|'''exec' )[\"']?(/.*)/python[\d.]*\b", text, re.MULTILINE)
    return Path(found[1]) if found else None


def packages() -> Finding:
    outcome = probe("imports", *_PACKAGES)
    if not outcome.failure:
        return Finding(Grade.OK, "packages", "all that a host's ranks need can be imported")
    package = _PACKAGES.get(outcome.output.rpartition("\n")[2], "ampt")
    remedy = f"{shlex.quote(sys.executable)} -m pip install --force-reinstall {package}"
    return Finding(
        Grade.FAULT,
        "packages",
        f"{package} cannot be imported.\n{outcome.failure}",
        REINSTALL if package == "ampt" else remedy,
    )


def unseen_by_hosts() -> Finding | None:
    """A fault if the isolated Python of a host lacks a package that this one has."""
    chosen = os.environ.get("AMPT_PYTHON")
    python = chosen or sys.executable
    folders = "" if chosen else "\n".join([str(PACKAGE.parent), *recorded_folders()])
    outcome = attempt([python, "-I", "-B", "-c", _IMPORT_AS_A_HOST, folders, *_PACKAGES])
    if not (outcome.failure and outcome.output):  # the trial host reports a Python that is broken
        return None
    package = _PACKAGES.get(outcome.output.rpartition("\n")[2], "ampt")
    install = f"Run: {shlex.quote(python)} -I -m pip install {package}"
    install += (
        "" if chosen else ". Or, to use the copy that is there: ampt config --record-packages"
    )
    return Finding(
        Grade.FAULT,
        "embedding",
        f"A host cannot import {package}.\n{outcome.failure}",
        "A host's Python ignores PYTHONPATH and ~/.local. "
        + ("Check AMPT_PYTHON." if package == "ampt" else install),
    )


def library() -> Finding:
    def fault(text: str, remedy: str = REINSTALL) -> Finding:
        return Finding(Grade.FAULT, "libampt", text, remedy)

    for path in (LIBAMPT, LIBAMPT.with_name("libampt.so"), PACKAGE / "include" / "ampt.h"):
        if not path.exists():
            return fault(f"{path} is missing.")
    lost = [name for name, path in linked_libraries(LIBAMPT).items() if path is None]
    if lost:
        return fault(
            f"It needs {', '.join(lost)}, which the loader cannot find.",
            f"Load the MPI and Python modules that it was built with, or rebuild it. {REINSTALL}",
        )
    version = probe("library_version", LIBAMPT)
    if version.failure:
        return fault(f"It cannot be loaded.\n{version.failure}")
    if version.output != ampt.__version__:
        return fault(f"It is version {version.output}, but the package is {ampt.__version__}.")
    return Finding(Grade.OK, "libampt", str(LIBAMPT))


def fft() -> Finding:
    return _transform(
        "FFT",
        "pyfftw gives wrong transforms.",
        "Take MKL, or any other library with FFTW's symbols, out of LD_PRELOAD. Then use the "
        "wheel: pip install --force-reinstall --only-binary pyfftw pyfftw",
    )


def sphere() -> Finding:
    return _transform(
        "sphere",
        "ducc0 fails, so no global grid will run.",
        f"{shlex.quote(sys.executable)} -m pip install --upgrade --force-reinstall --no-deps ducc0",
    )


def _transform(topic: str, fault: str, remedy: str) -> Finding:
    """Runs the probe that is named after the topic."""
    outcome = probe(topic.lower())
    if not outcome.failure:
        return Finding(Grade.OK, topic, outcome.output)
    return Finding(Grade.FAULT, topic, f"{fault}\n{outcome.failure}", remedy)


def optional_parts() -> Iterator[Finding]:
    if not (PACKAGE / "bin" / "ampt_demo_model").exists():
        yield Finding(
            Grade.NOTE,
            "demo model",
            "It was not built. Only `ampt demo` and `ampt experiment` use it.",
            f"Install a Fortran compiler and netCDF-Fortran. {REINSTALL}",
        )
    absent = [name for name in _tool_packages() if _requirements(name) is None]
    if absent:
        yield Finding(
            Grade.NOTE,
            "tools",
            f"The commands that plot and verify lack {', '.join(absent)}. Hosts do not need them.",
            f"pip install {' '.join(absent)}",
        )
    sources = (Path(np.__file__), PACKAGE / "_bridge" / "entry.py")
    if not all(Path(importlib.util.cache_from_source(str(path))).exists() for path in sources):
        yield Finding(
            Grade.NOTE,
            "bytecode",
            "There is none, and hosts write none, so every rank compiles Python at every start.",
            shlex.join([sys.executable, "-m", "compileall", "-q", str(PACKAGE.parent)]),
        )


def _requirements(package: str) -> list[str] | None:
    """None where the package is not installed."""
    try:
        return importlib.metadata.requires(package) or []
    except importlib.metadata.PackageNotFoundError:
        return None


def _tool_packages() -> list[str]:
    requirements = _requirements("ampt") or []
    matches = (re.match(r"([\w-]+).*extra == .all.", requirement) for requirement in requirements)
    return [match[1] for match in matches if match]
