"""From a model's points to stations: bilinear on a grid, and linear in the triangles of a mesh."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ampt._geometry.projection import unit_vectors
from ampt._tools.gridded.points import Points, are_axes, eastward
from ampt._tools.gridded.values import Array

Corners = tuple[NDArray[np.intp], Array]  # indices and weights, as [corner, station]

_NEIGHBOURS = (12, 200)  # the second is for cells that are long and thin
_POLAR = 80.0  # beyond this latitude, longitude and latitude are a poor map
_ROUNDING = 1e-4  # of a spacing: a station on the edge is inside


def corners(grid: Points, lon: Array, lat: Array) -> Corners:
    """The weights are NaN for a station outside."""
    angles = grid.positions()
    if are_axes(angles):
        sides = {
            angle.dims[0]: _between(angle.values, wanted, wraps=angle is angles[0])
            for angle, wanted in zip(angles, (lon, lat), strict=True)
        }
        y, x = (sides[d] for d in grid.sizes)
        index, weight = _bilinear(y, x, grid.shape[1])
    else:
        index, weight = _triangles(np.asarray(grid.degrees()), lon, lat)
        if len(grid.shape) == 2:
            index, weight = _in_cells(index, weight, grid.shape)
    # A corner that does not count must not pass on its missing value.
    weight[np.abs(weight) < 1e-9] = 0.0
    heaviest = np.take_along_axis(index, np.nan_to_num(weight).argmax(axis=0)[None], 0)
    return np.where(weight == 0, heaviest, index), weight


def _between(axis: Array, wanted: Array, *, wraps: bool) -> Corners:
    """The two neighbours along an axis. Longitudes close the circle, unless a gap is left."""
    if wraps:
        axis = axis % 360
    nodes, index = np.unique(axis, return_index=True)
    gaps = np.diff(nodes, append=nodes[0] + 360 if wraps else nodes[-1])
    slack = _ROUNDING * (np.min(gaps[:-1]) if len(nodes) > 1 else 1.0)
    if wraps:
        order, nodes = eastward(nodes)
        index = index[order]
        if len(nodes) > 2 and gaps.max() < 1.5 * np.sort(gaps)[-2]:
            nodes, index = np.append(nodes, nodes[0] + 360), np.append(index, index[0])
        wanted = (wanted - nodes[0] + slack) % 360 + nodes[0] - slack
    place = np.interp(wanted, nodes, np.arange(len(nodes)))
    place[(wanted < nodes[0] - slack) | (wanted > nodes[-1] + slack)] = np.nan
    lower, weight = _neighbours(place, len(nodes))
    return index[lower], weight


def _neighbours(place: Array, size: int) -> Corners:
    lower = np.clip(np.nan_to_num(place).astype(np.intp), 0, max(0, size - 2))
    share = place - lower
    return np.minimum([lower, lower + 1], size - 1), np.array([1 - share, share])


def _bilinear(y: Corners, x: Corners, width: int) -> Corners:
    return (y[0][:, None] * width + x[0]).reshape(4, -1), (y[1][:, None] * x[1]).reshape(4, -1)


def _in_cells(index: NDArray[np.intp], weight: Array, shape: tuple[int, ...]) -> Corners:
    """A triangle tells a station's row and column. One that spans a seam of the grid is kept."""
    rows, columns = np.unravel_index(index, shape)
    y, x = (
        _neighbours((n * weight).sum(axis=0), size)
        for n, size in zip((rows, columns), shape, strict=True)
    )
    cell = _bilinear(y, x, shape[1])
    on_seam = np.maximum(np.ptp(rows, axis=0), np.ptp(columns, axis=0)) > max(3, min(shape) / 2)
    cell[0][:3, on_seam], cell[1][:3, on_seam] = index[:, on_seam], weight[:, on_seam]
    cell[1][3, on_seam] = 0.0
    return cell


def _triangles(degrees: Array, lon: Array, lat: Array) -> Corners:
    """Only the points around each station are triangulated, so the mesh may have any shape."""
    from scipy.spatial import Delaunay, KDTree, QhullError

    known = np.flatnonzero(np.isfinite(degrees).all(axis=0))
    vectors = unit_vectors(*degrees[:, known]).T
    tree = KDTree(vectors, balanced_tree=False)
    index, weight = np.zeros((3, len(lon)), np.intp), np.full((3, len(lon)), np.nan)
    for n in np.flatnonzero(np.isfinite(lon + lat)):
        for count in _NEIGHBOURS:
            distance, near = tree.query(
                unit_vectors(lon[n], lat[n]), range(1, min(count, len(known)) + 1)
            )
            # Inside, the nearest point is no further from the station than from its neighbours.
            reach = np.linalg.norm(vectors[near] - vectors[near[0]], axis=1).max()
            if distance[0] > reach / 2:
                continue
            if abs(lat[n]) < _POLAR:
                east, north = degrees[:, known[near]] - [[lon[n]], [lat[n]]]
                plane = np.column_stack(
                    [((east + 180) % 360 - 180) * np.cos(np.radians(lat[n])), north]
                )
            else:
                plane = vectors[near] @ unit_vectors(
                    lon[n] + np.array([90, 0]), np.array([0, lat[n] + 90])
                )
            with suppress(QhullError):
                mesh = Delaunay(plane)
                if (found := int(mesh.find_simplex(np.zeros(2), tol=_ROUNDING))) >= 0:
                    shares = mesh.transform[found, :2] @ -mesh.transform[found, 2]
                    index[:, n] = known[near[mesh.simplices[found]]]
                    weight[:, n] = [*shares, 1 - shares.sum()]
                    break
    return index, weight
