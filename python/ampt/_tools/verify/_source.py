"""What any file of forecasts delivers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.tables import OBSERVATION, Columns

KEYS = ("station", "start", "lead_hours", "level")

# The names that mean one thing wherever they stand.
COLUMNS = Columns(
    patterns={
        "station": "station(?:id|name|number)?|sid|site|location",
        "start": "(?:start|init)(?:date|time)?|date|forecastreferencetime|fcstdttm|fcdate",
        "lead_hours": "lead(?:time)?(?:hours?|h)?|forecastperiod|forecasthour|step",
        "level": "level|lev|plev|pressurelevel|isobaricinhpa",
        "observation": OBSERVATION,
    },
    last_resort=("stationname", "site", "location", "date"),
)


class NoCasesError(AmptError):
    """Nothing is left to score. Other variables of the same file may still have cases."""


class Subject(NamedTuple):
    """What is scored, and against what. Each is '' where the files do not say."""

    variable: str
    units: str
    observations: str


@dataclass(frozen=True)
class Block:
    """Some cases. Missing values are NaN, and `keys` is what tells one case from another.

    These are those of KEYS that the file has, and any further columns of a table.
    """

    origin: NDArray[np.int64]  # the number of each case's line, or its place in the array
    observation: NDArray[np.float64]
    members: NDArray[np.float64]  # [case, member]
    keys: dict[str, pd.Categorical]
    weight: NDArray[np.float64] | None = None  # above 0, such as areas; in all blocks or in none
    groups: dict[str, pd.Categorical] = field(default_factory=dict)  # the columns of --by


class Source(Protocol):
    path: Path
    notes: list[str]
    unobserved: int  # cases that `blocks` passed over unread, as they have no observation

    @property
    def subject(self) -> Subject: ...

    @property
    def member_names(self) -> list[str]: ...

    def blocks(self) -> Iterator[Block]: ...

    def where(self, origin: int) -> str: ...


@runtime_checkable
class Divisible(Protocol):
    """A source that can be scored piece by piece, with the same piece of its baseline, if any."""

    def dates(self, baseline: Sequence[Source]) -> list[str] | None: ...

    def pieces(self, date: str, baseline: Sequence[Source]) -> Iterator[Sequence[Source]]: ...
