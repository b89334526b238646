"""What a host's build sees of the installed library."""

import ctypes
import importlib.metadata
import re
import sys

import pytest

import ampt
from bridge.compiling import PACKAGE, WARNINGS, config, needs_fortran
from support.processes import run

LIBRARY = PACKAGE / "lib/libampt.so"


def test_only_the_functions_of_the_header_are_exported():
    symbols = run(["nm", "--dynamic", "--defined-only", LIBRARY]).stdout
    declared = re.findall(r"^\w.*\b(ampt_\w+)\(", (PACKAGE / "include/ampt.h").read_text(), re.M)
    assert {line.split()[-1] for line in symbols.splitlines()} == set(declared)


def test_the_library_has_a_soname_and_needs_no_fortran_runtime():
    entries = run(["readelf", "--dynamic", LIBRARY]).stdout
    assert re.search(r"SONAME.*\[libampt\.so\.0\]", entries)
    assert LIBRARY.with_name("libampt.so.0").exists()
    assert "fortran" not in entries


def test_every_version_is_the_same():
    query = ctypes.CDLL(LIBRARY).ampt_version
    query.restype = ctypes.c_char_p
    assert query().decode() == ampt.__version__ == importlib.metadata.version("ampt")
    assert f"Version: {ampt.__version__}\n" in (PACKAGE / "lib/pkgconfig/ampt.pc").read_text()


def test_the_package_is_marked_as_typed():
    assert (PACKAGE / "py.typed").exists()


@pytest.mark.parametrize("language", [["-xc", "-std=c99"], ["-xc++", "-std=c++11"]])
def test_the_header_is_standard(language, tmp_path):
    source = tmp_path / "host"
    source.write_text("#include <ampt.h>\nint main(void) { return !ampt_version(); }\n")
    flags = [*WARNINGS, "-pedantic", "-DOMPI_SKIP_MPICXX", *config("cflags")]
    run(["mpicc", *flags, *language, source, *config("libs"), "-o", tmp_path / "a.out"])
    run([tmp_path / "a.out"], env={})


@needs_fortran
@pytest.mark.parametrize("flags", [[], ["-fdefault-integer-8", "-fdefault-real-8"]])
def test_the_module_is_standard_fortran_2008(flags, tmp_path):
    strict = ["-std=f2008", "-pedantic", "-fsyntax-only", *WARNINGS]
    run(["mpif90", *strict, *flags, *config("fortran-source")], cwd=tmp_path)


@needs_fortran
@pytest.mark.parametrize(
    ("attributes", "argument", "compiles"),
    [
        (", target", "a(2:3, :, 1)", True),
        ("", "a(2:3, :, 1)", False),
        (", target", "2 * a", False),
    ],
)
def test_what_would_be_copied_does_not_compile(attributes, argument, compiles, tmp_path):
    (tmp_path / "host.f90").write_text(
        f"use ampt\nreal{attributes} :: a(4, 4, 4)\ntype(ampt_field) :: f\n"
        f"f = ampt_field('t', {argument})\nend\n"
    )
    command = ["mpif90", "-fsyntax-only", *config("fflags"), "host.f90"]
    assert (run(command, cwd=tmp_path, check=False).returncode == 0) == compiles


def test_config_answers_in_the_order_asked():
    both = run([sys.executable, "-m", "ampt", "config", "--libs", "--cflags"]).stdout
    assert both.split() == " ".join(config("libs") + config("cflags")).split()


def test_config_without_a_question_lists_them():
    result = run([sys.executable, "-m", "ampt", "config"], check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert "--fortran-source" in result.stderr
