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
)


@dataclass(frozen=True)
class Block:
    """Some cases. Missing values are NaN, and `keys` holds those of KEYS that the file has."""

    origin: NDArray[np.int64]  # the number of each case's line, or its place in the array
    observation: NDArray[np.float64]
    members: NDArray[np.float64]  # [case, member]
    keys: dict[str, pd.Categorical]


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
        if "lead_hours" in table.positions:
            name = table.header[table.positions["lead_hours"]]
            if re.search(r"[(\[]\s*[^h\s]", name.casefold()):
                raise AmptError(f"{path}: column {name!r}: lead times must be in hours.")

    def blocks(self) -> Iterator[Block]:
        for rows in self._table.blocks():
            numeric_keys = {k: pd.Categorical(v) for k, v in rows.numbers.items() if k in KEYS}
            members = np.column_stack([rows.numbers[role] for role in self._members])
            yield Block(rows.lines, rows.numbers["observation"], members, rows.texts | numeric_keys)
