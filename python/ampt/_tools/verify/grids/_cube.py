"""The cases that some files share, read in blocks with all their members."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.gridded.values import Array, numbers
from ampt._tools.tables import mask_missing_codes
from ampt._tools.verify._source import Block
from ampt._tools.verify.grids._analyses import Analyses, Lookup
from ampt._tools.verify.grids._coordinates import Coordinate
from ampt._tools.verify.grids._part import Part

VALUES_IN_A_BLOCK = 1_000_000


class Cube:
    """Each point beside the member's is a case. Without `analyses`, the first part has its own."""

    def __init__(
        self,
        parts: Sequence[Part],
        analyses: Analyses | None,
        area: Array | None,
        missing: tuple[float, ...],
    ) -> None:
        self._parts, self._first = parts, parts[0]
        self._analyses, self._area, self._missing = analyses, area, missing
        self._sizes = parts[0].sizes
        self.cases = math.prod(self._sizes.values())

    def blocks(self, done: int) -> Iterator[Block]:
        """`done` is the number of cases in earlier cubes."""
        first, coordinates, start = self._first, self._first.coordinates, 0
        with first.file.reading():
            lookup = self._analyses and Lookup(self._analyses, first.data, coordinates)
        for window in self._windows():
            members = np.hstack([self._members(part, window) for part in self._parts])
            origin = start + np.arange(len(members))
            start += len(members)
            index = np.unravel_index(origin, tuple(self._sizes.values()))
            place = dict(zip(self._sizes, index, strict=True))
            keys = {key: self._labels(c, place) for key, c in coordinates.keys.items()}
            with first.file.reading():
                if lookup:
                    observation = lookup.at(keys, place)
                    mask_missing_codes(observation, self._missing)
                else:
                    observation = self._read(first, str(first.observation), window).ravel()
            weight = None
            if self._area is not None:
                weight = self._area[tuple(place[dimension] for dimension in coordinates.places)]
                observation[~(weight > 0)] = np.nan
            yield Block(done + origin + 1, observation, members, keys, weight)

    def _members(self, part: Part, window: dict[str, slice]) -> Array:
        """[case, member]"""
        with part.file.reading():
            total = sum(self._read(part, name, window) for name in part.terms)
        return np.reshape(total, (-1, part.members))

    def _labels(self, coordinate: Coordinate, place: dict[str, NDArray[Any]]) -> pd.Categorical:
        flat = np.zeros_like(next(iter(place.values())))
        for dimension in coordinate.dimensions:
            flat = flat * self._sizes[dimension] + place[dimension]
        return coordinate.labels.take(flat).remove_unused_categories()

    def _windows(self) -> Iterator[dict[str, slice]]:
        """Consecutive pieces of the cases, each of about VALUES_IN_A_BLOCK values."""
        room = max(1, VALUES_IN_A_BLOCK // sum(part.members for part in self._parts))
        sizes = list(self._sizes.values())
        steps = [max(1, room // math.prod(sizes[axis + 1 :])) for axis in range(len(sizes))]
        pieces = [
            [slice(first, first + step) for first in range(0, size, step)]
            for size, step in zip(sizes, steps, strict=True)
        ]
        return (dict(zip(self._sizes, piece, strict=True)) for piece in product(*pieces))

    def _read(self, part: Part, name: str, window: dict[str, slice]) -> Array:
        """In the order of the cases, with the members last."""
        piece = part.data.variables[name].isel(window, missing_dims="ignore")
        values = numbers(piece)
        mask_missing_codes(values, self._missing)
        if np.isinf(values).any():
            raise AmptError(f"{name!r} holds an infinite value.")
        absent = [dimension for dimension in self._sizes if dimension not in piece.dims]
        whole = xr.DataArray(values, dims=piece.dims).expand_dims(absent)
        return np.array(whole.transpose(*self._sizes, ...))
