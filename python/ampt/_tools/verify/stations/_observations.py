"""Observations from a table of their own, joined to forecasts by station and valid time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.tables import plain_name
from ampt._tools.verify._labels import describe, missing_as_gaps
from ampt._tools.verify._source import Block, NoCasesError
from ampt._tools.verify.stations._forecasts import StationTable
from ampt._tools.verify.stations._options import Options
from ampt._tools.verify.stations._reader import Reader
from ampt._tools.verify.stations._times import as_duration


class Observations:
    """All observations of one variable. One that stands twice, with the same value, counts once."""

    def __init__(self, reader: Reader) -> None:
        """With the option `located`, `frame` also has the positions, and the columns of --by."""
        self.path = path = reader.path
        self.notes, self.groups, located = (
            reader.table.notes,
            reader.groups,
            reader.choice.options.located,
        )
        self.units = next(iter(reader.units(reader.at["observation"])), "")
        if reader.times.doubt:
            raise AmptError(f"{path}: {reader.times.doubt}")
        frames = []
        for rows, keys in reader.rows():
            if not {"station", "start"} <= set(keys):
                raise AmptError(
                    f"{path}: the observations need a station and a valid time. Name their "
                    "columns with --column station=NAME and --column valid=NAME."
                )
            values = {"value": rows.numbers[reader.at["observation"]], "line": rows.lines}
            places = _places(keys)
            more = {f"by {name}": np.asarray(rows.texts[p]) for name, p in reader.groups.items()}
            block = pd.DataFrame(
                places | values | ((reader.position(rows) | more) if located else {})
            )
            frames.append(block.dropna(subset=[*places, *values]))
        frame = pd.concat(frames, ignore_index=True)
        if frame.empty:
            raise NoCasesError(f"{path}: no row has a station, a time and an observation.")
        self.keys = list(places)
        self.levels = frame["level"].unique() if "level" in frame else []
        self.level_units = _level_units(reader, max(self.levels)) if "level" in frame else ""
        self.frame = frame = frame.drop_duplicates([*self.keys, "value"], ignore_index=True)
        index = pd.MultiIndex.from_frame(frame[self.keys])
        if not index.is_unique:
            twins = frame[index.isin([index[index.duplicated()][0]])]
            lines = twins["line"].tolist()[:2]
            what = describe({key: twins[key].array for key in self.keys}, 0)
            finding = f"line {lines[0]} and line {lines[1]} give two observations for {what}"
            raise reader.refuse_repeat(finding, lines)
        self._index, self._values = index, np.append(frame["value"].to_numpy(), np.nan)
        self.first = describe({key: frame[key].array for key in self.keys}, 0)

    def at(self, places: dict[str, NDArray[Any]]) -> NDArray[np.float64]:
        """NaN where there is none."""
        wanted = pd.MultiIndex.from_arrays([places[key] for key in self.keys])
        return np.asarray(self._values[self._index.get_indexer(wanted)])


def observations_of(path: Path, options: Options, variable: str) -> Observations:
    """For a gridded forecast, whose name for the variable need not be the table's."""
    reader = Reader(path, replace(options, variable=None), [variable], forecasts=False)
    options.refuse_unknown([[*reader.header, "level"]])
    subsets = reader.subsets(())
    own = [s for s in subsets if plain_name(s.get("variable", "")) == plain_name(variable)]
    reader.refuse_mixture(own or subsets, ("variable", "layer"))
    return Observations(reader.only((own or subsets)[0]))


class WithObservations:
    """A table of forecasts, with each case's observation taken from another table."""

    def __init__(self, table: StationTable, observations: Observations) -> None:
        self._table, self._observations = table, observations
        self.path, self.where, self.notes, self.unobserved = table.path, table.where, table.notes, 0
        units = table.subject.units or observations.units
        self.subject = table.subject._replace(units=units, observations=str(observations.path))
        self.member_names = table.member_names
        if table.reader.times.doubt:
            raise AmptError(f"{table.path}: {table.reader.times.doubt}")
        if not table.reader.times.has_valid_time:
            raise AmptError(
                f"{table.path}: --observations needs a valid time, or a start and a lead time. "
                "Name them with --column valid=NAME, --column start=NAME or --column lead=NAME."
            )
        choice = table.reader.choice
        bare = "start" in choice.at and choice.is_called(choice.at["start"], "date")
        if bare and "valid" not in choice.at and not choice.is_given("start"):
            self.notes.append(
                f"{table.path}: the date was taken as the start, and the lead time added to find "
                "the observation. If it is the valid time, pass --column valid=date."
            )

    def blocks(self) -> Iterator[Block]:
        observations, matched, first = self._observations, False, ""
        levels: set[float] = set()
        for block in self._table.blocks():
            places = _places(block.keys)
            if "level" not in places and len(observations.levels) == 1:
                places["level"] = np.full(len(block.origin), observations.levels[0])
            if lacking := [key for key in observations.keys if key not in places]:
                raise self._lacks(self.path, lacking[0])
            if "level" in places and "level" not in observations.keys:
                levels.update(block.keys["level"].categories)
                if len(levels) > 1:
                    raise self._lacks(observations.path, "level")
            observation = observations.at(places)
            matched |= not np.isnan(observation).all()
            first = first or describe({key: pd.Categorical(v[:1]) for key, v in places.items()}, 0)
            yield replace(block, observation=observation)
        if not matched:
            raise NoCasesError(
                f"{self.path} and {observations.path} have no station and valid time in common. "
                f"One begins with {first}, and the other with {observations.first}."
            )

    def refuse_repeat(self, finding: str, lines: Sequence[int]) -> AmptError:
        return self._table.refuse_repeat(finding, lines)

    def _lacks(self, path: object, key: str) -> AmptError:
        return AmptError(
            f"{path}: joining the observations needs a {key!r}, which it lacks. "
            f"Name its column with --column {key}=NAME."
        )


def _level_units(reader: Reader, highest: float) -> str:
    """As the header states them, or as its name for pressure implies."""
    position = reader.at["level"]
    is_pressure = reader.choice.is_called(position, "p|.*(pres|plev|isobaric|hpa|mb).*")
    implied = ("Pa" if highest > 1100 else "hPa") * is_pressure
    return next(iter(reader.table.units(position)), implied)


def _places(keys: dict[str, pd.Categorical]) -> dict[str, NDArray[Any]]:
    """The station, the valid time and the level, as far as the keys give them."""
    places = {}
    if "station" in keys:
        places["station"] = np.asarray(missing_as_gaps("station", keys["station"]), object)
    places["time"] = np.asarray(keys["start"], "M8[s]")
    if "lead_hours" in keys:
        places["time"] = places["time"] + as_duration(np.asarray(keys["lead_hours"], float))
    if "level" in keys:
        places["level"] = np.asarray(keys["level"], float)
    return places
