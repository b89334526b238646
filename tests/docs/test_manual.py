"""The manual's links lead somewhere, its namelists are right, and it builds as a site."""

import re
import sys
from pathlib import Path

import pytest

import ampt
from ampt._settings.host import read_host
from ampt._tools.cli import SUBCOMMANDS, main
from support.processes import run

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
GROUP = r"&ampt(?:_field|_sppt)?\s(?:'[^']*'|[^'/`])*/\s*"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def namelists(text):
    """Each run of ampt's groups, in a block or in a sentence."""
    return re.findall(f"(?:{GROUP})+", text)


@each_page
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.is_file(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_source_names_no_page_that_is_gone():
    found = run(
        ["git", "grep", "-ohE", r"docs/[a-z/-]+\.md", "--", ":!tests/released"],
        cwd=ROOT,
        check=False,
    )
    if found.returncode > 1:
        pytest.skip("needs a git checkout")
    assert [page for page in set(found.stdout.split()) if not (ROOT / page).exists()] == []


@each_page
def test_ampt_check_accepts_every_namelist(page, tmp_path, capsys):
    text = page.read_text()
    opened = re.findall(r"&ampt(?:_field|_sppt)?\s+[\w/]", text)
    assert len(re.findall(GROUP, text)) == len(opened), "a group lacks its closing slash"
    for namelist in namelists(text):
        (tmp_path / "settings.nml").write_text(namelist)
        assert main(["check", str(tmp_path / "settings.nml")]) == 0, capsys.readouterr().err
    for description in re.findall(r"&ampt_host\s+\w.*?/", text):
        read_host(description)


def test_the_namelists_are_found():
    assert sum(len(namelists(page.read_text())) for page in PAGES) > 20


def test_the_site_builds_without_a_warning(tmp_path):
    """Sphinx warns of a page that index.md does not list."""
    run([sys.executable, "-m", "sphinx", "-W", "-q", DOCS, tmp_path], timeout=300)
    reference = (tmp_path / "reference/python.html").read_text()
    assert [name for name in ampt.__all__ if f'id="ampt.{name}"' not in reference] == []
    commands = (tmp_path / "reference/commands.html").read_text()
    assert [name for name in SUBCOMMANDS if f"usage: ampt {name}" not in commands] == []
    assert '"renew"' in (tmp_path / "searchindex.js").read_text()
