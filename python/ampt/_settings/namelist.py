"""A namelist's groups as Python values, and back: the one reader and the one writer."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ampt._base import AmptError
from ampt._settings.kinds import Kind, located, suggestion, without_lists_of_scales
from ampt._settings.scanner import UNDECODABLE, Assignment, Group, decode, places_as_saved, scan

Values = dict[str, Any]
GroupKinds = Mapping[str, Mapping[str, Kind]]

_LONGEST_LIST = 10_000
_REAL = re.compile(
    r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([ed][+-]?[0-9]+|(?<=[0-9.])[+-][0-9]{3})?", re.I
)
_INTEGER = re.compile(r"[+-]?[0-9]{1,40}")
_LOGICAL = re.compile(r"\.?(t|true|f|false)\.?", re.I)
_SUBSCRIPT = re.compile(r"([0-9]{1,9})|([0-9]{0,9}):([0-9]{0,9})(?::([1-9][0-9]{0,8}))?")


class Groups(NamedTuple):
    """What `&ampt`, each `&ampt_field` (by name) and `&ampt_sppt` set."""

    general: Values
    fields: dict[str, Values]
    sppt: Values


def read_groups(text: str, kinds: GroupKinds) -> Groups:
    if not isinstance(text, str):
        raise AmptError(f"expected the text of a namelist, not {type(text).__name__}.")
    found: dict[tuple[str, str], Values] = {}
    first_lines: dict[tuple[str, str], int] = {}
    groups = list(scan(text, kinds))
    extra = {name for group in groups for name in _names(group, "patterns")}
    of_fields = {name: without_lists_of_scales(own) for name, own in kinds.items()}
    for group in groups:
        values = _read_group(group, kinds if extra.issuperset(_names(group, "name")) else of_fields)
        if group.name == "ampt_field" and not values.get("name"):
            raise AmptError(f"line {group.line}: &ampt_field needs a name, such as name = 'qv'.")
        for name in values.pop("name", [""]):
            key = (group.name, name)
            if key in found:
                title = f"&{group.name} '{name}'" if name else f"&{group.name}"
                raise AmptError(
                    f"line {group.line}: {title} is given twice, here and on line "
                    f"{first_lines[key]}. Merge the two."
                )
            found[key], first_lines[key] = values, group.line
    if ("ampt", "") not in found:
        raise AmptError("there is no &ampt group. For the defaults, the line '&ampt /' is enough.")
    fields = {name: values for (_, name), values in found.items() if name}
    return Groups(found["ampt", ""], fields, found.get(("ampt_sppt", ""), {}))


def read_lone_group(text: str, name: str, kinds: Mapping[str, Kind]) -> Values:
    groups = list(scan(text, {name: kinds}))
    if len(groups) != 1:
        raise AmptError(f"expected one group &{name}, but found {len(groups)}.")
    return _read_group(groups[0], {name: kinds})


def write_groups(groups: Groups) -> str:
    """A group that sets nothing is left out, but for `&ampt`."""
    written = [("ampt", groups.general)]
    written += [("ampt_field", {"name": n, **own}) for n, own in groups.fields.items() if own]
    written += [("ampt_sppt", groups.sppt)] if groups.sppt else []
    return "".join(_format_group(name, values) for name, values in written)


def without_our_groups(content: bytes, kinds: GroupKinds) -> bytes:
    """The rest of a file, byte for byte. UTF-16 and UTF-32 become UTF-8."""
    text = decode(content)
    rest = text if b"\0" in content else content.decode("utf-8", "surrogateescape")
    places = places_as_saved(text)
    for group in reversed(list(scan(text, kinds))):
        after = rest[places[group.end - 1] + 1 :]
        rest = rest[: places[group.start]] + re.sub(r"\A[ \t]*\r?\n?", "", after)
    return rest.encode("utf-8", "surrogateescape")


def _title(group: Group) -> str:
    """The group as messages name it, such as &ampt_field 'qv'."""
    names = _names(group, "name") if group.name == "ampt_field" else []
    return f"&{group.name} '{names[0]}'" if names else f"&{group.name}"


def _names(group: Group, setting: str) -> list[str]:
    """Those that a setting lists, before any check."""
    values = (value for own in group.assignments if own.setting == setting for value in own.values)
    return [name for value in values if (name := _unquoted(value.text or " ").strip().lower())]


def _read_group(group: Group, kinds: GroupKinds) -> Values:
    title = _title(group)
    own = kinds[group.name]
    elements: dict[str, dict[int, Any]] = {}
    places = {}
    for assignment in group.assignments:
        setting = assignment.setting
        places[setting] = f"line {assignment.line}: {title}"
        with located(places[setting]):
            if setting not in own:
                raise AmptError(_unknown_setting(setting, group.name, kinds))
            earlier = elements.setdefault(setting, {})
            for index, value in _elements(assignment, own[setting]).items():
                if earlier.setdefault(index, value) != value:
                    raise AmptError(f"{setting} is set twice, to {earlier[index]!r} and {value!r}.")
    values = {}
    for setting, given in elements.items():
        with located(places[setting]):
            ordered = _in_order(setting, given)
            kind = own[setting]
            values[setting] = kind.check(setting, ordered if kind.is_list else ordered[0])
    return values


def _unknown_setting(setting: str, group: str, kinds: GroupKinds) -> str:
    homes = " or ".join(f"&{name}" for name, settings in kinds.items() if setting in settings)
    if homes:
        return f"{setting} belongs in {homes}."
    hint = suggestion(setting, kinds[group]) or f" The settings are {', '.join(kinds[group])}."
    return f"there is no setting '{setting}'.{hint}"


def _elements(assignment: Assignment, kind: Kind) -> dict[int, Any]:
    """The values of one assignment by their index, from 1."""
    setting = assignment.setting
    if not all(0 < value.repeat <= _LONGEST_LIST for value in assignment.values):
        raise AmptError(f"{setting} has a repeat count outside 1 to {_LONGEST_LIST}.")
    texts = [value.text for value in assignment.values for _ in range(value.repeat)]
    while texts and not texts[-1]:
        texts.pop()
    if not texts:
        raise AmptError(f"{setting} has no value. Give one, or remove it for the default.")
    if not kind.is_list and len(texts) > 1:
        raise AmptError(_too_many_values(setting, texts, kind))
    indices = _indices(assignment, kind)
    if len(texts) > len(indices):
        raise AmptError(
            f"{setting} has {len(texts)} values, but room for {len(indices)}."
            if assignment.subscript is None
            else f"{setting}({assignment.subscript}) has no room for {len(texts)} values."
        )
    pairs = zip(indices, texts, strict=False)
    return {index: _convert(setting, text, kind) for index, text in pairs if text}


def _too_many_values(setting: str, texts: list[str], kind: Kind) -> str:
    message = f"{setting} takes one value, but has {len(texts)}: {', '.join(texts[:6])}."
    if kind.element in (float, int) and all(text[:1].isdigit() for text in texts[1:]):
        return f"{message} Write decimals with a point, and thousands without a separator."
    if kind.element is float:
        return f"{message} Give a plain number, in metres or seconds."
    return message


def _indices(assignment: Assignment, kind: Kind) -> range:
    if assignment.subscript is None:
        return range(1, _LONGEST_LIST + 1)
    written = f"{assignment.setting}({assignment.subscript})"
    if not kind.is_list:
        raise AmptError(f"{written} has an index, but {assignment.setting} is not a list.")
    parts = _SUBSCRIPT.fullmatch("".join(assignment.subscript.split()))
    if not parts or int(parts[1] or parts[2] or 1) < 1:
        raise AmptError(f"{written} needs an index from 1, such as (2) or (2:3).")
    # As in most compilers, values after a single index run on into the next elements.
    first, last = int(parts[1] or parts[2] or 1), int(parts[3] or _LONGEST_LIST)
    return range(first, last + 1, int(parts[4] or 1))


def _in_order(setting: str, elements: dict[int, Any]) -> list[Any]:
    for index in range(1, len(elements) + 1):
        if index not in elements:
            raise AmptError(
                f"{setting}({index}) has no value. A list replaces its default as a whole, "
                "so give every element from the first."
            )
    return [elements[index] for index in sorted(elements)]


def _convert(setting: str, text: str, kind: Kind) -> Any:
    written = f"{setting} = {text}"
    if UNDECODABLE in text:
        raise AmptError(f"{written} has a character that is not UTF-8. Save the file as UTF-8.")
    is_quoted = text[0] in "'\""
    if is_quoted and (kind.element is str or (kind.may_be_blank and not text[1:-1].strip())):
        return _unquoted(text).strip()
    if is_quoted:
        raise AmptError(f"{written} must not be in quotes.")
    if kind.element is str:
        raise AmptError(f"{written} needs quotes: '{text}'.")
    if kind.element is bool:
        if not _LOGICAL.fullmatch(text):
            raise AmptError(f"{written} is neither .true. nor .false.")
        return text.lstrip(".")[0] in "tT"
    text = text.replace("\N{MINUS SIGN}", "-")
    if kind.element is int:
        if not _INTEGER.fullmatch(text):
            raise AmptError(f"{written} is not a whole number.")
        return int(text)
    if not _REAL.fullmatch(text):
        raise AmptError(f"{written} is not a number. Give a plain one, in metres or seconds.")
    # Fortran leaves the letter out of an exponent of three digits: 1.0-300.
    return float(re.sub(r"d|(?<=[0-9.])(?=[+-])", "e", text.lower()))


def _unquoted(text: str) -> str:
    quote = text[0]
    return text[1:-1].replace(2 * quote, quote) if quote in "'\"" else text


def _format_group(name: str, values: Mapping[str, object]) -> str:
    lines = "".join(f"  {key} = {_format(value)}\n" for key, value in values.items())
    return f"&{name}\n{lines}/\n"


def _format(value: object) -> str:
    if value is None or value == ():
        return "''"
    if isinstance(value, tuple):
        return ", ".join(map(_format, value))
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return repr(value)  # the shortest digits that give the same bits back
