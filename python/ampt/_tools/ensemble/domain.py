"""The weights of a grid's points in a domain mean: their areas, and 0 in the boundary zone."""

import numpy as np
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._geometry.projection import unit_vectors
from ampt._tools.gridded.points import Points
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.reading import Reader

_LEAST_COSINE = 0.05  # a mesh that reaches further from its centre is not a limited area


class Domain:
    """All dates and quantities on one grid share its weights."""

    def __init__(self, reader: Reader, boundary: int) -> None:
        self.reader, self.boundary = reader, boundary
        self._weights: dict[str, Array] = {}

    def weights(self, points: Points) -> Array:
        if points.key not in self._weights:
            areas = self.reader.weights(points)
            weights = np.ones(points.count) if areas is None else areas
            inside = _interior(points, self.boundary) if self.boundary else True
            self._weights[points.key] = weights * inside
        return self._weights[points.key]


def _interior(points: Points, rows: int) -> NDArray[np.bool_]:
    """All but `rows` points at each side. An axis of one point has no sides."""
    if len(points.shape) == 1:
        return _interior_of_mesh(points, rows)
    inside = np.zeros(points.shape, bool)
    inside[tuple(slice(rows, max(0, n - rows)) if n > 1 else slice(None) for n in points.shape)] = (
        True
    )
    return inside.ravel()


def _interior_of_mesh(cells: Points, rows: int) -> NDArray[np.bool_]:
    """The cells that lie at least `rows` − ½ mean spacings inside the mesh's convex hull."""
    from scipy.spatial import ConvexHull, QhullError

    if (degrees := cells.degrees()) is None:
        raise AmptError("--boundary needs the cells' longitudes and latitudes in some file.")
    points = unit_vectors(*degrees).T
    centre = points.mean(axis=0)
    cosine = points @ centre / (np.linalg.norm(centre) or 1.0)
    if not cosine.min() > _LEAST_COSINE:
        raise AmptError("--boundary needs a limited area, but these cells span the globe.")
    # The gnomonic projection, in which great circles are straight.
    plane = points @ np.linalg.svd(centre[None])[2][1:].T / cosine[:, None]
    try:
        hull = ConvexHull(plane)
    except QhullError:
        raise AmptError("--boundary needs cells that cover an area.") from None
    spacing = np.sqrt(hull.volume / len(plane))
    inside = np.ones(len(plane), bool)
    for *outward, offset in hull.equations:
        inside &= plane @ outward + offset < -(rows - 0.5) * spacing
    return inside
