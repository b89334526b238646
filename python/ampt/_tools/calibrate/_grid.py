"""The model's grid, as the errors' files show it. ampt's own windows then serve on it."""

from functools import cache

import numpy as np
from scipy.spatial import KDTree

from ampt import AmptError, Columns, Grid
from ampt._base import Singles
from ampt._geometry.charts import Globe
from ampt._geometry.kinds import geometry_maker
from ampt._geometry.projection import EARTH_RADIUS, unit_vectors
from ampt._parallel import Team
from ampt._tools.gridded.cell_sizes import areas_around
from ampt._tools.gridded.files import open_netcdf
from ampt._tools.gridded.points import Points
from ampt._tools.gridded.values import Array, attribute, numbers

Spacing = tuple[float, float]  # dx and dy

_METRES = {"km": 1e3} | dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
_EVENNESS = 1.3  # the most that a map factor varies by, either way
# Areas come in m² or km², on the unit sphere, or as sin(latitude) times degrees of longitude.
_AREA_UNITS = np.array([1, 1e6, EARTH_RADIUS**2, EARTH_RADIUS**2 * np.pi / 180])
_SLACK = 1.02  # the host's own spacing may be a little over one that is measured on the map


class ModelGrid:
    """A regular grid if the files state a spacing or show an even one, and otherwise columns.

    `places` are [point, 3] in metres: from the Earth's centre if `is_curved`, or else on a plane.
    """

    def __init__(
        self, team: Team, points: Points, heights: Array, given: Spacing | None, as_columns: bool
    ) -> None:
        if points.are_stations or points.count < 4:
            raise AmptError(f"{points.path} has {points}, which is not the grid of a model.")
        self.points, self.degrees = points, points.degrees()
        self.metres, stated = _on_a_plane(points)
        self.stated_spacing = None if as_columns else given or stated
        spacing = self.stated_spacing or (None if as_columns else self._even_spacing())
        self.is_curved = not spacing and self.degrees is not None
        grid: Grid | Columns
        if spacing:
            if len(points.shape) == 1 and self.metres is None:
                raise AmptError(f"{points.path} has cells, and --spacing is for a regular grid.")
            ny, nx = (1, *points.shape)[-2:]
            grid = Grid(nx, ny, *spacing, heights)
            y, x = np.indices((ny, nx)).reshape(2, -1)
            self.places = np.stack([x * spacing[0], y * spacing[1], 0.0 * x], axis=1)
        else:
            self.places, coordinates = self._columns()
        self.tree = KDTree(self.places, balanced_tree=False)
        if not spacing:
            self.areas = self._areas()
            grid = Columns(heights, area=self.areas, **coordinates)  # type: ignore[arg-type]
        else:
            self.areas = np.ones(points.count)
        try:
            self.geometry = geometry_maker(grid)(team, grid, None)
        except AmptError as error:
            raise AmptError(f"{points.path}: {str(error).removeprefix('ampt_init: ')}") from None
        self.spacing, self.width = self.geometry.extent.spacing, self.geometry.extent.width
        self.greatest_spacing = self.spacing * (1 if self.stated_spacing else _SLACK)
        self.is_global = isinstance(self.geometry.placement.chart, Globe)
        self.window = cache(self.geometry.window)

    def __str__(self) -> str:
        if self.geometry.weights is None:
            return f"a plane, with {self.geometry.extent.label} points {self.spacing:.0f} m apart"
        source = "their distances" if self.points.areas() is None else "the files or their axes"
        return (
            f"{self.points.count} columns{' on the globe' * self.is_global}, {self.spacing:.0f} m "
            f"apart, which weigh by the areas that {source} give"
        )

    def as_host(self, values: Array) -> Array:
        """From [level, point] to the host's [i, j, level]."""
        return values.reshape(len(values), *self.geometry.shape[::-1]).T

    def from_host(self, values: Singles) -> Array:
        i, j = self.geometry.shape
        return np.asarray(values[:i, :j].T.reshape(values.shape[2], -1))

    def distances(self, first: Array, second: Array) -> Array:
        chord = np.linalg.norm(first - second, axis=-1)
        return np.asarray(_arc(chord) if self.is_curved else chord)

    def _even_spacing(self) -> Spacing | None:
        if self.degrees is None or len(self.points.shape) != 2 or min(self.points.shape) < 2:
            return None
        places = EARTH_RADIUS * unit_vectors(*self.degrees).T.reshape(*self.points.shape, 3)
        steps = [np.linalg.norm(np.diff(places, axis=axis), axis=2) for axis in (1, 0)]
        dx, dy = (float(np.median(step)) for step in steps)
        is_even = all(step.max() < _EVENNESS**2 * step.min() for step in steps)
        goes_round = np.linalg.norm(places[:, 0] - places[:, -1], axis=1).max() < 2 * dx
        return (dx, dy) if is_even and not goes_round else None

    def _columns(self) -> tuple[Array, dict[str, Array]]:
        if self.degrees is not None:
            places, names, pair = (
                EARTH_RADIUS * unit_vectors(*self.degrees).T,
                "lon lat",
                self.degrees,
            )
        elif self.metres is not None:
            places, names, pair = np.pad(self.metres.T, [(0, 0), (0, 1)]), "x y", self.metres
        else:
            remedy = "Add the model's grid file to the others."
            if len(self.points.shape) == 2:
                remedy = "Give the grid spacing in metres with --spacing."
            raise AmptError(
                f"{self.points.path} has {self.points}, but neither their latitudes and longitudes "
                f"nor axes in metres. {remedy}"
            )
        if not np.isfinite(places).all():
            raise AmptError(f"{self.points.path}: some points have no coordinates.")
        return places, dict(zip(names.split(), pair, strict=True))

    def _areas(self) -> Array:
        """In m². How densely the points lie tells the unit of stated areas, or stands in."""
        stated = self.points.areas()
        some = slice(None, None, 1 if stated is None else 1 + self.points.count // 2000)
        guessed = areas_around(self.tree, self.places[some])
        if stated is None:
            whole = 4 * np.pi * EARTH_RADIUS**2 / guessed.sum()
            areas = guessed * (whole if self.is_curved and 0.8 < whole < 1.25 else 1)
        else:
            stated = np.where(stated > 0, stated, 0.0)
            ratio = np.median(guessed[stated[some] > 0] / stated[some][stated[some] > 0])
            misfit = np.abs(np.log(_AREA_UNITS / ratio))
            areas = stated * (_AREA_UNITS[misfit.argmin()] if misfit.min() < 1 else ratio)
        return np.asarray(np.maximum(areas, 1e-6 * areas.max()))


def _arc(chord: Array) -> Array:
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2 / EARTH_RADIUS, 1)))


def _on_a_plane(points: Points) -> tuple[Array | None, Spacing | None]:
    """x and y in metres as [2, point], and the spacing of a regular grid, as far as stated."""
    axes = [
        axis.values * _METRES[unit]
        for axis in points.axes()
        if axis is not None and (unit := attribute(axis, "units").lower()) in _METRES
    ]
    if len(axes) == len(points.shape):
        steps = [float(np.median(np.abs(np.diff(axis)))) for axis in axes if len(axis) > 1]
        y, x = [np.zeros(1), *axes][-2:]
        return np.array(np.meshgrid(x, y)).reshape(2, -1), (steps[-1], steps[0])
    try:
        file, data = open_netcdf(points.path)
    except AmptError:  # GRIB
        return None, None
    with file.reading():
        if len(points.shape) == 2:  # WRF states its spacing
            stated = [np.ravel(data.attrs.get(name, 0))[0] for name in ("DX", "DY")]
            is_stated = all(isinstance(step, np.number) and step > 0 for step in stated)
            return None, (float(stated[0]), float(stated[1])) if is_stated else None
        for names in (("x", "y"), ("xCell", "yCell")):
            found = [data.variables[name] for name in names if name in data.variables]
            if [v.dims for v in found] == [tuple(points.sizes)] * 2:
                units = (_METRES.get(attribute(v, "units").lower(), 1.0) for v in found)
                return np.array([numbers(v) * next(units) for v in found]), None
    return None, None
