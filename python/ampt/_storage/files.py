"""Files on disk: replacing one atomically, and a checksum over all of its bytes."""

import os
import re
import zlib
from contextlib import suppress
from pathlib import Path

from ampt._errors import AmptError

BLANK_SEAL = "crc32=00000000"
_SEAL = re.compile(rb"crc32=([0-9a-f]{8})")
_PIECE = 1 << 20


def writable_target(path: str) -> Path:
    """The file that `path` names, behind any links."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise AmptError("it exists and is not a regular file")
    if not target.parent.is_dir():
        raise AmptError(f"there is no folder {target.parent}")
    if not os.access(target.parent, os.W_OK):
        raise AmptError(f"the folder {target.parent} is not writable")
    return target


def draft_of(target: Path) -> Path:
    return target.with_name(f"{target.name}.partial")


def flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def publish(target: Path) -> None:
    """The draft takes the target's place, once all of it is on the disk."""
    flush(draft_of(target))
    draft_of(target).replace(target)
    with suppress(OSError):  # some file systems cannot flush a folder
        flush(target.parent)


def seal(path: Path) -> None:
    """Overwrites the first BLANK_SEAL in the file with the checksum that it has with it."""
    place, _, checksum = _checksums(path)
    with path.open("r+b") as file:
        file.seek(place)
        file.write(b"%08x" % checksum)


def check_seal(path: Path) -> None:
    _, stated, checksum = _checksums(path)
    if stated != checksum:
        raise AmptError("its checksum is wrong, so it is cut short or corrupted")


def _checksums(path: Path) -> tuple[int, int, int]:
    with path.open("rb") as file:
        head = file.read(_PIECE)
        match = _SEAL.search(head) if head.startswith(b"CDF") else None
        if not match:
            raise AmptError("it is cut short or corrupted, or is no restart file of ampt")
        checksum = zlib.crc32(head[: match.start()] + BLANK_SEAL.encode() + head[match.end() :])
        while piece := file.read(_PIECE):
            checksum = zlib.crc32(piece, checksum)
    return match.start(1), int(match[1], 16), checksum
