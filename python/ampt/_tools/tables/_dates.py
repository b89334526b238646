"""Dates in their many spellings, without guessing the order of day and month."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone

from dateutil import parser

_YEAR_LAST = re.compile(r"(?<![\d./:-])(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ ]?(\d{2}|\d{4}|\d{6})?Z?(?:\.0+)?")
_SPREADSHEET_DAYS = re.compile(r"[2-7]\d{4}([.,]\d+)?")
_UNIX_SECONDS = re.compile(r"(\d{9}|1[0-8]\d{8})(\.0+)?")
_BARE_HOUR = re.compile(r"(?<=\d[T ])(\d{2})(?= ?(Z|UTC)?$)")


def parse_dates(texts: Sequence[str], order: str | None) -> list[datetime]:
    """UTC times, without a zone. Raises ValueError with the text that is at fault."""
    day_first = order == "day-first" if order else _is_day_first(texts)
    dates = []
    for text in texts:
        try:
            dates.append(_parse(text, day_first))
        except (ValueError, OverflowError):
            raise ValueError(
                f"cannot read {text!r} as a date{f' with --dates {order}' if order else ''}. "
                "Write it like 2014-02-01T00:00, in UTC or with an offset."
            ) from None
    return dates


def _is_day_first(texts: Sequence[str]) -> bool:
    """One date such as 17/02/2019 settles the order for the whole column."""
    matches = [match for match in map(_YEAR_LAST.search, texts) if match]
    day_first = next((m for m in matches if int(m[1]) > 12 or m[2] == "."), None)
    month_first = next((m for m in matches if int(m[3]) > 12), None)
    if day_first and month_first and day_first is not month_first:
        raise ValueError(
            f"ambiguous dates: {day_first[0]!r} has the day first, and {month_first[0]!r} "
            "the month. Write them all like 2014-02-01T00:00."
        )
    doubtful = next((m for m in matches if int(m[1]) != int(m[3])), None)
    if doubtful and not day_first and not month_first:
        raise ValueError(
            f"ambiguous dates: {doubtful[0]!r} may have the day or the month first. "
            "Pass --dates day-first or --dates month-first."
        )
    return month_first is None


def _parse(text: str, day_first: bool) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        return datetime.strptime(compact[1] + (compact[2] or "").ljust(6, "0"), "%Y%m%d%H%M%S")
    if _SPREADSHEET_DAYS.fullmatch(text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return datetime(1899, 12, 30) + timedelta(minutes=minutes)
    if _UNIX_SECONDS.fullmatch(text):
        return datetime(1970, 1, 1) + timedelta(seconds=float(text))
    if re.fullmatch(r"[\d.,]+([eE][-+]?\d+)?", text) and text.count(".") != 2:
        raise ValueError(text)  # any other number, which dateutil would make something of
    text = _YEAR_LAST.sub(lambda match: _year_first(match, day_first), text.replace("_", " "))
    if re.search(r"\d{4}-\d\d-\d\d", text):
        text = _BARE_HOUR.sub(r"\1:00", text)
    # dateutil fills in what a date lacks; two different fillings give that away.
    date, again = (
        parser.parse(text, default=datetime(2000 + 4 * n, n, n), tzinfos=_zone) for n in (1, 3)
    )
    if date != again:
        raise ValueError(text)
    utc: datetime = date.astimezone(UTC) if date.tzinfo else date
    return utc.replace(tzinfo=None)


def _year_first(match: re.Match[str], day_first: bool) -> str:
    first, mark, second, year = match.groups()
    if len(year) == 2:
        if mark == "-":
            raise ValueError(match[0])  # 19-02-17 may as well begin with the year
        year = str(datetime.strptime(year, "%y").year)
    day, month = (first, second) if day_first else (second, first)
    return datetime(int(year), int(month), int(day)).date().isoformat()


def _zone(name: str | None, offset: int | None) -> timezone | None:
    """Names such as CST mean several zones, and dateutil would consult the machine's own."""
    if offset is None and name:
        raise ValueError(name)
    return None if offset is None else timezone(timedelta(seconds=offset))
