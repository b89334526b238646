"""docs/reference/settings.md lists every setting, with the default that the code has."""

import re
from pathlib import Path

import pytest

from ampt._settings import Config
from ampt._settings.general import GROUP_KINDS

PAGE = (Path(__file__).parents[2] / "docs/reference/settings.md").read_text()


def table(group):
    """Each setting's cells, from the table under the group's heading."""
    section = PAGE.split(f"## `&{group}`\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|(.*)\|$", section, re.MULTILINE)
    return {setting: [cell.strip() for cell in cells.split("|")] for setting, cells in rows}


@pytest.mark.parametrize("group", GROUP_KINDS)
def test_every_setting_is_listed(group):
    assert set(table(group)) == set(GROUP_KINDS[group]) - {"name"}


def test_general_defaults():
    text = ""
    for group in ("ampt", "ampt_sppt"):
        lines = [f"{setting} = {cells[0].strip('`')}" for setting, cells in table(group).items()]
        text += f"&{group} {' '.join(lines)} /\n"
    assert Config.parse(text) == Config()


@pytest.mark.parametrize(("column", "name"), list(enumerate(["t", "qv", "t_so", "w_so"])))
def test_field_defaults(column, name):
    numbers = {
        setting: float(cells[column].strip("`"))
        for setting, cells in table("ampt_field").items()
        if re.fullmatch(r"`[\d.e]+`", cells[column])
    }
    assert len(numbers) >= 3
    assert Config(fields=name, overrides={name: numbers}) == Config(fields=name)


def test_the_namelist_and_the_python_example_agree():
    namelist, code = (
        PAGE.split(f"```{kind}\n")[1].split("```")[0] for kind in ("fortran", "python")
    )
    names = {}
    exec(f"import ampt\n{code}", names)
    assert names["config"] == Config.parse(namelist)
