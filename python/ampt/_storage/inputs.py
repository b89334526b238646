"""Keeps a slip in a path from destroying a file that is still needed."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ampt._base import AmptError

_HEAD = 4096  # bytes, within which a file of ours says what it is


def require_expendable(path: str, in_use: Mapping[str, Path], other_content: str) -> None:
    """`in_use` are this run's other files, by what they are. `other_content` is the kind of file of
    ours that `path` is not meant for: one of another run may lie there."""
    target = Path(path).resolve()
    for what, other in in_use.items():
        if other in (target, target.with_name(f"{target.name}.partial")):
            raise AmptError(f"{path} would replace the {what} {other}. Choose another path.")
    with suppress(OSError):
        if target.is_file():
            with target.open("rb") as file:
                head = file.read(_HEAD)
            if head.startswith(b"CDF") and other_content.encode() in head:
                raise AmptError(f"{path} is a {other_content}. Choose another path, or delete it.")
