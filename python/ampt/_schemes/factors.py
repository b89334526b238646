"""The factors made from patterns ξ: SPPT's on a tendency, and SPP's on a host's parameter."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ampt._base import Doubles, Singles
from ampt._kernels import lib
from ampt._patterns.pattern import Pattern
from ampt._settings import FieldSettings, SpptSettings


class SpptFactor:
    """`values` is [i, j, 1]. The C loops read it in place."""

    def __init__(self, settings: SpptSettings, patterns: Sequence[Pattern]) -> None:
        self._settings = settings
        self._snapshots: dict[Pattern, list[Singles]] = {pattern: [] for pattern in patterns}
        self.values = np.zeros((*patterns[0].generator.kept_shape, 1), order="F")

    def refresh(self, moved: Collection[Pattern]) -> None:
        """After some patterns have moved to another snapshot."""
        if fresh := {own: own.at_columns() for own in self._snapshots if own in moved}:
            self._snapshots |= fresh
            self.blend()

    def blend(self) -> None:
        """values = clip(Σ σ ξ) at the current time: what equation 4 multiplies the tendency by."""
        parts = zip(self._settings.stddev, self._snapshots.items(), strict=True)
        total = sum(stddev * pattern.blend(snapshots) for stddev, (pattern, snapshots) in parts)
        np.clip(total, -self._settings.clip, self._settings.clip, out=self.values)


class Law(NamedTuple):
    """From a pattern x, cut to ±clip, to a factor. `output_form` in kernels.h has the forms.

    `offset` and `slope` may be arrays [1, 1, level].
    """

    form: int = lib.AS_IT_IS
    clip: float = math.inf
    offset: float | Doubles = 0.0
    slope: float | Doubles = 1.0


ONE_PLUS = Law(lib.NORMAL, offset=1.0)


def parameter_law(distribution: str, stddev: float, clip: float | None, keep: str) -> Law:
    """exp(μ + σξ), 1 + σξ, or 1 + σ√3 erf(ξ/√2), with ξ cut to ±clip first."""
    if distribution == "normal":
        return Law(lib.NORMAL, clip or math.inf, 1.0, stddev)
    if distribution == "uniform":
        return Law(lib.UNIFORM, clip or math.inf, 1.0, stddev * math.sqrt(3))
    mu = -math.log(lognormal_mean(stddev, clip)) if keep == "mean" and stddev else 0.0
    return Law(lib.LOGNORMAL, clip or math.inf, mu, stddev)


def tapered_law(own: FieldSettings, taper: Doubles | None) -> Law:
    """An extra pattern's, with σ · taper on each level."""
    stddevs = [own.stddev] if taper is None else (own.stddev * taper).tolist()
    laws = [parameter_law(own.distribution, stddev, own.clip, own.keep) for stddev in stddevs]
    if taper is None:
        return laws[0]
    offset, slope = np.array([(law.offset, law.slope) for law in laws]).T[:, None, None]
    return laws[0]._replace(offset=offset, slope=slope)


def lognormal_mean(stddev: float, clip: float | None) -> float:
    """Of exp(σξ). A cut at c moves each tail's weight Φ(−c) to ±c, and leaves the rest."""
    uncut = math.exp(stddev**2 / 2)
    if clip is None or not (tail := _normal_cdf(-clip)):
        return uncut
    inside = _normal_cdf(clip - stddev) - _normal_cdf(-clip - stddev)
    return uncut * inside + 2 * math.cosh(stddev * clip) * tail


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2
