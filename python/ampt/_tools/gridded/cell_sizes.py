"""The sizes of cells, estimated from where their centres lie."""

import numpy as np
from scipy.spatial import KDTree

from ampt._base import Doubles

_NEIGHBOURS = 8
_SAME_PLACE = 1e-9  # of the longest step; less is rounding
_WIDEST = 20  # median spacings. A lone point far from the rest stands for no more


def sides_of_cells(points: Doubles) -> Doubles | None:
    """[2, row, column] from points [3, row, column]. None if no two neighbours lie apart.

    A side is the shorter of the steps to its two neighbours, since the other may cross a seam.
    """
    steps = [np.linalg.norm(np.diff(points, axis=axis), axis=0) for axis in (1, 2)]
    longest = max(np.nanmax(step, initial=0) for step in steps)
    if not longest:
        return None
    sides = np.full((2, *points.shape[1:]), np.nan)
    for axis, step in enumerate(steps):
        step = np.where(step > _SAME_PLACE * longest, step, np.nan).swapaxes(0, axis)
        side = sides[axis].swapaxes(0, axis)
        side[1:] = step
        side[:-1] = np.fmin(side[:-1], step)
    # A pole, or a grid of one row, has no step along one of the axes.
    return np.where(np.isnan(sides), np.nanmin(sides), sides)


def areas_around(tree: KDTree, places: Doubles) -> Doubles:
    """The k-th nearest of points that each have the area A lies about √(kA/π) away."""
    count = min(_NEIGHBOURS, tree.n - 1)
    squares = np.square(tree.query(places, count + 1)[0]).sum(axis=1)
    return np.asarray(np.pi * squares / np.arange(count + 1).sum())


def areas_by_density(tree: KDTree) -> Doubles:
    """Of all points, with none that is 0 or far above the rest."""
    areas = areas_around(tree, tree.data)
    if not areas.any():  # each place is listed many times
        places, which, copies = np.unique(
            tree.data, axis=0, return_inverse=True, return_counts=True
        )
        return np.asarray((areas_by_density(KDTree(places)) / copies)[which.ravel()])
    usual = np.median(areas[areas > 0])
    return np.asarray(np.clip(areas, areas[areas > 0].min(), _WIDEST**2 * usual))
