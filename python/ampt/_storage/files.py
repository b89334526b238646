"""Files on disk: which may be replaced, changes that succeed or are undone, and a checksum."""

import os
import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ampt._base import AmptError

BLANK_SEAL = "crc32=00000000"
_SEAL = re.compile(rb"crc32=([0-9a-f]{8})")
_PIECE = 1 << 20
_HEAD = 4096  # bytes, within which a file of ours says what it is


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


class Change:
    """A file that is being written. It ends with `keep` or `undo`.

    netCDF-C drops the error of its `close`, which is where NFS and Lustre report a lost write.
    A descriptor that was open throughout is told of the loss as well.
    """

    def __init__(self, path: Path, mode: str) -> None:
        self.path = path
        self._file = path.open(mode, buffering=0)

    def flush(self) -> None:
        """Afterwards, reading the file shows what is on the disk, not what is in the cache."""
        os.fsync(self._file.fileno())
        with suppress(OSError):
            os.posix_fadvise(self._file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def require_stored(self, is_stored: bool) -> None:
        if not is_stored:
            # netCDF-C drops some errors of `write` too. Writing again names a full disk.
            self._file.seek(0, os.SEEK_END)
            self._file.write(bytes(_PIECE))
            self._file.write(b"\0")  # the call above may have ended early, without an error
            raise AmptError("the disk does not hold what was written to it")

    def keep(self) -> None:
        self._file.close()

    def undo(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _head(self) -> bytes:
        return os.pread(self._file.fileno(), _PIECE, 0)


class Replacement(Change):
    """A draft that takes the target's place. With `sealed`, its BLANK_SEAL is filled in first."""

    def __init__(self, target: Path, *, sealed: bool) -> None:
        super().__init__(target.with_name(f"{target.name}.partial"), "w+b")
        self._target, self._sealed = target, sealed

    def keep(self) -> None:
        if self._sealed:
            self._seal()
        super().keep()
        self.path.replace(self._target)
        with suppress(OSError):  # some file systems cannot flush a folder
            _flush_folder(self._target.parent)

    def undo(self) -> None:
        super().undo()
        # Deleting alone frees nothing while netCDF-C holds the file, as it may after an error.
        with suppress(OSError):
            os.truncate(self.path, 0)
        with suppress(OSError):
            self.path.unlink()

    def _seal(self) -> None:
        head = self._head()
        place, _, checksum = _checksums(self.path)
        digits = b"%08x" % checksum
        os.pwrite(self._file.fileno(), digits, place)
        self.flush()
        self.require_stored(self._head() == head[:place] + digits + head[place + len(digits) :])


class Extension(Change):
    """A file that grows at its end, and counts its entries near its start."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r+b")
        self._old_size, self._old_head = os.fstat(self._file.fileno()).st_size, self._head()

    def undo(self) -> None:
        super().undo()
        with suppress(OSError), self.path.open("r+b") as file:
            file.truncate(self._old_size)
            file.write(self._old_head)
            file.flush()
            os.fsync(file.fileno())


def check_seal(path: Path) -> None:
    _, stated, checksum = _checksums(path)
    if stated != checksum:
        raise AmptError("its checksum is wrong, so it is cut short or corrupted")


def _flush_folder(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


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


def require_expendable(path: str, in_use: Mapping[str, Path], other_content: str) -> None:
    """`in_use` are this run's other files, by what they are. `other_content` is the kind of file of
    ours that `path` is not meant for: a slip in a path must not destroy another run's."""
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
