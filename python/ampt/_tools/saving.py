"""Writes a file whole, or not at all."""

import os
from contextlib import suppress
from pathlib import Path

from ampt._base.errors import AmptError


def save_text(path: Path, text: str, what: str) -> None:
    save_bytes(path, text.encode(errors="replace"), what)


def save_bytes(path: Path, content: bytes, what: str) -> None:
    """A failure leaves an earlier file of that name as it was. `what` names it in the error."""
    partial = path.parent / f".{path.name}.{os.getpid()}.partial"
    try:
        if path.is_char_device() or path.is_fifo():  # such as /dev/stdout: not to be replaced
            path.write_bytes(content)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise AmptError(f"{path}: cannot write {what}: {error.strerror}.") from error
