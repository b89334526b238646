"""Reads samples onto the points at which they are scored, and weighs those points."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeVar

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Index, Stack
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.points import Points
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.places import Transfer, transfer
from ampt._tools.pairing.series import Sample
from ampt._tools.tables import MISSING_CODES

T = TypeVar("T")

VALUES_AT_ONCE = 10_000_000  # but the scores need all members of one field together
_GRIDS_KEPT = 8


def in_batches(items: Sequence[T], values_each: int) -> Iterator[Sequence[T]]:
    step = max(1, VALUES_AT_ONCE // values_each)
    return (items[first : first + step] for first in range(0, len(items), step))


class Reader:
    """Remembers how the grids that it has met fit together."""

    def __init__(self, choices: Choices, notes: list[str]) -> None:
        self._choices, self.notes = choices, notes
        self._transfers: dict[tuple[str, str], Transfer | None] = {}
        self._weights: dict[str, Array | None] = {}

    def read(self, samples: Sequence[Sample], onto: Points, *, keep_inf: bool = False) -> Array:
        """[sample, point]: NaN where a value is missing, or is infinite and that is not kept."""
        values, done = np.empty((len(samples), onto.count)), 0
        for batch in in_batches(samples, samples[0].points.count if samples else 1):
            loaded = self._load(batch)
            for sample in batch:
                own = self._combined(sample, loaded)
                if not keep_inf:
                    own[np.isinf(own)] = np.nan
                values[done] = self.moved(own, sample.points, onto)
                done += 1
        return values

    def moved(self, values: Array, source: Points, target: Points) -> Array:
        move = None if source is target or source.key == target.key else self.fit(source, target)
        return move(values) if move else values

    def fit(self, source: Points, target: Points) -> Transfer | None:
        """Raises AmptError if they do not."""
        key = source.key, target.key
        if key not in self._transfers:
            if len(self._transfers) > _GRIDS_KEPT:
                self._transfers.clear()
            by_position = self._choices.by_position
            self._transfers[key] = transfer(source, target, self.notes, by_position=by_position)
        return self._transfers[key]

    def weights(self, points: Points) -> Array | None:
        """None if all count alike. A point without an area has 0."""
        if self._choices.equal_weights or points.are_stations:
            return None
        if points.key not in self._weights:
            if (area := points.areas()) is not None:
                self.notes.append("Points are weighted by their area.")
            elif len(points.shape) == 1 and points.count > 1:
                self.notes.append(
                    "No file of the forecasts has areas, so all cells weigh the same."
                )
            self._weights[points.key] = None if area is None else np.where(area > 0, area, 0.0)
        return self._weights[points.key]

    def _load(self, samples: Sequence[Sample]) -> dict[tuple[Stack, Index], Array]:
        wanted: dict[Stack, dict[Index, None]] = defaultdict(dict)
        for sample in samples:
            for terms in sample.components:
                for _, field in terms:
                    wanted[field.stack][field.at] = None
        loaded: dict[tuple[Stack, Index], Array] = {}
        for stack, indices in wanted.items():
            values = stack.load(list(indices))
            _mask_codes(values, self._choices.missing, at_stations=stack.points.are_stations)
            loaded |= {(stack, index): row for index, row in zip(indices, values, strict=True)}
        return loaded

    def _combined(self, sample: Sample, loaded: dict[tuple[Stack, Index], Array]) -> Array:
        components = []
        for terms in sample.components:
            first = terms[0][1].stack
            own = first.points if sample.is_staggered else sample.first.stack.points
            rows = [self.moved(loaded[f.stack, f.at], f.stack.points, own) for _, f in terms]
            if len(terms) == 1 and terms[0][0] == 1:
                components.append(rows[0].reshape(own.shape))
                continue
            with np.errstate(over="ignore", invalid="ignore"):
                total = np.sum(
                    [factor * row for (factor, _), row in zip(terms, rows, strict=True)], axis=0
                )
            total[np.isinf(rows).any(axis=0)] = np.inf
            if any(factor < 0 and field.when.span is None for factor, field in terms):
                _check_rising(sample, total, np.array(rows))
            components.append(total.reshape(own.shape))
        if len(components) == 1:
            return components[0].reshape(-1)
        u, v = components
        if sample.is_staggered:  # a component with one face more is averaged to the points
            u = (u[:, 1:] + u[:, :-1]) / 2 if u.shape[1] > v.shape[1] else u
            v = (v[1:] + v[:-1]) / 2 if v.shape[0] > u.shape[0] else v
        with np.errstate(over="ignore"):
            return np.asarray(np.hypot(u, v)).reshape(-1)


def _check_rising(sample: Sample, gain: Array, totals: Array) -> None:
    """Rain that is summed since the start never falls, beyond the rounding of packed values."""
    rounding = 0.01 * np.fmax.reduce(totals, axis=None)
    if not np.any(totals < -rounding) and np.any(gain < -rounding):
        field = sample.first
        raise AmptError(
            f"{field.stack.path}: {field.stack.name!r} falls before {field.time}, so it is no sum "
            "since the start. If it is observed over some hours, pass --observed-accumulation."
        )


def _mask_codes(values: Array, given: Sequence[float], *, at_stations: bool) -> None:
    """A table's codes may be honest on a map, as −99 W/m² is. They count if they lie far apart."""
    codes = [code for code in MISSING_CODES if at_stations or code < -100]
    if not given and not np.fmin.reduce(values, axis=None) <= max(codes):
        return
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32)
        is_code = np.isin(rounded, np.array(codes, np.float32))
        values[np.isin(rounded, np.array(given, np.float32))] = np.nan
    lowest = np.fmin.reduce(values, axis=1, where=~is_code, initial=0.0, keepdims=True)
    values[is_code & (values / 2 < lowest)] = np.nan
