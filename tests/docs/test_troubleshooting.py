"""Every message that docs/how-to/troubleshooting.md quotes is in the source."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/how-to/troubleshooting.md").read_text()


def source_text():
    """The product's strings, each joined again where the source splits it over lines."""
    for path in (ROOT / "python").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.JoinedStr):
                yield "".join(p.value if isinstance(p, ast.Constant) else "…" for p in node.values)
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value
    for pattern in (
        "c_api/*.c",
        "python/kernels/*.c",
        "meson.build",
        "c_api/**/meson.build",
        "fortran_bridge/*.f90",
        "scripts/*",
    ):
        for path in ROOT.glob(pattern):
            joined = re.sub(r'"\s*(// &)?\n\s*"', "", path.read_text())
            yield re.sub(r"%[sd]", "…", joined)


def test_quoted_messages_exist():
    messages_only = PAGE.partition("## Messages from other software")[0]
    quoted = re.findall(r"^\| `(.+?)` \|", messages_only, re.MULTILINE)
    assert len(quoted) == len(re.findall(r"^\| (?!message)", messages_only, re.MULTILINE)) > 50
    source = "\n".join(source_text())
    assert [message for message in quoted if message not in source] == []
