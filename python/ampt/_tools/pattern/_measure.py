"""Measures a pattern's variance and correlations on a thinned sample of its points."""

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


class Sample:
    """Whole lines along x, y and z from every snapshot, and a lattice of points through time."""

    def __init__(self, source: Source, grid: Grid) -> None:
        self._source = source
        self._grid = grid
        self._lines: tuple[list[Array], ...] = ([], [], [])
        self._points: list[Array] = []

    def __len__(self) -> int:
        return len(self._points)

    def add(self, pattern: Array) -> None:
        thinned = [slice(None, None, -(-size // _LINES_PER_AXIS)) for size in pattern.shape]
        self._points.append(pattern[tuple(thinned)].flatten())
        for axis, lines in enumerate(self._lines):
            section = pattern[(*thinned[:axis], slice(None), *thinned[axis + 1 :])]
            rows = np.moveaxis(section, axis, 0).reshape(pattern.shape[axis], -1)
            lines.append(rows.astype(np.float32))

    def values(self) -> Array:
        """[snapshot, point]"""
        return np.array(self._points, dtype=np.float64)

    def hovmoeller(self) -> Array:
        """[snapshot, x] along one line."""
        return np.array([rows[:, rows.shape[1] // 2] for rows in self._lines[0]])

    def variance(self) -> float:
        return float(np.mean(self.values() ** 2))

    def curves(self) -> list[Curve]:
        grid = self._grid
        along_x, along_y, along_z = (np.concatenate(lines, axis=1) for lines in self._lines)
        curves = [
            self._curve("x", "m", "length_scale", grid.dx, along_x),
            self._curve("y", "m", "length_scale", grid.dy, along_y),
        ]
        if self._source.is_3d:
            dz = grid.levels[1] - grid.levels[0]
            curves.append(self._curve("z", "m", "vertical_scale", dz, along_z))
        return [
            *curves,
            self._curve("time", "s", "time_scale", self._source.interval, self.values()),
        ]

    def _curve(self, axis: str, unit: str, scale: str, spacing: float, lines: Array) -> Curve:
        longest = _LONGEST_LAG * max(getattr(term, scale) for term in self._source.terms)
        count = min(max(round(longest / spacing), 1) + 1, len(lines))
        lags, fine_lags = spacing * np.arange(count), np.linspace(0, longest, 300)
        theory = self._source.theory(scale, fine_lags)
        return Curve(axis, unit, lags, lag_correlation(lines, count), fine_lags, theory)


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
