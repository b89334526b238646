"""A compiled host's settings, which it gives as a file or as text."""

import os
from collections.abc import Callable
from functools import partial

from ampt import AmptError, Config
from ampt._settings.host import Host, config_for
from ampt._settings.kinds import located
from ampt._settings.scanner import decode, read_text


def settings_reader(path: bytes | None, text: bytes | None, host: Host) -> Callable[[], Config]:
    """Every rank calls this, and rank 0 alone calls the result. None is a null pointer."""
    if path is None and text is None:
        raise AmptError("settings_path is a null pointer, and so is settings_text. Give one.")
    if text is None or not text.strip():
        return partial(_read_file, os.fsdecode(path or b""), host)
    if path is not None and path.strip():
        raise AmptError("settings_path and settings_text are both given. Leave one out, or blank.")
    return lambda: config_for(host, decode(text), "settings_text")


def _read_file(path: str, host: Host) -> Config:
    if not path.strip():
        raise AmptError(
            "settings_path and settings_text are both absent or blank. Give one on this rank."
        )
    if "&ampt" in path.lower() and not os.path.exists(path):  # noqa: PTH110 (it may be too long)
        raise AmptError("settings_path holds a namelist, not a path. Pass it as settings_text.")
    with located(path):
        text = read_text(path)
    return config_for(host, text, path)
