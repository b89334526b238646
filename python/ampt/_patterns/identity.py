"""Which forecast this is, and the random streams that follow from it."""

import re
from datetime import UTC, date, datetime
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ampt._base import AmptError

_COMPACT_DATE = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T_]?(\d\d)(\d\d)?(\d\d)?)?Z?", re.ASCII)
_SPELT_DATE = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)(?:[T_ ](\d\d)(?::(\d\d))?(?::(\d\d))?)?(?:Z|\+00:?00)?", re.ASCII
)


class Identity(NamedTuple):
    seed: int
    member: int
    start_date: str

    def stream(self, name: str) -> NDArray[np.uint32]:
        """128 bits that address the random numbers of one pattern."""
        text = f"{self.seed % 2**64} {self.member} {self.start_date} {name}"
        digest = blake2b(text.encode(), digest_size=16).digest()
        return np.frombuffer(digest, "<u4").astype(np.uint32)

    def pair(self) -> tuple["Identity", int]:
        """The odd member of this one's pair, and the sign of this one's patterns against its."""
        if self.member % 2 or self.member == 0:
            return self, 1
        return self._replace(member=self.member - 1), -1


def date_after(start: str, seconds: float) -> str:
    """Both dates are canonical. NumPy's calendar is Gregorian, and has the year 0."""
    later = np.datetime64(start.removesuffix("Z")) + np.timedelta64(int(seconds), "s")
    return canonical_date(str(later))


def canonical_date(value: Any) -> str:
    """One spelling for each instant: 2014-02-01T00:00:00Z."""
    if isinstance(value, datetime):
        moment = value.astimezone(UTC) if value.tzinfo else value
        value = moment.replace(tzinfo=None).isoformat()
    elif isinstance(value, date):
        value = value.isoformat()
    text = str(value).strip().upper()
    match = _COMPACT_DATE.fullmatch(text) or _SPELT_DATE.fullmatch(text)
    if not match:
        raise AmptError(
            f"start_date = {value!r} is not a date. Write 2014020100 or 2014-02-01T00:00:00Z."
        )
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups())
    try:
        # Idealised runs start in the year 0, which is a leap year like 2000.
        datetime(year or 2000, month, day, hour, minute, second)
    except ValueError as error:
        raise AmptError(f"start_date = {value!r} is not a date: {error}.") from None
    return f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z"
