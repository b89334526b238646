"""Measures a pattern's variance and correlations on a thinned sample of its points."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ampt import Grid
from ampt._tools.pattern._source import Array, Source

_LINES_PER_AXIS = 12  # neighbouring lines are nearly alike, so more would add little
_LONGEST_LAG = 3  # scales


class Curve(NamedTuple):
    """The correlation along one axis."""

    axis: str
    unit: str
    lags: Array
    measured: Array
    fine_lags: Array
    theory: Array

    def half_lags(self) -> tuple[float | None, float | None]:
        """Where the measured and the theoretical curve first fall to 0.5, if they do."""
        return _half_lag(self.lags, self.measured), _half_lag(self.fine_lags, self.theory)


class Sample(ABC):
    """Some points through time, and what a subclass keeps for the correlations in space."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._points: list[Array] = []

    def __len__(self) -> int:
        return len(self._points)

    @abstractmethod
    def add(self, pattern: Array) -> None: ...

    @abstractmethod
    def _curves_in_space(self) -> list[Curve]: ...

    def values(self) -> Array:
        """[snapshot, point]"""
        return np.array(self._points, dtype=np.float64)

    def variance(self) -> float:
        return float(np.mean(self.values() ** 2))

    def curves(self) -> list[Curve]:
        in_time = self._curve_of_lines(
            "time", "s", "time_scale", self._source.interval, self.values()
        )
        return [*self._curves_in_space(), in_time]

    def _longest_lag(self, scale: str) -> float:
        return _LONGEST_LAG * max(term.reach(scale) for term in self._source.terms)

    def _curve_of_lines(
        self, axis: str, unit: str, scale: str, spacing: float, lines: Array
    ) -> Curve:
        count = min(max(round(self._longest_lag(scale) / spacing), 1) + 1, len(lines))
        lags = spacing * np.arange(count)
        return self._curve(axis, unit, scale, lags, lag_correlation(lines, count))

    def _curve(self, axis: str, unit: str, scale: str, lags: Array, measured: Array) -> Curve:
        fine_lags = np.linspace(0, self._longest_lag(scale), 300)
        return Curve(axis, unit, lags, measured, fine_lags, self._source.theory(scale, fine_lags))


class LineSample(Sample):
    """Whole lines along x, y and z of a regular grid. Takes snapshots [x, y, z]."""

    def __init__(self, source: Source, grid: Grid) -> None:
        super().__init__(source)
        self.grid = grid
        self._lines: tuple[list[Array], ...] = ([], [], [])

    def add(self, pattern: Array) -> None:
        thinned = [slice(None, None, -(-size // _LINES_PER_AXIS)) for size in pattern.shape]
        self._points.append(pattern[tuple(thinned)].flatten())
        for axis, lines in enumerate(self._lines):
            section = pattern[(*thinned[:axis], slice(None), *thinned[axis + 1 :])]
            rows = np.moveaxis(section, axis, 0).reshape(pattern.shape[axis], -1)
            lines.append(rows.astype(np.float32))

    def hovmoeller(self) -> Array:
        """[snapshot, x] along one line."""
        return np.array([rows[:, rows.shape[1] // 2] for rows in self._lines[0]])

    def _curves_in_space(self) -> list[Curve]:
        grid = self.grid
        along_x, along_y, along_z = (np.concatenate(lines, axis=1) for lines in self._lines)
        curves = [
            self._curve_of_lines("x", "m", "length_scale", grid.dx, along_x),
            self._curve_of_lines("y", "m", "length_scale", grid.dy, along_y),
        ]
        if self._source.is_3d:
            dz = grid.levels[1] - grid.levels[0]
            curves.append(self._curve_of_lines("z", "m", "vertical_scale", dz, along_z))
        return curves


def lag_correlation(lines: Array, count: int) -> Array:
    """Correlation about a mean of zero at the first `count` lags of `lines[position, line]`."""
    products = (lines @ lines.T).astype(np.float64)
    power = np.diagonal(products)
    return np.array(
        [
            np.trace(products, lag) / np.sqrt(power[lag:].sum() * power[: len(power) - lag].sum())
            for lag in range(count)
        ]
    )


def _half_lag(lags: Array, correlation: Array) -> float | None:
    below = np.flatnonzero(correlation <= 0.5)
    if not len(below):
        return None
    around = [below[0], below[0] - 1]
    return float(np.interp(0.5, correlation[around], lags[around]))
