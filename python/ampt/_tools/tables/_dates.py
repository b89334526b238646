"""Dates in their many spellings, without guessing the order of day and month."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from functools import partial

from dateutil import parser

_YEAR_LAST = re.compile(r"(?<![\d./:-])(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)")
_COMPACT = re.compile(r"((?:19|20)\d{6})[T_ ]?(\d{2}|\d{4}|\d{6})?Z?(?:\.0+)?")
_SPREADSHEET_DAYS = re.compile(r"[2-7]\d{4}([.,]\d+)?")
_UNIX_SECONDS = re.compile(r"(\d{9}|1[0-8]\d{8})(\.0+)?")
_BARE_HOUR = re.compile(r"(?<=\d[T ])(\d{2})(?= ?(Z|UTC)?$)")
_WITH_BLANKS = re.compile(r"^(\d{1,2})(\.?)[ _](\d{1,2})\2[ _](?=(\d{4}|\d{2})(?![\d:]))")
_UTC_OFFSET = re.compile(
    r" *\(?(?<![A-Z/])(?:UTC?|GMT|Z) *([-+−]) *(\d{1,2})(?::?([0-5]\d))?(?![\d.:])\)?",
    re.IGNORECASE,
)


def parse_dates(texts: Sequence[str], order: str | None) -> list[datetime]:
    """UTC times, without a zone. Raises ValueError with the text that is at fault."""
    dates = _parse_column(texts, order)
    if order is None and not all(re.match(r"\d{4}", text) for text in texts):
        _refuse_doubtful_year(texts, dates)
    return dates


def _refuse_doubtful_year(texts: Sequence[str], dates: Sequence[datetime]) -> None:
    """Spreadsheets put a short year last. But 19/02/17 and 19/02/18 are likelier a day apart."""
    try:
        other = _parse_column(texts, "year-first")
    except ValueError:
        return
    if max(other) - min(other) < max(dates) - min(dates):
        doubtful = next(text for text, a, b in zip(texts, dates, other, strict=True) if a != b)
        raise ValueError(
            f"ambiguous dates: {doubtful!r} may have the year first or last. "
            "Pass --dates year-first, --dates day-first or --dates month-first."
        )


def _parse_column(texts: Sequence[str], order: str | None) -> list[datetime]:
    marked = [_WITH_BLANKS.sub(_with_marks, text) for text in texts]
    matches = [match for match in map(_YEAR_LAST.search, marked) if match]
    if order is None:
        day_first = _is_day_first(matches)
    elif order == "year-first":
        day_first = _is_day_first([match for match in matches if len(match[4]) == 4])
    else:
        day_first = order == "day-first"
    dates = []
    for text, with_marks in zip(texts, marked, strict=True):
        try:
            dates.append(_parse(with_marks, day_first, order))
        except (ValueError, OverflowError):
            raise ValueError(
                f"cannot read {text!r} as a date{f' with --dates {order}' if order else ''}. "
                "Write it like 2014-02-01T00:00, in UTC or with an offset."
            ) from None
    return dates


def _with_marks(match: re.Match[str]) -> str:
    mark = match[2] or "/"
    return f"{match[1]}{mark}{match[3]}{mark}"


def _is_day_first(matches: Sequence[re.Match[str]]) -> bool:
    """One date such as 17/02/2019 settles the order for the whole column."""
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


def _parse(text: str, day_first: bool, order: str | None) -> datetime:
    if compact := _COMPACT.fullmatch(text):
        return datetime.strptime(compact[1] + (compact[2] or "").ljust(6, "0"), "%Y%m%d%H%M%S")
    if _SPREADSHEET_DAYS.fullmatch(text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        return datetime(1899, 12, 30) + timedelta(minutes=minutes)
    if _UNIX_SECONDS.fullmatch(text):
        return datetime(1970, 1, 1) + timedelta(seconds=float(text))
    if re.fullmatch(r"[\d.,]+([eE][-+]?\d+)?", text) and text.count(".") != 2:
        raise ValueError(text)  # any other number, which dateutil would make something of
    if re.match(r"\d{6}[T_ ]", text):
        raise ValueError(text)  # 190217, whose order dateutil would guess
    # dateutil takes UTC+3 for three hours west, as POSIX does, so it never sees such an offset.
    offset = _UTC_OFFSET.search(text)
    local = _UTC_OFFSET.sub("", text, count=1).replace("_", " ")
    local = _YEAR_LAST.sub(lambda match: _iso_date(match, day_first, order), local)
    if re.search(r"\d{4}-\d\d-\d\d", local):
        local = _BARE_HOUR.sub(r"\1:00", local)
    date = _parse_whole(local, order)
    if offset:
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        zone = timezone(shift if offset[1] == "+" else -shift)
        if date.tzinfo and date.utcoffset() != zone.utcoffset(None):
            raise ValueError(text)
        date = date.replace(tzinfo=zone)
    return (date.astimezone(UTC) if date.tzinfo else date).replace(tzinfo=None)


def _parse_whole(text: str, order: str | None) -> datetime:
    def read(filling: int) -> datetime:
        default = datetime(2000 + 4 * filling, filling, filling)
        date: datetime = parser.parse(
            text, default=default, yearfirst=order == "year-first", tzinfos=partial(_zone, text)
        )
        return date

    # dateutil fills in what a date lacks; two different fillings give that away.
    date = read(1)
    if date != read(3):
        raise ValueError(text)
    return date


def _iso_date(match: re.Match[str], day_first: bool, order: str | None) -> str:
    first, _, second, year = match.groups()
    day, month = (first, second) if day_first else (second, first)
    if len(year) == 2:
        if order == "year-first":
            year, month, day = first, second, year
        year = str(datetime.strptime(year, "%y").year)
    return datetime(int(year), int(month), int(day)).date().isoformat()


def _zone(text: str, name: str | None, offset: int | None) -> timezone | None:
    """Names such as CST mean several zones, and the sign in MSK+3 follows two conventions."""
    if name and (offset is None or f"{name}+" in text or f"{name}-" in text):
        raise ValueError(name)
    return None if offset is None else timezone(timedelta(seconds=offset))
