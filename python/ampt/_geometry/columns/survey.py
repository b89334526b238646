"""What the ranks find out together about the whole domain, with the same bits on any partition.

It takes only sums of integers, maxima and a few hashes, so no rank sees another's coordinates.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ampt._base import AmptError, Array, Doubles, Integers
from ampt._geometry.charts import Chart, Globe, Pair, Plane
from ampt._geometry.projection import Stereographic, unit_vectors
from ampt._parallel import Team
from ampt._parallel.points import PointExchange

_AREA_TOLERANCE = 0.04  # so 2 % of the radius
_MOMENT_TOLERANCE = 0.01  # a gap of 4 % of the sphere moves a moment by more
_MOST_BANDS, _COLUMNS_PER_BOX = 16, 12
_WIDEST_LIMITED_AREA = 40.0  # degrees from the centre
_DEGREE_STEPS = 2.0**22  # coordinates are rounded to 3 cm, so that −10.3 and 349.7 are the same
# The cover is the columns' area over that of the rectangle around them.
_POSSIBLE_COVER, _LIKELY_COVER = (1e-5, 4.0), (1e-3, 1.6)
_RADIANS_COVER = 30.0  # radians shrink the rectangle 57 times along each axis
_SMALLEST_ON_EARTH = 0.1  # m²
_SAMPLE = 4096  # columns that are searched for copies


class Survey(NamedTuple):
    chart: Chart
    columns: int
    spacing: float  # the root of the mean area
    finest_spacing: float
    largest_area: float
    fingerprint: str
    repeated: float  # the share of the columns that lie where another does
    other_radius: float | None  # that of the whole sphere which the areas make, if it differs

    @property
    def cover(self) -> float:
        width, height = (side + self.spacing for side in self.chart.size)
        return self.columns * self.spacing**2 / (width * height)

    @property
    def area_facts(self) -> str:
        total, spanned = self.columns * self.spacing**2, math.prod(self.chart.size)
        return f"the columns' areas add up to {total:.3g} m², but they span {spanned:.3g} m²."

    def warnings(self) -> Iterator[str]:
        if self.repeated:
            yield (
                f"about {100 * self.repeated:.2g} % of the columns have the coordinates of "
                "another, and count twice in means. Leave out halos with owned."
            )
        if self.other_radius:
            yield f"{self.area_facts} {_radius_advice(self.other_radius)}"
        elif self.cover < _LIKELY_COVER[0]:
            yield f"{self.area_facts} Is area in m²?"
        elif self.cover > _LIKELY_COVER[1] and min(self.chart.size) > 4 * self.spacing:
            yield f"{self.area_facts} {_why_crowded(self)}"


def normalised(first: Doubles, second: Doubles, *, geographic: bool) -> Pair:
    if not geographic:
        return first + 0.0, second + 0.0  # no −0
    lon, lat = (np.rint(angle * _DEGREE_STEPS) / _DEGREE_STEPS for angle in (first, second))
    return np.mod(lon, 360) + 0.0, np.clip(lat, -90, 90) + 0.0


def column_keys(first: Doubles, second: Doubles) -> Integers:
    """A hash of each column's coordinates, in 63 bits. It stands in for a global index."""
    key = np.zeros(len(first), np.uint64)
    for values in (first, second):
        key ^= values.view(np.uint64)
        for _ in range(3):
            key ^= key >> np.uint64(31)
            key *= np.uint64(0x9E3779B97F4A7C15)
    return (key >> np.uint64(1)).astype(np.int64)


def key_homes(team: Team, keys: Integers) -> Integers:
    """The rank that looks after each key. Each has one range of them."""
    return (keys >> 32) * team.size >> 31


def survey(
    team: Team, places: Pair, area: Doubles, period: tuple[float, float], radius: float | None
) -> Survey:
    """Collective. `places` and `area` are this rank's own. A plane has no `radius`."""
    keys = column_keys(*places)
    own = [len(area), (keys >> 32).sum(), (keys & 0xFFFFFFFF).sum()]
    count, *halves = team.sum(np.array(own, np.int64)).tolist()
    with team.agreeing("init"):
        if not count:
            raise AmptError("no rank owns a column. Is owned false everywhere?")
    (smallest, *lowest), (largest, *highest) = _ranges(team, area, *places)
    vectors = unit_vectors(*places) if radius else np.zeros((3, len(area)))
    unit = 2.0 ** -min(52, 62 - count.bit_length())
    shares = np.rint(area / largest / unit * [np.ones(len(area)), *vectors]).astype(np.int64)
    total, *centre = (team.sum(shares.sum(axis=1)) * unit * largest).tolist()
    other = None
    if radius:
        chart = _chart_of_sphere(team, places, centre, radius)
        if isinstance(chart, Globe):
            other = _other_radius(team, places, area, radius, (total, largest))
    else:
        spans = [
            length or high - low for length, low, high in zip(period, lowest, highest, strict=True)
        ]
        chart = Plane(tuple(lowest), tuple(spans), (period[0] > 0, period[1] > 0))
    spacing = math.sqrt(total / count)
    fingerprint = f"{(halves[0] * 2**32 + halves[1]) % 2**64:016x}"
    repeated = _repeated_share(team, keys, count)
    found = Survey(
        chart, count, spacing, math.sqrt(smallest), largest, fingerprint, repeated, other
    )
    with team.agreeing("init"):
        _require_fitting_areas(found, np.subtract(highest, lowest), period)
    return found


def is_sampled(keys: Integers, count: int, size: int) -> Array:
    """Chooses up to about `size` of `count` columns. It goes by key, so copies stay together."""
    return np.asarray(keys % (1 + count // size) == 0)


def _repeated_share(team: Team, keys: Integers, count: int) -> float:
    """Collective."""
    sample = np.sort(keys[is_sampled(keys, count, _SAMPLE)])
    held = PointExchange(team, sample, key_homes(team, sample)).held
    total, distinct = team.sum(np.array([len(sample), len(held)])).tolist()
    return float((total - distinct) / max(total, 1))


def _ranges(team: Team, *arrays: Doubles) -> tuple[list[float], list[float]]:
    """The least of each over all ranks, and the greatest."""
    own = [[(sign * values).max(initial=-np.inf) for values in arrays] for sign in (-1, 1)]
    lowest, highest = team.maximum(np.array(own))
    return (0.0 - lowest).tolist(), (0.0 + highest).tolist()


def _chart_of_sphere(team: Team, places: Pair, centre: list[float], radius: float) -> Chart:
    x, y, z = centre
    lon, lat = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    projection = Stereographic(math.degrees(lon), math.degrees(lat), radius=radius)
    (cos_radius,), _ = _ranges(team, projection.cos_distance(*places))
    if cos_radius < math.cos(math.radians(_WIDEST_LIMITED_AREA)):
        return Globe(radius)
    projection = projection.fitted(cos_radius)
    lowest, highest = _ranges(team, *projection.project(*places))
    size = tuple(np.subtract(highest, lowest).tolist())
    return Plane(tuple(lowest), size, (False, False), projection=projection)


def _require_fitting_areas(found: Survey, spans: Doubles, period: tuple[float, float]) -> None:
    """The columns' areas must add up to about what their coordinates span."""
    is_tiny = found.chart.is_geographic and found.spacing**2 < _SMALLEST_ON_EARTH
    if found.cover < _POSSIBLE_COVER[0] or is_tiny:
        raise AmptError(
            f"{found.area_facts} area must be in m², not in km². If it is on the unit sphere, as "
            "in an MPAS mesh file, multiply it by the square of the Earth's radius."
            + " On another sphere, pass its radius."
            * found.chart.is_geographic
        )
    if found.columns > 1 and not spans.any():
        raise AmptError("all columns have the same coordinates. Are those set before ampt_init?")
    if found.cover > _POSSIBLE_COVER[1] and spans.all():  # a slice may have any width
        raise AmptError(f"{found.area_facts} {_why_crowded(found)}")
    for name, span, length in zip("xy", spans, period, strict=True):
        if 0 < 1.5 * length < span:
            raise AmptError(
                f"{name} spans {span:g}, far more than its period of {length:g}. Give both in m."
            )


def _why_crowded(found: Survey) -> str:
    if not found.chart.is_geographic:
        return "x and y must be in metres, and halos must not count as owned."
    if found.other_radius:
        return _radius_advice(found.other_radius)
    if found.cover > _RADIANS_COVER:
        return "lon and lat must be in degrees, not in radians, and any radius in metres."
    return (
        "Are lon and lat swapped, or do halos count as owned? On another sphere, pass its radius."
    )


def _radius_advice(radius: float) -> str:
    return (
        f"They cover a whole sphere of radius {radius:.4g} m. If that is the planet's, pass it as "
        "radius, or all length scales will be wrong. If not, check that area is in m² and that no "
        "halo counts as owned."
    )


def _other_radius(
    team: Team, places: Pair, area: Doubles, radius: float, whole: tuple[float, float]
) -> float | None:
    """The radius that the areas of a whole sphere imply, if it is another planet's. Collective.

    `whole` has the sum of all ranks' areas, and the largest. The Earth's land has the area of all
    of Mars, so the sum says nothing unless the columns are spread evenly and leave no gap.
    """
    total, largest = whole
    implied = math.sqrt(total / (4 * math.pi))
    if abs((implied / radius) ** 2 - 1) < _AREA_TOLERANCE:
        return None
    vectors = unit_vectors(*places)
    first, second = np.triu_indices(3)
    moments = np.concatenate([vectors, vectors[first] * vectors[second]]) * (area / total)
    sums = team.sum(np.rint(moments * 2.0**60).astype(np.int64).sum(axis=1)) / 2.0**60
    lopsided = abs(sums - [0, 0, 0, *(first == second) / 3]).max()

    # Boxes of equal area, each with room for several of the largest columns.
    bands = min(_MOST_BANDS, max(1, math.isqrt(int(total / largest / _COLUMNS_PER_BOX / 2))))
    band = np.minimum((vectors[2] + 1) / 2 * bands, bands - 1).astype(int)
    sector = (places[0] / 180 * bands).astype(int) % (2 * bands)
    filled = team.sum(np.bincount(band * 2 * bands + sector, minlength=2 * bands**2))
    return implied if filled.all() and lopsided < _MOMENT_TOLERANCE + largest / total else None
