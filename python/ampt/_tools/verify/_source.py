"""What any file of forecasts delivers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._tools.tables import Columns

KEYS = ("station", "start", "lead_hours", "level")

# The names that mean one thing wherever they stand, in a table or in NetCDF.
COLUMNS = Columns(
    patterns={
        "station": "station(?:id|name|number)?|sid|site|location",
        "start": "(?:start|init)(?:date|time)?|date|forecastreferencetime|fcstdttm|fcdate",
        "lead_hours": "lead(?:time)?(?:hours?|h)?|forecastperiod|forecasthour|step",
        "level": "level|lev|plev|pressurelevel|isobaricinhpa",
        "observation": "observations?|obs|observed",
    },
    last_resort=("stationname", "site", "location", "date"),
)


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
    origin_name: str
    notes: list[str]

    @property
    def member_names(self) -> list[str]: ...

    def blocks(self) -> Iterator[Block]: ...
