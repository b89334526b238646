"""Settings as namelist text."""

from collections.abc import Mapping


def format_group(name: str, values: Mapping[str, object]) -> str:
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
