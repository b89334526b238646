"""The factors made from patterns ξ: SPPT's on a tendency, and SPP's on a host's parameter."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ampt._base import Array, Doubles, Singles
from ampt._base.c_views import pointer
from ampt._kernels import lib
from ampt._patterns.pattern import Pattern
from ampt._settings import SpptSettings


class SpptFactor:
    """`values` is [i, j, 1]. The C loops read it in place."""

    def __init__(self, settings: SpptSettings, patterns: Sequence[Pattern]) -> None:
        self._settings, self._patterns = settings, patterns
        self._snapshots: list[list[Singles]] = []
        self.values = np.zeros((*patterns[0].generator.kept_shape, 1), order="F")

    def refresh(self) -> None:
        """After the patterns have moved to another snapshot."""
        self._snapshots = [pattern.at_columns() for pattern in self._patterns]
        self.blend()

    def blend(self) -> None:
        """values = clip(Σ σ ξ) at the current time: what equation 4 multiplies the tendency by."""
        parts = zip(self._settings.stddev, self._patterns, self._snapshots, strict=True)
        total = sum(stddev * pattern.blend(snapshots) for stddev, pattern, snapshots in parts)
        np.clip(total, -self._settings.clip, self._settings.clip, out=self.values)


def parameter_factor(
    xi: Array, distribution: str, stddev: float, clip: float | None, keep: str
) -> Doubles:
    """exp(μ + σξ), 1 + σξ, or 1 + σ√3 erf(ξ/√2), with ξ cut to ±clip first."""
    if clip is not None:
        xi = np.clip(xi, -clip, clip)
    if distribution == "normal":
        return np.asarray(1 + stddev * xi)
    if distribution == "uniform":
        return 1 + stddev * math.sqrt(3) * _apply(lib.erf_in_place, xi / math.sqrt(2))
    mu = -math.log(lognormal_mean(stddev, clip)) if keep == "mean" and stddev else 0.0
    return _apply(lib.exp_in_place, mu + stddev * xi)


def lognormal_mean(stddev: float, clip: float | None) -> float:
    """Of exp(σξ). A cut at c moves each tail's weight Φ(−c) to ±c, and leaves the rest."""
    uncut = math.exp(stddev**2 / 2)
    if clip is None or not (tail := _normal_cdf(-clip)):
        return uncut
    inside = _normal_cdf(clip - stddev) - _normal_cdf(-clip - stddev)
    return uncut * inside + 2 * math.cosh(stddev * clip) * tail


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _apply(function: Callable[[Any, int], None], values: Array) -> Doubles:
    result = np.array(values, np.float64, order="F")
    function(pointer(result, "double"), result.size)
    return result
