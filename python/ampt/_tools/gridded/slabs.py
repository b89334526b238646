"""Reads fields of a NetCDF variable, in as few pieces as will do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from ampt._tools.gridded.fields import Index
from ampt._tools.gridded.files import File
from ampt._tools.gridded.values import Array, dimensions, numbers

_MOST_VALUES_READ = 60_000_000


@dataclass(frozen=True)
class Slabs:
    """A field's index is along the `outer` dimensions, and its points along those of `sizes`."""

    file: File
    variable: xr.Variable
    outer: Sequence[str]
    sizes: Mapping[str, int]
    not_finite: float | None  # what stands for a NaN that the file does not declare
    rows: Mapping[str, Sequence[int]] = field(default_factory=dict)  # if only some are the points

    def __call__(self, wanted: Sequence[Index]) -> Array:
        variable, count = self.variable, math.prod(self.sizes.values())
        indices = np.array(wanted, np.intp).reshape(len(wanted), len(self.outer)).T
        along = {d: x for d, x in zip(self.outer, indices, strict=True) if d in variable.dims}
        spans = {d: np.unique(index) for d, index in along.items()}
        if (fields := math.prod(map(len, spans.values()))) > 2 * len(wanted):
            half = len(wanted) // 2
            return np.concatenate([self(wanted[:half]), self(wanted[half:])])
        # Levels that vary fastest are read faster all together than picked from each column.
        for d in {*dimensions(variable)[-1:]} & {*spans}:
            if count * fields // len(spans[d]) * variable.sizes[d] <= _MOST_VALUES_READ:
                spans[d] = np.arange(variable.sizes[d])
        piece: dict[str, object] = {d: 0 for d in dimensions(variable) if d not in self.sizes}
        for d, span in spans.items():
            piece[d] = slice(span[0], span[-1] + 1) if span[-1] - span[0] < len(span) else span
        with self.file.reading():
            stored = variable.isel({**piece, **self.rows}).load()
        ordered = stored.transpose(*(d for d in (*spans, *self.sizes) if d in stored.dims)).values
        chosen = ordered[tuple(np.searchsorted(spans[d], along[d]) for d in spans)]
        flat = xr.Variable("value", np.ravel(chosen), variable.attrs)
        values = numbers(flat, self.not_finite).reshape(-1, count)
        return values if spans else values.repeat(len(wanted), axis=0)
