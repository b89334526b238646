"""Builds the manual as a site: sphinx-build -W docs build/site

The pages are plain Markdown, which reads as well without the site. What only Sphinx understands is
added here: the navigation, the Python reference and the commands' help.
"""

import argparse
import importlib
import re

from sphinx.application import Sphinx

import ampt
from ampt._tools.cli import SUBCOMMANDS

project = html_title = "ampt"
release = ampt.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_theme = "furo"
html_show_copyright = html_show_sourcelink = False
myst_heading_anchors = 3
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"


def navigation(index: str) -> str:
    """The lists of index.md, under their headings."""
    trees = []
    for section in index.split("\n## ")[1:]:
        pages = [f"{title} <{page}>" for title, page in re.findall(r"\[(.+)\]\((.+)\)", section)]
        caption = section.partition("\n")[0]
        trees.append("\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```"]))
    return "\n".join(trees)


def python_reference(page: str) -> str:
    sections = []
    for name in re.findall(r"`(\w+)`", page.partition("The public names are")[2].splitlines()[0]):
        is_class = isinstance(getattr(ampt, name), type)
        directive = "autoclass:: ampt.{}\n   :members:" if is_class else "autofunction:: ampt.{}"
        sections.append(f"## `{name}`\n```{{eval-rst}}\n.. {directive.format(name)}\n```")
    return "\n".join(sections)


def commands(_: str) -> str:
    sections = []
    for name, summary in SUBCOMMANDS.items():
        parser = argparse.ArgumentParser(f"ampt {name}", description=summary)
        importlib.import_module(f"ampt._tools.{name}").add_arguments(parser)
        sections.append(f"## `ampt {name}`\n```text\n{parser.format_help()}```")
    return "\n".join(sections)


def complete(_: Sphinx, page: str, source: list[str]) -> None:
    makers = {
        "index": navigation,
        "reference/python": python_reference,
        "reference/commands": commands,
    }
    if page in makers:
        source[0] += "\n" + makers[page](source[0])


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete)
