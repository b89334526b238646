"""What any file of forecasts delivers, and the station table as the first such file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.tables import Columns, Spelling, Table
from ampt._tools.verify._mixed_units import unit_notes

KEYS = ("station", "start", "lead_hours", "level")

COLUMNS = Columns(
    patterns={
        "station": "station(?:id|name|number)?|sid|site|location",
        "start": "(?:start|init)(?:date|time)?|date|forecastreferencetime|fcstdttm|fcdate",
        "lead_hours": "lead(?:time)?(?:hours?|h)?|forecastperiod|forecasthour|step",
        "level": "level|lev|plev|pressurelevel|isobaricinhpa",
        "observation": "observations?|obs|observed",
        "member": r"(?:(?:ensemble)?member|mem|.*mbr|ens|m)(\d+)",
    },
    required=("observation", "member"),
    text=("station", "start"),
    example="station,start,lead_hours,observation,member_0,member_1,...",
    last_resort=("stationname", "site", "location"),
)
_HOURS = re.compile(r"h(?!h:?m|pa)", re.IGNORECASE)  # h, hr, hours, heures
_UTC_OR_A_LAYOUT = re.compile(r"(utc|gmt|z|iso ?(8601)?|.*yy.*)$", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """Some cases. Missing values are NaN, and `keys` holds those of KEYS that the file has."""

    origin: NDArray[np.int64]  # the number of each case's line, or its place in the array
    observation: NDArray[np.float64]
    members: NDArray[np.float64]  # [case, member]
    keys: dict[str, pd.Categorical]
    weight: NDArray[np.float64] | None = None  # above 0, such as areas; in all blocks or in none


class Source(Protocol):
    path: Path
    origin_name: str
    member_names: list[str]
    notes: list[str]

    def blocks(self) -> Iterator[Block]: ...


class StationTable:
    """One row for each case, with one column for each member."""

    origin_name = "line"

    def __init__(self, path: Path, spelling: Spelling) -> None:
        self.path = path
        self._table = table = Table(path, COLUMNS, spelling)
        self.notes = table.notes
        self._members = sorted(role for role in table.positions if role.startswith("member"))
        self.member_names = [table.header[table.positions[role]] for role in self._members]
        forecast_units = [unit for role in self._members for unit in table.units(role)]
        self.notes += unit_notes(path, forecast_units, table.units("observation"))
        for name, unit in self._stated_units("lead_hours"):
            if not _HOURS.match(unit):
                raise AmptError(
                    f"{path}: column {name!r} is in {unit!r}, but lead times must be in hours. "
                    "Convert them, and give the unit as 'h'."
                )
        for name, unit in self._stated_units("start"):
            if not _UTC_OR_A_LAYOUT.match(unit):
                self.notes.append(
                    f"{path}: column {name!r} is in {unit!r}, but its times were read as UTC "
                    "unless they have an offset, like 2014-02-01T03:00+03:00."
                )

    def blocks(self) -> Iterator[Block]:
        for rows in self._table.blocks():
            numeric_keys = {k: pd.Categorical(v) for k, v in rows.numbers.items() if k in KEYS}
            members = np.column_stack([rows.numbers[role] for role in self._members])
            yield Block(rows.lines, rows.numbers["observation"], members, rows.texts | numeric_keys)

    def _stated_units(self, role: str) -> list[tuple[str, str]]:
        """Each with the column's name; none if the table lacks the column."""
        table = self._table
        if role not in table.positions:
            return []
        return [(table.header[table.positions[role]], unit) for unit in table.units(role)]
