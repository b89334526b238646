"""Finds our groups in a namelist file of any encoding, and splits them into assignments.

Fortran's own reader, and f90nml, pass over much that is a mistake: the 2 in `kappa = 1/2`, a
setting below the closing slash, a group without its end. This scanner accounts for every character
of our groups, and looks at the host's groups only to find where ours begin.
"""

import codecs
import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ampt._base import AmptError
from ampt._settings.kinds import suggestion


class Value(NamedTuple):
    """One value as written. `text` is empty for a null value, and has its quotes if it had any."""

    text: str
    repeat: int = 1


class Assignment(NamedTuple):
    setting: str
    subscript: str | None
    values: list[Value]
    line: int


class Group(NamedTuple):
    name: str
    assignments: list[Assignment]
    line: int
    start: int  # see `places_as_saved`
    end: int = 0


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

# Byte-order marks (also in mid-file, after `cat`), zero-width spaces, and end-of-file padding.
_INVISIBLE = "\ufeff\u200b\u2060\x1a\x00"
_TOKEN = re.compile(
    r"""
      (?P<blank>\s+|[!\#][^\n]*)
    | (?P<end>/(?:end\b)?|[&$]end\b|[&$](?=[^\S\n]*(?:![^\n]*)?(?:\s*\Z|\n\s*[&$!])))
    | (?P<header>[&$]\w+)
    | (?P<setting>[a-z][\w%.-]*)\s*(?:\((?P<subscript>[^()\n]*)\)\s*)?=
    | (?P<comma>,)
    | (?:(?P<repeat>[0-9]{1,9})\*)?
      (?: (?P<quoted>'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*")
        | (?P<wrapped>'[^'=!&,]*'|"[^"=!&,]*")
        | [‘’“”„](?P<curly>[^‘’“”„\n]*)[‘’“”]
        | (?P<bare>[^\s,/!\#&$'"‘’“”„][^\s,/!\#&$]*)
        | (?(repeat)|(?!))  # null values; without their count, a match would be empty
      )(?=[\s,/!\#&$]|\Z)
    """,
    re.VERBOSE | re.IGNORECASE,
)
_STRING_OR_COMMENT = re.compile(r"""'[^']*'|"[^"]*"|[!#].*""")
_HEADER = re.compile(r"(?:^|/(?:end)?|[&$]end)\s*([&$])\s*(?!end\b)([a-z][\w-]*)", re.IGNORECASE)
_DISABLED_HEADER = re.compile(r"\s*[!#]+\s*[&$]ampt\w*[^/]*$", re.IGNORECASE)
_BROKEN_HEADER = re.compile(
    r"^\s*ampt_(?:field|sppt)\s*$|\bampt(?:_field|_sppt)?\s+\w+\s*=|\S\s*[&$]ampt_\w+\s*$",
    re.IGNORECASE,
)
_STRAY = re.compile(
    r"""[\s,]*(?:(?P<setting>\w+)\s*(?:\(.*\)\s*)?=|(?P<values>'\w+'|"\w+")\s*(?:[,/!]|$))"""
)
_AFTER_END = re.compile(r"[\s,/]*(?:$|[!#&$])|\s+[a-z][^=]*$", re.IGNORECASE)


def scan(text: str, settings: Mapping[str, Collection[str]]) -> Iterator[Group]:
    """Our groups in `text`, in order. `settings` has the names that each group takes."""
    return _Scanner(text, settings).groups()


def places_as_saved(text: str) -> list[int]:
    """Where in `text` each scanned character lies: line ends are joined, and some are dropped."""
    return [found.start() for found in re.finditer(rf"\r+\n|[^{_INVISIBLE}]", text)]


class _Scanner:
    def __init__(self, text: str, settings: Mapping[str, Collection[str]]) -> None:
        self.text = re.sub(f"[{_INVISIBLE}]", "", re.sub(r"\r+\n|[\r\x85\u2028\u2029]", "\n", text))
        self.settings = settings
        self.position = 0
        self.line = 1

    def groups(self) -> Iterator[Group]:
        in_foreign_text = False
        while self.position < len(self.text):
            line = self._rest_of_line()
            code = _STRING_OR_COMMENT.sub(lambda found: "_" * len(found[0]), line)
            header = _HEADER.search(code)
            if header:
                start, name = self.position + header.start(1), header[2].lower()
                self._advance(header.end())
                in_foreign_text = not self._is_ours(name)
                if not in_foreign_text:
                    yield self._group(name, start)
                continue
            # Commenting out its first line is the usual way to switch a group off.
            in_foreign_text = in_foreign_text or bool(_DISABLED_HEADER.match(line))
            self._check_for_broken_header(line)
            if not in_foreign_text:
                self._check_for_stray_setting(line)
            self._advance(len(line) + 1)

    def _rest_of_line(self) -> str:
        end = self.text.find("\n", self.position)
        return self.text[self.position : end if end >= 0 else None]

    def _advance(self, length: int) -> None:
        self.line += self.text.count("\n", self.position, self.position + length)
        self.position += length

    def _is_ours(self, name: str) -> bool:
        if name in self.settings:
            return True
        if name.startswith("ampt") or _is_slip_of_ours(name):
            raise AmptError(
                f"line {self.line}: there is no group &{name}, only "
                f"&{', &'.join(self.settings)}.{suggestion(name, self.settings)}"
            )
        return False

    def _check_for_broken_header(self, line: str) -> None:
        code = _STRING_OR_COMMENT.sub(" ", line)
        if "'" in code or '"' in code:  # an odd quote: what looked like strings may be code
            code = line.partition("!")[0]
        if _BROKEN_HEADER.search(code):
            raise AmptError(
                f"line {self.line}: '{line.strip()}' does not open a group. "
                "Begin the line with & and the group's name, or with ! for a comment."
            )

    def _check_for_stray_setting(self, line: str) -> None:
        stray = _STRAY.match(line)
        known = [name for names in self.settings.values() for name in names]
        if stray and (stray["values"] or suggestion(stray["setting"].lower(), known)):
            raise AmptError(
                f"line {self.line}: {stray['values'] or stray['setting']} stands outside any "
                "group, and would be ignored. A group runs from its &name to the first /."
            )

    def _group(self, name: str, start: int) -> Group:
        group = Group(name, [], self.line, start)
        expects_value = False
        while self.position < len(self.text):
            token = _TOKEN.match(self.text, self.position)
            if token is None:
                raise self._fault(
                    group,
                    f"cannot read {self._rest_of_line().strip()}. Check its quotes and commas.",
                )
            if token["header"]:
                break
            if token["end"]:
                self._close(group, token[0])
                return group._replace(end=self.position)
            if token["setting"]:
                setting = token["setting"].lower()
                group.assignments.append(Assignment(setting, token["subscript"], [], self.line))
                expects_value = True
            elif token["comma"]:
                if expects_value and group.assignments:
                    group.assignments[-1].values.append(Value(""))
                expects_value = True
            elif not token["blank"]:
                self._add_value(group, token)
                expects_value = False
            self._advance(len(token[0]))
        raise AmptError(f"line {group.line}: &{name} has no closing /. Is the file cut short?")

    def _add_value(self, group: Group, token: re.Match[str]) -> None:
        bare = (token["bare"] or "").lower()
        if not group.assignments or bare.rstrip(":") in self.settings[group.name]:
            raise AmptError(
                f"line {self.line}: &{group.name}: expected 'setting = value', "
                f"but found {self._rest_of_line().strip()}"
            )
        if token["curly"] is not None:
            text = "'" + token["curly"].replace("'", "''") + "'"
        else:
            text = token["quoted"] or token["bare"] or (token["wrapped"] or "").replace("\n", "")
        group.assignments[-1].values.append(Value(text, int(token["repeat"] or 1)))

    def _close(self, group: Group, end: str) -> None:
        self._advance(len(end))
        rest = self._rest_of_line()
        if not _AFTER_END.match(rest):
            raise self._fault(
                group,
                f"the {end} ends the group, so '{rest.strip()}' would be ignored. "
                "Put a path in quotes, and write a fraction as a decimal.",
            )

    def _fault(self, group: Group, message: str) -> AmptError:
        setting = f"{group.assignments[-1].setting}: " if group.assignments else ""
        return AmptError(f"line {self.line}: &{group.name}: {setting}{message}")


def _is_slip_of_ours(name: str) -> bool:
    """Whether `name` is one of ours with a letter of 'ampt' swapped, lost or wrong."""
    prefix, _, rest = name.partition("_")
    shared = len(set(prefix) & set("ampt"))
    return rest in ("field", "sppt") and len(prefix) <= 4 and shared >= 3


def read_text(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise AmptError(f"cannot read the settings: {reason}.") from None
    if len(data) > _LARGEST_FILE:
        raise AmptError(f"this is not a namelist: it is over {_LARGEST_FILE >> 20} MB.")
    return decode(data)


def decode(data: bytes) -> str:
    """A byte that is not UTF-8 gives one character."""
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
