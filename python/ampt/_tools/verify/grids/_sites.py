"""A table of observations as fields at its stations, so that a grid is paired with it like any."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Index, Stack, When
from ampt._tools.gridded.files import File
from ampt._tools.gridded.levels import Level
from ampt._tools.gridded.points import Coordinates, Points
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.quantities import Variables
from ampt._tools.verify.stations import Options, observations_of


class Sites:
    """A station that moves, or changes its value in a column of --by, is several sites."""

    def __init__(self, path: Path, options: Options, variable: str, notes: list[str]) -> None:
        observations = observations_of(path, replace(options, located=True), variable)
        notes += observations.notes
        frame, angles = observations.frame, {}
        for kind, limit in (("latitude", 90), ("longitude", 360)):
            if kind in frame:  # a list may give a position only once
                frame[kind] = frame[kind].fillna(frame.groupby("station")[kind].transform("first"))
                if len(wrong := frame[frame[kind].abs() > limit]):
                    line, value = wrong.iloc[0][["line", kind]]
                    raise AmptError(f"{path}: line {line}: {value:g} is no {kind} in degrees.")
                angles[kind] = {"units": "degrees"}
        columns = ["station", *angles, *(f"by {name}" for name in observations.groups)]
        self._site = frame.groupby(columns, dropna=False, sort=False).ngroup().to_numpy()
        sites = frame.drop_duplicates(columns)
        self.groups = {name: pd.Categorical(sites[f"by {name}"]) for name in observations.groups}
        data = xr.Dataset({kind: ("site", sites[kind], units) for kind, units in angles.items()})
        own = [
            Coordinates.of(
                File(path), data.assign(station=("site", np.array(sites["station"], str)))
            )
        ]
        self._points = Points(path, {"site": len(sites)}, lambda: own, are_stations=True)
        self._values = frame["value"].to_numpy()
        frame["time"] = frame["time"].to_numpy("M8[s]").astype(float)
        stacks: list[Stack] = []
        self.variables = Variables([[variable]], {variable: stacks})
        for level in observations.levels if len(observations.levels) else [None]:
            on_level = (
                np.flatnonzero(frame["level"] == level)
                if level is not None
                else np.arange(len(frame))
            )
            rows = {t: on_level[n] for t, n in frame.iloc[on_level].groupby("time").indices.items()}
            times = [(When(float(time), None, None), (n,)) for n, time in enumerate(rows)]
            stated = None if level is None else Level.of(level, observations.level_units, "level")
            load = partial(self._load, list(rows.values()))
            stacks.append(
                Stack(
                    path,
                    variable,
                    observations.units,
                    self._points,
                    times,
                    [(stated, ())],
                    [("", ())],
                    load,
                )
            )

    def _load(self, rows: Sequence[np.ndarray], wanted: Sequence[Index]) -> Array:
        values = np.full((len(wanted), self._points.count), np.nan)
        for field, (time,) in zip(values, wanted, strict=True):
            field[self._site[rows[time]]] = self._values[rows[time]]
        return values
