"""Where a variable has its values: on a grid, on cells or at stations, and the area of each."""

import hashlib
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ampt._geometry.projection import unit_vectors
from ampt._tools.gridded.dimensions import STATION, geographic, role_of
from ampt._tools.gridded.files import File
from ampt._tools.gridded.times import named
from ampt._tools.gridded.values import (
    Array,
    attribute,
    is_numeric,
    numbers,
    spread_over,
    texts,
    variables,
)
from ampt._tools.tables import plain_name, station_identity

_AREA = "area|cellarea|areacella?|area2d"  # as ICON, MPAS, CMIP and WRF call it
_EQUAL_AREAS = 0.01
_LAST_RESORT = ("stationname", "site", "location")


@dataclass(frozen=True)
class Coordinates:
    """Those variables of a file that may say where points lie. Their values stay on disk."""

    file: File
    of_kind: Mapping[str, Sequence[xr.Variable]]  # 'latitude', 'longitude', 'area' and 'station'
    axes: Mapping[str, xr.Variable]
    cells: frozenset[str]  # the dimensions that list places
    pole: tuple[float, float] | None  # the longitude and latitude of a rotated grid's
    is_reduced: bool  # rows of one latitude, each with its own number of points

    @classmethod
    def of(cls, file: File, data: xr.Dataset) -> "Coordinates":
        everything = variables(data)
        measures = " ".join(attribute(v, "cell_measures") for v in everything.values())
        areas = re.findall(r"area: *(\S+)", measures) + named(everything, _AREA)
        last = dict(sorted(everything.items(), key=lambda x: plain_name(x[0]) in _LAST_RESORT))
        stations = [everything[name] for name in named(last, STATION + "|timeseriesid")]
        of_kind = {kind: geographic(data, kind) for kind in ("latitude", "longitude")} | {
            "area": [everything[name] for name in areas if name in everything],
            "station": stations,
        }
        lists = {str(v.dims[0]) for some in of_kind.values() for v in some if v.ndim == 1}
        return cls(
            file,
            of_kind,
            {name: v for name, v in everything.items() if v.dims == (name,) and is_numeric(v)},
            frozenset(name for name in lists if role_of(data, name, {}) == "place"),
            rotated_pole(data),
            any("reduced" in attribute(v, "GRIB_gridType") for v in everything.values()),
        )

    def rows(self, index: Mapping[str, object]) -> "Coordinates":
        chosen = {
            kind: [variable.isel(index, missing_dims="ignore") for variable in some]
            for kind, some in self.of_kind.items()
        }
        return replace(self, of_kind=chosen, axes={})

    def find(self, kind: str, sizes: Mapping[str, int]) -> list[xr.Variable]:
        """Those along these dimensions, the best first. WRF repeats such fields at every time."""
        found = []
        for variable in self.of_kind[kind]:
            if len(sizes) == variable.ndim == 1 and variable.dims[0] in self.cells:
                # Only cells change their name: ICON's grid files say cell, its output ncells.
                variable = variable.copy(deep=False)
                variable.dims = tuple(sizes)
            shared = [d for d in sizes if d in variable.dims]
            is_whole = len(shared) == len(sizes) or (shared and kind.endswith("itude"))
            if is_whole and all(variable.sizes[d] == sizes[d] for d in shared):
                one = variable.isel({d: 0 for d in variable.dims if d not in sizes})
                if is_numeric(one) or kind == "station":
                    found.append(((-len(shared), variable.ndim), one.transpose(*shared)))
        return [variable for _, variable in sorted(found, key=lambda item: item[0])]


class Points:
    """`sizes` has y and x, or the cells, or nothing. All arrays of points are in that order.

    `own` has the coordinates of the variable's file. `others` are those of grid files beside it.
    """

    def __init__(
        self,
        path: Path,
        sizes: Mapping[str, int],
        own: Callable[[], Sequence[Coordinates]],
        others: Sequence[Coordinates] = (),
        *,
        are_stations: bool = False,
        key: str = "",
    ) -> None:
        self.path, self.sizes, self.are_stations = path, dict(sizes), are_stations
        self.shape, self.count = tuple(sizes.values()), math.prod(sizes.values())
        self._own, self._others, self._key = own, others, key
        self._centres: dict[Points, Points] = {}

    @cached_property
    def key(self) -> str:
        """The same for the same points in the same order. Their coordinates are not kept."""
        if self._key:
            return self._key
        digest = hashlib.sha1(repr((self.shape, [c.pole for c in self._own()])).encode())
        angles = (self._find(kind, self._own()) for kind in ("longitude", "latitude"))
        for values in (*self.axes(), *angles, self.names() if self.are_stations else None):
            digest.update(b"|" if values is None else np.ascontiguousarray(values).data)
        digest.update(repr(self.are_stations and self.identities()).encode())
        return digest.hexdigest()

    def axes(self) -> list[xr.Variable | None]:
        """The coordinate of each dimension."""
        owners = {d: own for own in self._own()[::-1] for d in own.axes}
        return [_read(owners[d], owners[d].axes[d]) if d in owners else None for d in self.sizes]

    def names(self) -> NDArray[np.str_]:
        """Points that are no stations are called after their coordinates, or else their indices."""
        if self._stations:
            return self._stations[0]
        words = [
            range(size) if axis is None else [f"{value:.7g}" for value in axis.values]
            for axis, size in zip(self.axes(), self.shape, strict=True)
        ]
        places = (zip(words, index, strict=True) for index in np.ndindex(self.shape))
        return np.array([" ".join(str(word[n]) for word, n in place) for place in places])

    def identities(self) -> list[str] | None:
        """The stations' names or numbers, unless those merely count them."""
        counts = [[str(n + first) for n in range(self.count)] for first in (0, 1)]
        lists = ([*map(station_identity, names.tolist())] for names in self._stations)
        return next((names for names in lists if names not in counts), None)

    def positions(self) -> list[xr.Variable]:
        """Longitude and latitude in degrees, or nothing. Each is an axis, or spans all points."""
        sources = [*self._own(), *self._others]
        found = [self._find(kind, sources) for kind in ("longitude", "latitude")]
        angles = [angle for angle in found if angle is not None]
        if len(angles) < 2:
            return self._unrotated(sources[0].pole)
        if {d for angle in angles for d in angle.dims} != set(self.sizes) or (
            self.count > 1 and not any(np.ptp(angle.values) for angle in angles)
        ):
            return []  # an idealised run has one latitude and longitude throughout
        like_radians = len(self.sizes) == 1 and not self.are_stations
        like_radians &= all(np.nanmax(np.abs(angle.values)) < 7 for angle in angles)
        units = attribute(angles[0], "units").lower()
        in_radians = units.startswith("rad") if units else like_radians
        return [angle * (180 / np.pi) for angle in angles] if in_radians else angles

    def degrees(self) -> Array | None:
        """The positions as [2, point]."""
        angles = [spread_over(angle, self.sizes).ravel() for angle in self.positions()]
        return np.array(angles) if angles else None

    def areas(self) -> Array | None:
        """As a file states them, or those of a latitude–longitude grid. Stations have none."""
        if self.are_stations or not self.sizes:
            return None
        stated = self._find("area", [*self._own(), *self._others])
        if stated is not None and np.nansum(stated.values) > 0:
            return np.asarray(stated.values).ravel()
        # A rotated grid's axes serve as well, if they say that they are in degrees.
        axes = [a for a in self.axes() if a is not None and "deg" in attribute(a, "units")]
        lon, lat = next(filter(are_axes, (_as_axes(self.positions()), axes[::-1])), (None, None))
        lat = self._find("latitude", self._own()) if lat is None else lat  # such as of zonal means
        own = self._own()[0]
        if lat is None or lat.ndim > 1 or (lat.dims[0] in own.cells and not own.is_reduced):
            return None
        area = lat.copy(data=band_areas(lat.values))
        area = area if lon is None else area * lon.copy(data=_widths(lon.values))
        return spread_over(area, self.sizes).ravel()

    def centres(self, other: "Points") -> "Points":
        """The points between a staggered u, which has their y, and v, which has their x."""
        if other not in self._centres:
            sizes = dict([next(iter(self.sizes.items())), [*other.sizes.items()][-1]])
            both = [*self._own(), *other._own()]
            self._centres[other] = Points(self.path, sizes, lambda: both, self._others)
        return self._centres[other]

    def __str__(self) -> str:
        axes = [a for a in self.axes() if a is not None] if not self.are_stations else []
        spans = [f"{a.dims[0]!r} runs from {a.values[0]:g} to {a.values[-1]:g}" for a in axes]
        if not spans and (degrees := self.degrees()) is not None:
            ends = zip(("longitude", "latitude"), degrees, strict=True)
            spans = [f"the {kind} runs from {x.min():g} to {x.max():g}" for kind, x in ends]
        where = f", where {' and '.join(spans)}" if spans else " without coordinates"
        if self.are_stations:
            where = f", such as {self.names()[0]}{where * bool(spans)}"
        noun = "station" if self.are_stations else "point"
        return f"{' × '.join(map(str, self.shape)) or 1} {noun}{'s' * (self.count != 1)}{where}"

    @cached_property
    def _stations(self) -> list[NDArray[np.str_]]:
        """Each list of the stations that the file has."""
        lists = []
        for own in self._own() if self.are_stations else ():
            with own.file.reading():
                lists += [texts(variable).ravel() for variable in own.find("station", self.sizes)]
        return lists

    def _find(self, kind: str, sources: Iterable[Coordinates]) -> xr.Variable | None:
        for source in sources:
            if found := source.find(kind, self.sizes):
                return _read(source, found[0])
        return None

    def _unrotated(self, pole: tuple[float, float] | None) -> list[xr.Variable]:
        axes = [axis.values for axis in self.axes() if axis is not None]
        if pole is None or len(axes) != 2:
            return []
        lon, lat = np.meshgrid(*axes[::-1])
        return [xr.Variable(tuple(self.sizes), angle) for angle in unrotated(lon, lat, pole)]


def rotated_pole(data: xr.Dataset) -> tuple[float, float] | None:
    """Its longitude and latitude, if a variable states them."""
    poles = (
        [attribute(v, f"grid_north_pole_{kind}") for kind in ("longitude", "latitude")]
        for v in variables(data).values()
    )
    return next(((float(lon), float(lat)) for lon, lat in poles if lon and lat), None)


def unrotated(lon: Array, lat: Array, pole: tuple[float, float]) -> tuple[Array, Array]:
    x, y, z = unit_vectors(lon, lat)
    sine, cosine = math.sin(math.radians(pole[1])), math.cos(math.radians(pole[1]))
    true_lon = pole[0] + 180 + np.degrees(np.arctan2(y, sine * x - cosine * z))
    return true_lon, np.degrees(np.arcsin(np.clip(cosine * x + sine * z, -1, 1)))


def are_axes(angles: Sequence[xr.Variable]) -> bool:
    """Whether a longitude and a latitude each have a dimension of their own."""
    return [angle.ndim for angle in angles] == [1, 1] and angles[0].dims != angles[1].dims


def _as_axes(angles: list[xr.Variable]) -> list[xr.Variable]:
    """Maps of longitude and latitude may be those of a plain grid, over which the areas vary."""
    if [angle.ndim for angle in angles] == [2, 2]:
        lon, lat = angles
        is_plain = not (np.ptp(lon.values, axis=0).any() or np.ptp(lat.values, axis=1).any())
        cosines = np.cos(np.radians(lat.values[:, 0]))
        if is_plain and np.ptp(cosines) > _EQUAL_AREAS * cosines.max():
            return [lon[0], lat[:, 0]]
    return angles


def band_areas(latitudes: Array) -> Array:
    """Each latitude's band reaches half way to the next. Points of one latitude share it."""
    rows, row, counts = np.unique(latitudes, return_inverse=True, return_counts=True)
    edges = np.radians(np.clip(_edges(rows), -90, 90))
    return np.asarray((np.diff(np.sin(edges)) / counts)[row])


def eastward(longitudes: Array) -> tuple[NDArray[np.intp], Array]:
    """The order and the values of sorted longitudes, 0 to 360, from after their widest gap."""
    first = 1 + int(np.diff(longitudes, append=longitudes[0] + 360).argmax())
    turns, order = np.divmod(np.arange(len(longitudes)) + first % len(longitudes), len(longitudes))
    return order, longitudes[order] + 360 * turns


def _widths(longitudes: Array) -> Array:
    columns, column, counts = np.unique(longitudes % 360, return_inverse=True, return_counts=True)
    order, centres = eastward(columns)
    widths = np.diff(_edges(centres))[np.argsort(order)]
    return np.asarray((widths / counts)[column])


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]))
    beyond = np.pad(centres, 1, "reflect", reflect_type="odd")
    return np.asarray((beyond[1:] + beyond[:-1]) / 2)


def _read(source: Coordinates, variable: xr.Variable) -> xr.Variable:
    with source.file.reading():
        return xr.Variable(
            variable.dims, numbers(variable), {"units": attribute(variable, "units")}
        )
