"""Analyses on the forecasts' grid as their observations, found by valid time and level."""

from collections.abc import Mapping
from datetime import timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.gridded.dimensions import levels_along
from ampt._tools.gridded.kinds import gridded_files
from ampt._tools.gridded.matching import check_same_grid, read_on
from ampt._tools.gridded.series import Layout, Record, Series, ends_of_axis
from ampt._tools.gridded.values import Array, summands
from ampt._tools.tables import parse_dates
from ampt._tools.verify.grids._coordinates import Coordinates


class Analyses:
    """A variable, or a sum of several, from a file or a folder."""

    def __init__(self, path: Path, name: str, told: Mapping[str, str]) -> None:
        series = Series(gridded_files(path), {name, *summands(name, ())}, told)
        self.notes = series.notes
        self.parts: list[dict[str, Record]] = []
        for part in summands(name, series.names):
            if part not in series.records:
                raise AmptError(
                    f"{path} has no variable {part!r}. "
                    f"Choose with --observation from: {', '.join(series.names)}."
                )
            self.units = series.records[part][0].layout.units
            by_time: dict[str, Record] = {}
            self.parts.append(by_time)
            for record in series.records[part]:
                when = record.date or _hour(record.lead_hours or 0.0)
                if by_time.setdefault(when, record) is not record:
                    raise AmptError(f"{path}: {part!r} is given twice for {when}.")


class Lookup:
    """Finds the analysed value for each case of one file of forecasts."""

    def __init__(self, analyses: Analyses, data: xr.Dataset, coordinates: Coordinates) -> None:
        if not {"start", "lead_hours"} & set(coordinates.keys):
            raise AmptError("it has no times, by which to find its analyses.")
        self._parts = analyses.parts
        vertical = coordinates.keys["level"].dimensions[0] if "level" in coordinates.keys else ""
        self._vertical = vertical if coordinates.sizes.get(vertical, 1) > 1 else ""
        levels, units = levels_along(data, vertical) if self._vertical else (np.zeros(0), "")
        self._layout = Layout("", tuple(levels), vertical, units or "", coordinates.places)
        self._axes = [ends_of_axis(data, dimension) for dimension in coordinates.places]
        self._field = lru_cache(maxsize=1)(self._read)

    def at(
        self, keys: Mapping[str, pd.Categorical], place: Mapping[str, NDArray[np.intp]]
    ) -> Array:
        """NaN where there is no analysis. `place` has each case's index along each dimension."""
        cases = pd.DataFrame({"start": keys.get("start", ""), "lead": keys.get("lead_hours", 0.0)})
        level = place[self._vertical] if self._vertical else np.zeros(len(cases), np.intp)
        index = (level, *(place[dimension] for dimension in self._layout.sizes))
        values = np.full(len(cases), np.nan)
        for (start, lead), rows in cases.groupby(["start", "lead"], observed=True).indices.items():
            field = self._field(_valid_time(start, lead))
            values[rows] = field[tuple(axis[rows] for axis in index)]
        return values

    def _read(self, when: str) -> Array:
        total = np.zeros(self._layout.shape)
        for part in self._parts:
            if when not in part:
                return total * np.nan
            check_same_grid(part[when], self._layout, self._axes)
            total += read_on(part[when], self._layout)
        return total


def _valid_time(start: str, lead_hours: float) -> str:
    """Runs without dates, such as CM1's, match by lead time."""
    if not start:
        return _hour(lead_hours)
    try:
        first = parse_dates([start], None)[0]
    except ValueError as error:
        raise AmptError(f"start: {error}") from None
    return (first + timedelta(seconds=round(lead_hours * 3600))).isoformat()


def _hour(lead_hours: float) -> str:
    return f"hour {round(lead_hours * 3600) / 3600:.7g}"
