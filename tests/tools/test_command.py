"""The `ampt` command's frame, and `ampt check`."""

import importlib.metadata
import sys
from pathlib import Path

import pytest

from ampt._settings import Config
from ampt._tools.cli import SUBCOMMANDS, main
from support.processes import run

NAMELISTS = Path(__file__).parents[1] / "settings" / "namelists"


@pytest.mark.parametrize(
    "command", [[sys.executable, "-m", "ampt"], [Path(sys.executable).with_name("ampt")]]
)
def test_version(command):
    assert run([*command, "--version"]).stdout == f"ampt {importlib.metadata.version('ampt')}\n"


@pytest.mark.parametrize("name", SUBCOMMANDS)
def test_every_subcommand_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([name, "--help"])
    assert f"usage: ampt {name}" in capsys.readouterr().out


def test_without_a_subcommand_it_lists_them(capsys):
    assert main([]) == 2
    listing = capsys.readouterr().err
    assert all(name in listing for name in SUBCOMMANDS)


def test_check_imports_nothing_heavy():
    code = "import sys; from ampt._tools.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    modules = run([sys.executable, "-c", code, "check", NAMELISTS / "clean.nml"]).stdout.split()
    assert "ampt._settings.scanner" in modules
    assert not {"mpi4py", "pyfftw", "netCDF4", "matplotlib", "pandas"} & set(modules)


def test_check_prints_a_namelist_and_warns_beside_it(tmp_path, capsys):
    path = tmp_path / "INPUT_AMPT"
    path.write_text("&ampt pattern_interval = 3600, fields = 'u' /")
    assert main(["check", str(path)]) == 0
    printed = capsys.readouterr()
    assert Config.parse(printed.out) == Config(pattern_interval=3600, fields="u")
    assert "kappa = 0.75" in printed.out
    assert printed.err.startswith(f"{path}: warning: pattern_interval = 3600")


@pytest.mark.parametrize("path", sorted(NAMELISTS.glob("refuse-*.nml")), ids=lambda p: p.stem)
def test_check_names_the_mistake(path, capsys):
    word = path.read_text().splitlines()[0].split()[-1]
    assert main(["check", str(path)]) == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert word in printed.err.partition(f"ampt check: {path}: ")[2]
