"""Measures a pattern on a mesh, which has no lines: on pairs of cells, by their true distance."""

import numpy as np

from ampt._base import Doubles
from ampt._tools.gridded.mesh import Mesh
from ampt._tools.pattern._measure import Curve, Sample
from ampt._tools.pattern._source import Array, Source

_COLUMNS = 400
_PAIRS = 40_000
_CLASSES = 24  # of distance


class PairSample(Sample):
    """Takes snapshots [cell, z]."""

    def __init__(self, source: Source, mesh: Mesh, levels: Doubles) -> None:
        super().__init__(source)
        self.mesh, self._levels = mesh, levels
        random = np.random.default_rng(0)
        self._cells = random.integers(len(mesh.area), size=_COLUMNS)
        self._columns: list[Array] = []

        longest = self._longest_lag("length_scale")
        self._first = random.integers(len(mesh.area), size=_PAIRS)
        start = mesh.points[self._first]
        heading = np.cross(
            start if mesh.is_spherical else [0, 0, 1], random.normal(size=start.shape)
        )
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
        self._second = mesh.tree.query(start + heading * random.uniform(0, longest, (_PAIRS, 1)))[1]
        self._distance = mesh.distance(start, mesh.points[self._second])
        self._class = np.ceil(self._distance / longest * _CLASSES).astype(int)
        self._level = random.integers(len(levels), size=_PAIRS)
        self._products = np.zeros((3, _PAIRS))

    def add(self, pattern: Array) -> None:
        self._columns.append(pattern[self._cells].T.astype(np.float32))
        self._points.append(pattern[self._cells, self._level[:_COLUMNS]])
        first, second = pattern[self._first, self._level], pattern[self._second, self._level]
        self._products += [first * second, first**2, second**2]

    def _curves_in_space(self) -> list[Curve]:
        pairs = np.bincount(self._class)[: _CLASSES + 1]
        distance, product, first, second = (
            np.bincount(self._class, values)[: _CLASSES + 1][pairs > 0] / pairs[pairs > 0]
            for values in (self._distance, *self._products)
        )
        measured = product / np.sqrt(first * second)
        curves = [self._curve("a level", "m", "length_scale", distance, measured)]
        if len(self._levels) > 1:
            dz, columns = self._levels[1] - self._levels[0], np.hstack(self._columns)
            curves.append(self._curve_of_lines("z", "m", "vertical_scale", dz, columns))
        return curves
