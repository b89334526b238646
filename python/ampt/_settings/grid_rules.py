"""The rules of defaults = 'grid', as functions of plain numbers.

docs/reference/settings.md states them. Lengths are in metres, and times in seconds.
"""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import NamedTuple

HINT = "Or leave the scales to defaults = 'grid' in &ampt."

_PAPERS_SPACING, _PAPERS_LENGTH, _PAPERS_HEIGHT = 2200.0, 50e3, 3e3
_SPPT_LENGTH, _SPPT_TIME = 500e3, 21600.0
_LEAST_HEIGHT = 100.0  # so that levels in the wrong unit still draw their warning
_DAMPED_SPACINGS = 3.5  # a model damps shorter waves anyway
_HIGH_TOP, HIGH_TAPER = 25e3, ((16e3, 20e3), (1.0, 0.0))
# Of a time scale, as the paper's 1200 s are for humidity and for SPPT.
_SNAPSHOT_SHARE, _CHEAP_SNAPSHOT_SHARE = 0.55, 1 / 18
_MINUTES = (1, 2, 5, 10, 20, 40, 60, 120, 180, 240, 360, 720, 1440)
_ROUND_TIMES = (1, 2, 5, 10, 20, 30, *(60 * minutes for minutes in _MINUTES))


class GridFacts(NamedTuple):
    """Of the outermost domain."""

    spacing: float  # the larger of dx and dy, or the root of the mean area
    width: float  # its longer side, in which a period counts half. On the sphere, πR
    top: float  # the height of its highest level
    on_sphere: bool = False
    periodic: bool = False
    breadth: float = math.inf  # its shortest side that has edges


def length_scale(grid: GridFacts, papers: float = _PAPERS_LENGTH) -> float:
    """From a field's length scale in the paper. A model's errors grow as the spacing's root."""
    common = min(_PAPERS_LENGTH * math.sqrt(grid.spacing / _PAPERS_SPACING), grid.width / 2)
    return max(_two_digits(common * papers / _PAPERS_LENGTH), rounded_up(grid.spacing))


def vertical_scale(grid: GridFacts, papers: float = _PAPERS_HEIGHT) -> float:
    """The paper's, unless the top is low."""
    common = min(_PAPERS_HEIGHT, max(grid.top / 2, _LEAST_HEIGHT)) if grid.top > 0 else None
    return _two_digits(common * papers / _PAPERS_HEIGHT) if common else papers


def sppt_length_scale(grid: GridFacts) -> float:
    """Centres keep 500 km at any resolution. In the paper that is ten times AMPT's."""
    least = length_scale(grid)
    most = _two_digits(grid.width / 2) if grid.periodic or grid.on_sphere else math.inf
    return max(least, min(_SPPT_LENGTH, _SPPT_LENGTH / _PAPERS_LENGTH * least, most))


def sppt_time_scale(length: float) -> float:
    return _SPPT_TIME * length / _SPPT_LENGTH


def shortest_wavelength(grid: GridFacts, length: float) -> float:
    """For a pattern of this length scale, which has no wave below a quarter of that anyway."""
    damped = _DAMPED_SPACINGS * min(grid.spacing, length)  # a shorter scale is refused later
    return max(_two_digits(min(damped, grid.width / 2)), length / 4)


def window(grid: GridFacts, length: float) -> float:
    """For a field that has one in the paper. In a narrow strip it would shrink to nothing."""
    return length if grid.breadth >= length / 2 else 0.0


def longest_interval(time_scale: float, *, cheap: bool = False) -> float:
    """Between snapshots. SPPT's and the soil's are `cheap`, and so come more often."""
    most = time_scale * (_CHEAP_SNAPSHOT_SHARE if cheap else _SNAPSHOT_SHARE)
    return float(max((time for time in _ROUND_TIMES if time <= most * (1 + 1e-9)), default=most))


def pattern_interval(longest: Collection[float], given: Collection[float] = ()) -> float:
    """Within each pattern's `longest` interval, and a divisor of those that are `given`."""
    if not given:
        return min(longest)
    exact = [Fraction(f"{interval:.10g}") for interval in given]
    unit = math.lcm(*(interval.denominator for interval in exact))
    common = math.gcd(*(int(interval * unit) for interval in exact)) / unit
    return common / math.ceil(common / min(longest, default=common))


def interval(longest: float, every: float) -> float:
    """A pattern's own: a whole multiple of the pattern_interval `every`."""
    return every * max(1, math.floor(longest / every + 1e-9))


def taper(grid: GridFacts) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Heights and values. The tendencies in a model's sponge say nothing of its errors."""
    return HIGH_TAPER if grid.top > _HIGH_TOP else ((), ())


def winds_share_scaling(grid: GridFacts) -> bool:
    """Otherwise their perturbation would be no smooth vector field at the poles."""
    return grid.on_sphere


def rounded_up(length: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(length)) - 1)
    return math.ceil(length / unit - 1e-9) * unit


def _two_digits(length: float) -> float:
    return float(f"{length:.2g}")
