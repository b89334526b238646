"""From the bytes of a settings file to text, in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path

from ampt._base import AmptError

UNDECODABLE = "\ufffd"
_LARGEST_FILE = 16 * 2**20

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")

# The no-break space and the curly quotes are the same bytes in all the Windows code pages.
_WINDOWS_PUNCTUATION = b"\xa0\x91\x92\x93\x94"


def read_text(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise AmptError(f"cannot read the settings: {reason}.") from None
    if len(data) > _LARGEST_FILE:
        raise AmptError(f"this is not a namelist: it is over {_LARGEST_FILE >> 20} MB.")
    return _decode(data)


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if b"\0" in data and b"ampt" not in data.lower():
        for encoding in _WIDE_ENCODINGS:
            text = data.decode(encoding, "replace")
            if "ampt" in text.lower():
                return text
        raise AmptError("this is not a namelist: it holds binary data.")
    # A legacy code page cannot be told from another, so its letters are marked, not guessed.
    # They do no harm in comments, and the reader refuses them in values.
    return re.sub("[\udc80-\udcff]", _legacy_character, data.decode("utf-8", "surrogateescape"))


def _legacy_character(escaped: re.Match[str]) -> str:
    byte = escaped[0].encode("utf-8", "surrogateescape")
    return byte.decode("cp1252") if byte in _WINDOWS_PUNCTUATION else UNDECODABLE
