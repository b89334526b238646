"""Which point of one grid is which of another, whatever their order and their names."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._geometry.projection import unit_vectors
from ampt._tools.gridded.points import Points, are_axes
from ampt._tools.gridded.values import Array, attribute, spread_over
from ampt._tools.pairing.interpolation import corners
from ampt._tools.tables import station_identity

Indices = NDArray[np.intp]  # of the source's points, and -1 for none

# Two points are one within this share of the spacing. Coordinates are often stored rounded.
_SHARE_OF_A_SPACING = 0.1
_MOST_DEGREES = 0.01
_SPACINGS_SAMPLED = 1000


class Transfer(NamedTuple):
    """Each target point is a weighted sum of source points. Both are [corner, target point]."""

    corner: Indices
    weight: Array  # NaN where the source has no such place

    def __call__(self, values: Array) -> Array:
        return np.asarray((values[self.corner] * self.weight).sum(axis=0))


def transfer(
    source: Points, target: Points, notes: list[str], *, by_position: bool
) -> Transfer | None:
    """None if the points are the same, in the same order."""
    if target.are_stations and not source.are_stations and not by_position:
        return _interpolation(source, target, notes)
    shapes = [[n for n in points.shape if n > 1] for points in (source, target)]
    is_alike = shapes[0] == shapes[1] or (
        source.count == target.count and min(map(len, shapes)) == 1
    )
    if by_position and is_alike:
        return None
    index = None if source.are_stations > target.are_stations else _match(source, target, notes)
    found = 0 if index is None else int(np.sum(index >= 0))
    if index is None or found < (1 if target.are_stations else min(source.count, target.count) / 2):
        remedy = " If they are the same points, pass --by-position." * is_alike
        raise AmptError(
            f"{source.path} has {source}, and {target.path} has {target}. "
            f"Put them on one grid.{remedy}"
        )
    if source.count == target.count and np.array_equal(index, np.arange(source.count)):
        return None
    if not target.are_stations and not found == source.count == target.count:
        notes.append(
            f"Grids of {target.count} and {source.count} points have {found} in common. "
            "Only those are scored."
        )
    return Transfer(index[None], np.where(index < 0, np.nan, 1.0)[None])


def _interpolation(source: Points, target: Points, notes: list[str]) -> Transfer:
    stations = target.degrees()
    if stations is None or not source.positions():
        lacking = target.path if stations is None else source.path
        raise AmptError(
            f"{lacking} has no latitudes and longitudes, which scoring a grid at stations needs."
            + " Put the model's grid file in the forecasts' folder." * (stations is not None)
        )
    index, weight = corners(source, *stations)
    outside = target.names()[np.isnan(weight[0])].tolist()
    if len(outside) == target.count:
        raise AmptError(
            f"no station lies on the grid: {target.path} has {target}, "
            f"and {source.path} has {source}."
        )
    if outside:
        notes.append(
            f"Stations that lie outside the grid, or state no position, are left out: "
            f"{', '.join(outside[:5])}{f' and {len(outside) - 5} more' * (len(outside) > 5)}."
        )
    return Transfer(index, weight)


def _match(source: Points, target: Points, notes: list[str]) -> Indices | None:
    theirs, ours = source.positions(), target.positions()
    if source.are_stations and target.are_stations:
        names = [points.identities() for points in (source, target)]
        if names[0] and names[1]:
            return _by_names(names[0], names[1])
        if not (theirs and ours) and any(names):  # one side's numbers may be a list from 1
            return _by_names(
                *([*map(station_identity, p.names().tolist())] for p in (source, target))
            )
    if are_axes(theirs) and are_axes(ours):
        lon, lat = (
            b.copy(data=_along(a.values, b.values, in_degrees=True, wraps=wraps))
            for a, b, wraps in zip(theirs, ours, (True, False), strict=True)
        )
        chosen = {theirs[0].dims[0]: lon, theirs[1].dims[0]: lat}
        return _flat(source, target, [chosen[d] for d in source.sizes])
    if theirs and ours:
        return _nearest(
            *(unit_vectors(*np.nan_to_num(np.asarray(p.degrees()))).T for p in (source, target))
        )
    return _by_axes(source, target, notes)


def _by_names(theirs: list[str], ours: list[str]) -> Indices | None:
    if theirs == ours:
        return np.arange(len(ours))
    return pd.Index(theirs).get_indexer(ours) if len({*theirs}) == len(theirs) else None


def _by_axes(source: Points, target: Points, notes: list[str]) -> Indices | None:
    """Without latitudes and longitudes on both sides. An axis that merely counts says nothing."""
    if len(source.shape) != len(target.shape):
        lengths = [[n for n in points.shape if n > 1] for points in (source, target)]
        is_bare = not any(a is not None and a.size > 1 for a in (*source.axes(), *target.axes()))
        return np.arange(target.count) if lengths[0] == lengths[1] and is_bare else None
    along, matched = [], False
    for a, b, theirs, (name, ours) in zip(
        source.axes(), target.axes(), source.shape, target.sizes.items(), strict=True
    ):
        stated = [axis for axis in (a, b) if axis is not None]
        if a is not None and b is not None:
            units = [attribute(axis, "units").lower() for axis in stated]
            scale = {("km", "m"): 1e3, ("m", "km"): 1e-3}.get((units[0], units[1]), 1.0)
            wraps = any("lon" in str(axis.dims[0]).lower() for axis in stated)
            index = _along(scale * a.values, b.values, in_degrees=wraps, wraps=wraps)
        elif theirs == ours and all(map(_only_counts, stated)):
            index, matched = np.arange(ours), matched or ours > 1
        else:
            return None
        along.append(xr.Variable(name, index))
    if matched:
        notes.append(
            "Not all files have coordinates for their points, which were paired by position."
        )
    return _flat(source, target, along)


def _only_counts(axis: xr.Variable) -> bool:
    counts = np.array_equal(axis.values, axis.values[0] + np.arange(axis.size))
    return axis.size == 1 or (counts and axis.values[0] in (0, 1) and not attribute(axis, "units"))


def _flat(source: Points, target: Points, along: list[xr.Variable]) -> Indices:
    """From the index along each of the source's dimensions."""
    if not along:
        return np.zeros(1, np.intp)
    index = [spread_over(axis, target.sizes).ravel() for axis in along]
    flat = np.ravel_multi_index(index, source.shape, mode="clip")
    return np.where(np.min(index, axis=0) < 0, -1, flat)


def _along(theirs: Array, ours: Array, *, in_degrees: bool, wraps: bool) -> Indices:
    spacing = min((np.diff(np.unique(x)).min() for x in (theirs, ours) if np.ptp(x)), default=0.01)
    tolerance = min(_SHARE_OF_A_SPACING * spacing, _MOST_DEGREES if in_degrees else np.inf)
    numbers = np.arange(len(theirs))
    if wraps:
        numbers, ours = np.tile(numbers, 3), ours % 360
        theirs = np.add.outer([-360, 0, 360], theirs % 360).ravel()
    index = xr.DataArray(numbers, {"at": theirs}).drop_duplicates("at").sortby("at")
    return index.reindex(at=ours, method="nearest", tolerance=tolerance, fill_value=-1).values


def _nearest(theirs: Array, ours: Array) -> Indices:
    """Both are [point, 3] on the unit sphere."""
    if np.array_equal(theirs, ours):
        return np.arange(len(ours))
    from scipy.spatial import KDTree

    tree = KDTree(theirs, balanced_tree=False)
    gaps = tree.query(theirs[:: 1 + len(theirs) // _SPACINGS_SAMPLED], 2)[0][:, 1]
    spacing = np.median(gaps[gaps > 1e-9]) if np.any(gaps > 1e-9) else np.inf
    tolerance = min(_SHARE_OF_A_SPACING * spacing, np.radians(_MOST_DEGREES))
    if theirs.shape == ours.shape and np.abs(theirs - ours).max() <= tolerance:
        return np.arange(len(ours))  # also where points coincide, as they do at a pole
    distance, index = tree.query(ours, distance_upper_bound=tolerance)
    return np.where(np.isfinite(distance), index, -1)
