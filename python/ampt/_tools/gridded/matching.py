"""Which analyses or reference runs belong to a forecast: by time, level and grid."""

from collections.abc import Sequence

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.gridded.series import Layout, Record
from ampt._tools.gridded.values import Array

_PASCALS = {"Pa": 1.0, "hPa": 100.0, "mb": 100.0, "mbar": 100.0, "millibars": 100.0}


def check_same_grid(record: Record, layout: Layout, axes: Sequence[Array | None]) -> None:
    """Nothing is interpolated, so the points must be the forecast's, in the same order."""
    own, wanted = (" × ".join(map(str, x.sizes.values())) for x in (record.layout, layout))
    if own != wanted:
        raise AmptError(
            f"{record.file.path} has {own} points, and the forecast {wanted}. "
            "Interpolate it to the model's grid."
        )
    for name, other_name, ends, other in zip(
        record.layout.sizes, layout.sizes, record.axes, axes, strict=True
    ):
        if ends is None or other is None:
            continue
        half_a_step = abs(other[1] - other[0]) / (2 * layout.sizes[other_name]) + 1e-6
        is_shifted = (
            name == other_name and np.abs((ends - other + 180) % 360 - 180).max() > half_a_step
        )
        if is_shifted or (ends[1] - ends[0]) * (other[1] - other[0]) < 0:
            raise AmptError(
                f"{record.file.path}: {name!r} runs from {ends[0]:g} to {ends[1]:g}, and the "
                f"forecast's from {other[0]:g} to {other[1]:g}. Put it on the model's grid."
            )


def level_indices(record: Record, layout: Layout) -> list[int | None]:
    """For each level of `layout`, the record's, or None where it lacks that level."""
    own = record.layout
    if not (own.levels or layout.levels):
        return [0]
    ratio = 1.0
    if {own.level_units, layout.level_units} <= set(_PASCALS):
        ratio = _PASCALS[own.level_units] / _PASCALS[layout.level_units]
    found = [np.flatnonzero(np.isclose(ratio * np.array(own.levels), z)) for z in layout.levels]
    if not any(map(len, found)):
        raise AmptError(f"{record.file.path} has none of the forecast's levels.")
    return [int(matches[0]) if len(matches) else None for matches in found]


def read_on(record: Record, layout: Layout, levels: slice = slice(None)) -> Array:
    """The record at those levels of `layout`, with NaN where it has no value."""
    indices = level_indices(record, layout)[levels]
    values = np.full((len(indices), *record.layout.sizes.values()), np.nan)
    if present := [index for index in indices if index is not None]:
        values[[index is not None for index in indices]] = record.read(present)
    return np.where(np.isinf(values), np.nan, values)
