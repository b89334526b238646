"""Durations and times of day, in hours."""

import re

HOURS_IN = {"d": 24.0, "h": 1.0, "min": 1 / 60, "s": 1 / 3600, "ns": 1 / 3.6e12}

_UNITS = {
    "d": "d|days?",
    "h": "h(?!h:?m|pa).*",  # h, hr, hours, heures
    "min": "m|mins?|minutes?",
    "s": "s|secs?|seconds?",
    "ns": "ns|nanoseconds?",
}
_AMOUNT = re.compile(r"(\d+(?:\.\d*)?) *([a-z]+),? *")
_DURATION = re.compile(
    rf"(?:t(?=\+))?(?P<sign>[-+]?)(?P<amounts>(?:{_AMOUNT.pattern})*)"
    r"(?P<clock>\d+:[0-5]\d(?::[0-5]\d(?:\.\d*)?)?)?"
)


def hours_in(unit: str) -> float | None:
    """The length of a unit of time; None if it is no such unit."""
    known = (name for name, pattern in _UNITS.items() if re.fullmatch(pattern, unit.lower()))
    return HOURS_IN.get(next(known, ""))


def parse_duration(text: str) -> float:
    """6h, 6 hours, 06:00, f006, ISO's PT6H, pandas' 0 days 06:00:00, or R's 21600s (~6 hours)."""
    plain = re.sub(r"\(~.*\)", "", text).strip().lower().replace("−", "-")
    plain = re.sub(r"^(?:f|t\+)(\d+)$", r"\1h", plain)
    plain = re.sub(r"^p([\d.]+d)?t?(?=\d|$)", r"\1", plain)
    match = _DURATION.fullmatch(plain)
    amounts = [(float(n), hours_in(unit)) for n, unit in _AMOUNT.findall(plain)]
    if not match or not (amounts or match["clock"]) or not all(unit for _, unit in amounts):
        raise ValueError(f"{text!r} is not a lead time. Write it like 6, 6h or 06:00.")
    clock = (float(n) / 60**place for place, n in enumerate((match["clock"] or "0").split(":")))
    hours = sum(n * unit for n, unit in amounts if unit) + sum(clock)
    return -hours if match["sign"] == "-" else hours


def parse_clock(text: str) -> float:
    """A time of day in UTC: 6, 06Z, 06:00, 0600 or 060000."""
    plain = re.sub(r" *(z|utc|h)$", "", text.strip().lower()).removesuffix(".0")
    if re.fullmatch(r"\d{3,6}", plain):
        plain = ":".join(re.findall("..", plain.zfill(4 if len(plain) < 5 else 6)))
    if re.fullmatch(r"\d\d?(\.\d+)?", plain):
        plain += "h"
    if not re.fullmatch(r"[\d:.]+h?", plain) or parse_duration(plain) > 24:
        raise ValueError(f"{text!r} is not a time of day. Write it like 6 or 06:00.")
    return parse_duration(plain)
