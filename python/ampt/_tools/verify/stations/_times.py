"""Each row's start and lead time, from whichever two of the three times a table has."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.tables import (
    HOURS_IN,
    Rows,
    Table,
    hours_in,
    is_missing_word,
    parse_clock,
    parse_dates,
    parse_duration,
    plain_name,
)
from ampt._tools.verify.stations._choice import Choice
from ampt._tools.verify.stations._time_roles import rough_date

_UTC_OR_A_LAYOUT = re.compile(r"(utc|gmt|z|iso ?(8601)?|.*yy.*)$", re.IGNORECASE)
_PARTS = ("year", "month", "day")
_HOUR = np.timedelta64(1, "h")


class Times:
    def __init__(self, table: Table, choice: Choice) -> None:
        self._table, self._options = table, choice.options
        self._at = at = {
            role: position
            for role, position in choice.at.items()
            if role.removesuffix("_hour") in ("start", "valid", "lead", *_PARTS, "minute")
        }
        self._dates: dict[int, dict[str, datetime | None]] = {}
        self._lead_unit = self._stated_lead_unit() if "lead" in at else None
        self.doubt = ""  # why the valid times may be wrong
        if "start" in choice.guessed:
            name = table.header[at["start"]] or "row.names"
            self.doubt = (
                f"{name!r} may be the start or the valid time. "
                f"Pass --column start={name} or --column valid={name}."
            )
        if {"start", "valid", "lead"} <= set(at):
            self._check_against_valid_time(choice.layout.sample)
            del at["valid"]
            at.pop("valid_hour", None)
        self.positions = list(at.values())
        self.has_valid_time = "valid" in at or {"start", "lead"} <= set(at)
        for position in (at[side] for side in ("start", "valid") if side in at):
            table.notes += [
                f"{table.path}: column {table.header[position]!r} is in {unit!r}, but its times "
                "were read as UTC unless they have an offset, like 2014-02-01T03:00+03:00."
                for unit in table.units(position)
                if not _UTC_OR_A_LAYOUT.match(unit)
            ]

    def keys(self, rows: Rows, matter: NDArray[np.bool_]) -> dict[str, pd.Categorical]:
        """A date that cannot be read is refused only in the rows that matter: not in a footer."""
        start, valid = (self._instants(rows, side, matter) for side in ("start", "valid"))
        lead = None
        if "lead" in self._at:
            lead = parsed(self._table, rows, self._at["lead"], self._lead_hours)
        if start is None:
            start = valid if lead is None or valid is None else valid - as_duration(lead)
        elif valid is not None:
            lead = (valid - start) / _HOUR
        keys = {} if start is None else {"start": pd.Categorical(start)}
        # Seven digits, so that 20 minutes are the same however they were written.
        return keys if lead is None else keys | {"lead_hours": pd.Categorical(_rounded(lead))}

    def _stated_lead_unit(self) -> float | None:
        table, position = self._table, self._at["lead"]
        if self._options.lead_unit:
            return HOURS_IN[self._options.lead_unit]
        name = table.header[position]
        in_name = re.findall("(?:days?|mins?|minutes?|secs?|seconds?)$", plain_name(name))
        for unit in [*table.units(position), *in_name][:1]:
            if not hours_in(unit):
                raise AmptError(
                    f"{table.path}: column {name!r} is in {unit!r}, which is no unit of time. "
                    "Give the unit with --lead-unit."
                )
            return hours_in(unit)
        return None

    def _lead_hours(self, cell: str) -> float:
        is_met = plain_name(self._table.header[self._at["lead"]]) == "fcstlead"
        if is_met and not self._lead_unit and re.fullmatch(r"\d{4,}", cell):  # HHMMSS
            return parse_duration(f"{cell[:-4] or 0}:{cell[-4:-2]}:{cell[-2:]}")
        try:
            return self._table.number(cell) * (self._lead_unit or 1)
        except ValueError:
            if re.fullmatch(r"[\d.,]+", cell):
                raise
            return parse_duration(cell)

    def _check_against_valid_time(self, sample: list[list[str]]) -> None:
        """R writes a duration without its unit. The other two times give that away."""
        at, pairs = self._at, []
        for row in sample[:: max(1, len(sample) // 50)]:
            times = []
            with suppress(ValueError):
                for side in ("start", "valid"):
                    cell, order = row[at[side]], self._options.spelling.dates
                    date = parse_dates([cell], order)[0] if order else rough_date(cell)
                    clock = row[at[f"{side}_hour"]] if f"{side}_hour" in at else "0"
                    if date and (order or re.match(r"\d{4}", cell)):
                        times.append(
                            (date - datetime(2000, 1, 1)).total_seconds() / 3600
                            + parse_clock(clock)
                        )
                start, valid = times
                pairs.append((self._lead_hours(row[at["lead"]]), valid - start))
        leads, differences = np.reshape(pairs, (-1, 2)).T
        units = ["h"] if self._lead_unit else ["h", *HOURS_IN]
        fit = [u for u in units if not np.any(np.abs(leads * HOURS_IN[u] - differences) > 0.01)]
        start_name, lead_name, valid_name = (
            repr(self._table.header[at[role]]) for role in ("start", "lead", "valid")
        )
        if not fit:
            self.doubt = (
                f"{start_name} and {lead_name} do not add up to {valid_name}. "
                "Drop one with --column start=, --column lead= or --column valid=."
            )
        elif fit[0] != "h":
            self._lead_unit = HOURS_IN[fit[0]]
            self._table.notes.append(
                f"{self._table.path}: {lead_name} is in {fit[0]!r}, to judge by {valid_name}."
            )

    def _instants(self, rows: Rows, side: str, matter: NDArray[np.bool_]) -> NDArray[Any] | None:
        if side not in self._at:
            return None
        if self._at[side] == self._at.get("day"):
            instants = self._dates_in_parts(rows, matter)
        else:
            instants = self._whole_dates(rows, side, matter)
        if (hour := self._at.get(f"{side}_hour")) is not None:
            instants = instants + as_duration(parsed(self._table, rows, hour, self._clock))
        return instants

    def _dates_in_parts(self, rows: Rows, matter: NDArray[np.bool_]) -> NDArray[Any]:
        table, at = self._table, self._at
        roles = [role for role in (*_PARTS, "minute") if role in at]
        parts = pd.DataFrame({role: parsed(table, rows, at[role], table.number) for role in roles})
        dates = pd.to_datetime(parts, errors="coerce").where(parts["year"] > 999)
        if (wrong := (dates.isna() & parts.notna().all(axis=1)).to_numpy() & matter).any():
            date = "-".join(f"{part:g}" for part in parts[list(_PARTS)].to_numpy()[wrong][0])
            reason = f"{date} is not a date with a year of four digits."
            raise table.refusal(rows.lines[wrong][0], at["day"], reason)
        return np.asarray(dates, "M8[s]")

    def _whole_dates(self, rows: Rows, side: str, matter: NDArray[np.bool_]) -> NDArray[Any]:
        position = self._at[side]
        cells, known = rows.texts[position], self._dates.setdefault(position, {})
        new = _texts(cells[matter].remove_unused_categories()) - set(known)
        if not all(re.match(r"\d{4}", text) for text in new):
            # One date anywhere in the column may settle the order of day and month.
            for block in self._table.blocks((), [position]):
                new |= set(filter(rough_date, _texts(block.texts[position]) - new))
        try:
            known |= zip(
                sorted(new), parse_dates(sorted(new), self._options.spelling.dates), strict=True
            )
        except ValueError as error:
            raise AmptError(f"{self._table.path}: {side}: {error}") from None
        texts = [text.strip() for text in cells.categories]
        dates = np.array([known.get(text) or rough_date(text) for text in texts], "M8[s]")
        return np.asarray(dates[cells.codes])

    def _clock(self, cell: str) -> float:
        return self._table.number(cell) if cell.startswith("-99") else parse_clock(cell)


def parsed(
    table: Table, rows: Rows, position: int, parse: Callable[[str], float]
) -> NDArray[np.float64]:
    """A column of text as numbers. Each distinct cell is parsed once."""
    cells = rows.texts[position]
    values = np.full(len(cells.categories), np.nan)
    for code, cell in enumerate(cells.categories):
        try:
            if not is_missing_word(cell):
                values[code] = parse(cell.strip())
        except ValueError as error:
            raise table.refusal(rows.lines[cells.codes == code][0], position, error) from None
    return np.asarray(values[cells.codes])


def as_duration(hours: NDArray[np.float64]) -> NDArray[Any]:
    """To the second; NaT for NaN, and for what no date could be shifted by."""
    return np.round(np.where(np.abs(hours) < 1e7, hours, np.nan) * 3600).astype("m8[s]")


def _rounded(hours: NDArray[np.float64]) -> NDArray[np.float64]:
    codes, distinct = pd.factorize(hours)
    return np.asarray(np.take([float(f"{value:.7g}") for value in distinct] + [np.nan], codes))


def _texts(cells: pd.Categorical) -> set[str]:
    return {text.strip() for text in cells.categories if not is_missing_word(text)}
