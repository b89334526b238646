"""Analyses on the forecasts' grid as their observations, found by valid time and level."""

from collections.abc import Mapping
from datetime import timedelta
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ampt._errors import AmptError
from ampt._tools.gridded.dimensions import levels_along
from ampt._tools.gridded.kinds import gridded_files
from ampt._tools.gridded.matching import by_date, check_same_grid, read_on
from ampt._tools.gridded.series import Layout, Series, ends_of_axis
from ampt._tools.gridded.values import Array, summands
from ampt._tools.tables import parse_dates
from ampt._tools.verify._coordinates import Coordinates


class Analyses:
    """A variable, or a sum of several, from a file or a folder."""

    def __init__(self, path: Path, name: str, told: Mapping[str, str]) -> None:
        series = Series(gridded_files(path), {name, *summands(name, ())}, told)
        self.notes = series.notes
        self.parts = []
        for part in summands(name, series.names):
            if part not in series.records:
                raise AmptError(
                    f"{path} has no variable {part!r}. "
                    f"Choose with --observation from: {', '.join(series.names)}."
                )
            self.parts.append(dated := by_date(series.records[part]))
            self.units = series.records[part][0].layout.units
            for date, records in dated.items():
                if len(records) > 1 or date is None:
                    fault = f"is given twice for {date}" if date else "has no dates"
                    raise AmptError(f"{path}: {part!r} {fault}.")


class Lookup:
    """Finds the analysed value for each case of one file of forecasts."""

    def __init__(self, analyses: Analyses, data: xr.Dataset, coordinates: Coordinates) -> None:
        if "start" not in coordinates.keys:
            raise AmptError("it has no dates, by which to find its analyses.")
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
        cases = pd.DataFrame({"start": keys["start"], "lead": keys.get("lead_hours", 0.0)})
        level = place[self._vertical] if self._vertical else np.zeros(len(cases), np.intp)
        index = (level, *(place[dimension] for dimension in self._layout.sizes))
        values = np.full(len(cases), np.nan)
        for (start, lead), rows in cases.groupby(["start", "lead"], observed=True).indices.items():
            try:
                valid = parse_dates([start], None)[0] + timedelta(seconds=round(lead * 3600))
            except ValueError as error:
                raise AmptError(f"start: {error}") from None
            values[rows] = self._field(valid.isoformat())[tuple(axis[rows] for axis in index)]
        return values

    def _read(self, date: str) -> Array:
        total = np.zeros(self._layout.shape)
        for part in self._parts:
            if date not in part:
                return total * np.nan
            check_same_grid(part[date][0], self._layout, self._axes)
            total += read_on(part[date][0], self._layout)
        return total
