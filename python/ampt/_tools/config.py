"""Print what a host's build needs."""

import argparse
import importlib.metadata
import shlex
import sys
from pathlib import Path

import ampt
from ampt._base import package_folders

_PACKAGE = Path(ampt.__file__).parent

_COUPLINGS = _PACKAGE / "share" / "couplings"

_OPTIONS = {
    "fflags": "Fortran compiler flags, for the module as compiled with ampt",
    "cflags": "C and C++ compiler flags",
    "libs": "linker flags, to follow the host's own objects",
    "fortran-source": "the module's source, for any other Fortran compiler",
    "device-source": "the source of the module ampt_device, for OpenACC and OpenMP target",
    "pkgconfig-dir": "the folder for PKG_CONFIG_PATH",
    "cmake-dir": "the folder for CMake's ampt_DIR",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for option, meaning in _OPTIONS.items():
        parser.add_argument(
            f"--{option}", dest="wanted", action="append_const", const=option, help=meaning
        )
    parser.add_argument(
        "--coupling",
        dest="wanted",
        action="append",
        type=_coupling,
        metavar="NAME",
        help=f"the sources of a model's coupling, in the order of compiling: {_coupling_names()}",
    )
    parser.add_argument(
        "--record-packages",
        action="store_true",
        help="let compiled hosts find the packages that only PYTHONPATH brings now",
    )


def run(args: argparse.Namespace) -> int:
    if args.record_packages:
        _record_packages()
    if not args.wanted:
        if args.record_packages:
            return 0
        options = ", ".join(f"--{option}" for option in (*_OPTIONS, "coupling NAME"))
        raise ampt.AmptError(f"say what to print: {options}.")
    print(" ".join(_answer(option) for option in args.wanted))
    return 0


def _record_packages() -> None:
    folders = package_folders.unseen_folders(importlib.metadata.requires("ampt") or [])
    record = package_folders.RECORD
    try:
        partial = record.with_suffix(".partial")  # a host may be starting
        partial.write_bytes(package_folders.as_record(folders))
        partial.replace(record)
    except OSError as error:
        raise ampt.AmptError(f"cannot write {record}: {error.strerror}.") from None
    print(*folders or ["Hosts need no other folder."], sep="\n", file=sys.stderr)


def _coupling(name: str) -> str:
    return f"coupling {name.strip().lower()}"


def _coupling_names() -> str:
    return ", ".join(sorted(path.stem for path in _COUPLINGS.glob("*.files")))


def _coupling_sources(name: str) -> str:
    """couplings/meson.build describes the list. CCPP's metadata lies beside its sources."""
    lists = {path.stem: path for path in _COUPLINGS.glob("*.files")}
    if name not in lists:
        raise ampt.AmptError(f"there is no coupling '{name}'. There are: {_coupling_names()}.")
    files = [word[:-1] for word in lists[name].read_text().split() if word.endswith(":")]
    paths = [str(_COUPLINGS / file) for file in files if not file.endswith(".meta")]
    return shlex.join(paths) if paths[1:] else paths[0]


def _answer(option: str) -> str:
    """Flags are quoted where a shell or make would split them. A lone path is not."""
    library, include = _PACKAGE / "lib", _PACKAGE / "include"
    if not (library / "libampt.so").exists():
        raise ampt.AmptError(f"{library} has no libampt. Install ampt with pip, without -e.")
    if option.startswith("coupling "):
        return _coupling_sources(option.removeprefix("coupling "))
    has_module = (include / "ampt.mod").exists()
    if option == "fflags" and not has_module:
        raise ampt.AmptError(
            "ampt was built without a Fortran compiler. Compile the file that "
            "`ampt config --fortran-source` names with the host, and leave out --fflags."
        )
    libraries = ["-lampt_fortran", "-lampt"] if has_module else ["-lampt"]
    return {
        "fflags": shlex.quote(f"-I{include}"),
        "cflags": shlex.quote(f"-I{include}"),
        "libs": shlex.join([f"-L{library}", f"-Wl,-rpath,{library}", *libraries]),
        "fortran-source": str(_PACKAGE / "share" / "ampt.f90"),
        "device-source": str(_PACKAGE / "share" / "ampt_device.f90"),
        "pkgconfig-dir": str(library / "pkgconfig"),
        "cmake-dir": str(library / "cmake" / "ampt"),
    }[option]
