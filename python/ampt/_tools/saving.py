"""Writes a file whole, or not at all."""

import os
from contextlib import suppress
from pathlib import Path

from ampt._base.errors import AmptError


def save_text(path: Path, text: str, what: str) -> None:
    """A failure leaves an earlier file of that name as it was. `what` names it in the error."""
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        if path.is_char_device() or path.is_fifo():  # such as /dev/stdout: not to be replaced
            path.write_text(text, encoding="utf-8", errors="replace", newline="")
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_text(text, encoding="utf-8", errors="replace", newline="")
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise AmptError(f"{path}: cannot write {what}: {error.strerror}.") from error
