import pytest

from ampt._tools.cli import main
from ampt._tools.ensemble import demo_model


@pytest.mark.parametrize("command", [["demo"], ["experiment", "a.nml"]])
def test_without_the_model_the_tools_say_what_it_needs(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(demo_model, "_PACKAGE", tmp_path)
    (tmp_path / "a.nml").write_text("&ampt /\n")
    assert main(command) == 1
    assert "netCDF-Fortran" in capsys.readouterr().err
