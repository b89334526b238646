"""The scaling 𝒫 that went with each error: from tendencies, or from a control's records."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ampt import AmptError, Grid
from ampt._base.arrays import LEVELS_FIRST
from ampt._geometry.kinds import geometry_maker
from ampt._geometry.protocol import UNSTATED_GRID
from ampt._parallel import Team
from ampt._plan import Term
from ampt._scaling.record import RecordReader, read_header
from ampt._settings import FieldSettings
from ampt._tools.calibrate._errors import Case, Errors
from ampt._tools.calibrate._grid import ModelGrid
from ampt._tools.gridded.times import seconds_of
from ampt._tools.gridded.values import Array

_NARROWEST, _MOST_WINDOWS = 1.5, 6  # the first takes 3 x 3 points
_LEAST_COVER = 0.5  # of a forecast, by the records


class Scalings:
    """This one has none, which leaves the floors."""

    windows: Sequence[float] = ()  # half-widths, the widest first. 0 is the whole domain

    def read(self, case: Case, levels: slice, windows: Sequence[float]) -> list[Array]:
        """For each window, [level, point] or [level, 1]. NaN where it is not known."""
        return []


class FromTendencies(Scalings):
    def __init__(self, errors: Errors, grid: ModelGrid, own_window: float | None) -> None:
        self._errors, self._grid = errors, grid
        narrowest, widest = _NARROWEST * grid.spacing, grid.width / (8 if grid.is_global else 3)
        count = min(_MOST_WINDOWS, 1 + int(np.log2(max(1, widest / narrowest)) + 0.5))
        widths = {float(f"{w:.2g}") for w in np.geomspace(narrowest, widest, count)}
        self.windows = [0.0, *sorted(widths | {own_window or min(widths)}, reverse=True)]

    def read(self, case: Case, levels: slice, windows: Sequence[float]) -> list[Array]:
        grid, moduli = self._grid, np.abs(self._errors.tendencies(case, levels))
        is_known = ~np.isnan(moduli)
        moduli[~is_known] = 0
        counted = None if is_known.all() else grid.as_host(is_known)
        maxima, scalings = moduli.max(axis=1), []
        for half_width in windows:
            if (window := grid.window(half_width)) is None:
                areas = np.maximum(is_known @ grid.areas, 1e-300)
                means = (moduli @ grid.areas / areas)[:, None]
            else:
                own = window.means(grid.as_host(moduli), maxima, counted, None)
                means = grid.from_host(window.at_columns(own, LEVELS_FIRST))
            scalings.append(means if counted is None else np.where(is_known, means, np.nan))
        return scalings


class OfBothWinds(Scalings):
    """Where `u` and `v` take the mean of their scalings. Their cases must be alike."""

    def __init__(self, winds: Sequence[tuple[Errors, Scalings]]) -> None:
        self.windows = winds[0][1].windows
        self._winds = [
            ({(case.time, case.strand): case for case in errors.cases}, scalings)
            for errors, scalings in winds
        ]

    def read(self, case: Case, levels: slice, windows: Sequence[float]) -> list[Array]:
        key = case.time, case.strand
        both = [own.read(cases[key], levels, windows) for cases, own in self._winds if key in cases]
        return [sum(parts[1:], parts[0]) / len(both) for parts in zip(*both, strict=True)]


class Records:
    """The headers of scaling records, which must all be of one grid and one set of windows."""

    def __init__(self, team: Team, paths: Sequence[Path]) -> None:
        self.team = team
        self.headers = {path: read_header(team, path) for path in paths}
        (first, header), *others = self.headers.items()
        self.path, self.forecast, self.terms = (
            first,
            UNSTATED_GRID | header["forecast"],
            header["terms"],
        )
        for path, other in others:
            if _shared_part(other) != _shared_part(header):
                raise AmptError(
                    f"--tendency: {path} has another grid or other windows than {first}."
                )
        self.is_regular = self.forecast["the grid"] == "regular"


class FromRecords(Scalings):
    """The mean over each forecast's interval. It drops the cases that no record covers."""

    def __init__(
        self,
        records: Records,
        errors: Errors,
        grid: ModelGrid,
        settings: FieldSettings,
        notes: list[str],
    ) -> None:
        self._records, self._errors, self._grid = records, errors, grid
        term, forecast = records.terms[errors.name], records.forecast
        self.windows = [term["window"]]
        settings = replace(settings, window=term["window"])
        self._term = Term(errors.name, errors.name, None, "", settings, False, None)
        self._check_grid(term)
        self._geometry = grid.geometry
        if records.is_regular:  # a staggered field has a face more than the record's grid
            keys = ("nx", "ny", "dx", "dy", "levels", "periodic")
            host = Grid(**{key: forecast[key] for key in keys})
            self._geometry = geometry_maker(host)(records.team, host, None)
        self._window = self._geometry.window(term["window"])
        ends = [np.sign(h[-1] - h[0]) for h in (forecast["levels"], grid.geometry.levels)]
        self._upside_down = term["levels"] == len(forecast["levels"]) and ends[0] != ends[1]

        covered = [case for case in errors.cases if self._shares(case)]
        if not covered:
            raise AmptError(
                f"--tendency: no record covers a forecast of '{errors.name}'. {records.path} "
                f"starts at {forecast['start_date']}, and the errors"
                + (" lie at other times." if errors.has_dates else " have no dates.")
            )
        if left_out := len(errors.cases) - len(covered):
            notes.append(
                f"warning: no record covers {left_out} of the samples, which are left out."
            )
        errors.cases = covered
        self._latest: tuple[Case, Array] | None = None

    def read(self, case: Case, levels: slice, windows: Sequence[float]) -> list[Array]:
        if not self._latest or self._latest[0] is not case:
            self._latest = case, self._mean(case)[:: -1 if self._upside_down else 1]
        return [self._latest[1][levels]]

    def _shares(self, case: Case) -> tuple[Path, Array] | None:
        """The record that starts last before the forecast, and its entries' shares of that."""
        found, interval = [], self._errors.timing.interval
        for path, header in self._records.headers.items() if self._errors.has_dates else ():
            start = seconds_of(header["forecast"]["start_date"], self._errors.calendar)
            end = case.time - start
            spans = np.diff(np.clip([*header["times"], header["progress"][1]], end - interval, end))
            if spans.sum() >= _LEAST_COVER * interval:
                found.append((abs(end - interval), path, spans / spans.sum()))
        return min(found, key=lambda one: one[0])[1:] if found else None

    def _mean(self, case: Case) -> Array:
        path, shares = self._shares(case) or (Path(), np.zeros(0))
        forecast, name = self._records.headers[path]["forecast"], self._term.name
        team, geometry = self._records.team, self._geometry
        reader = RecordReader(team, str(path), forecast, [self._term], geometry.window)
        reader.open()
        mean: Any = sum(shares[n] * reader.load(int(n))[name] for n in np.flatnonzero(shares))
        if self._window is None:
            return np.asarray(mean)[:, None]
        at_columns = self._window.at_columns(mean.astype(np.float32), LEVELS_FIRST)
        return self._grid.from_host(at_columns)

    def _check_grid(self, term: dict[str, Any]) -> None:
        forecast, points = self._records.forecast, self._errors.points
        if self._records.is_regular:
            theirs = f"{forecast['ny']} × {forecast['nx']} points"
            faces = np.subtract(self._grid.geometry.shape, (forecast["nx"], forecast["ny"]))
            fits = {*faces} <= {0, 1}
        else:
            theirs = f"{forecast['the number of columns']} columns"
            fits = forecast["the number of columns"] == points.count
            key = "the fingerprint of their coordinates"
            if "columns" in (term["samples"] or ()):  # it is ordered by their exact values
                fits &= forecast[key] == self._grid.geometry.describe()[key]
                theirs += " with their coordinates to the last digit"
        if not fits or term["levels"] != len(self._errors.levels):
            raise AmptError(
                f"--tendency: {self._records.path} has '{self._term.name}' on {term['levels']} "
                f"levels of {theirs}, and {points.path} on {len(self._errors.levels)} levels of "
                f"{points}."
            )


def _shared_part(header: dict[str, Any]) -> object:
    terms = {name: (term["window"], term["levels"]) for name, term in header["terms"].items()}
    return UNSTATED_GRID | header["forecast"] | {"start_date": None}, terms
