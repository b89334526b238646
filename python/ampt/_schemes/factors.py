"""The factors made from patterns ξ: SPPT's on a tendency, and SPP's on a host's parameter."""

import math
from collections.abc import Collection, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ampt._base import Doubles
from ampt._base.c_views import pointer
from ampt._kernels import ffi, lib
from ampt._patterns.pattern import Pattern
from ampt._schemes.additive import new_edition
from ampt._settings import FieldSettings, SpptSettings
from ampt._settings.sppt import reach_of


class SpptFactor:
    """Σ σ ξ over the scales, within its limit: what equation 4 multiplies the tendency by.

    `snapshots` has each scale's one or two along its third axis. `values` is [i, j, 1], for the C
    loops. If it changes on every step, they make it themselves, from `blend`.
    """

    def __init__(self, settings: SpptSettings, patterns: Sequence[Pattern]) -> None:
        self.patterns, self.is_linear = patterns, bool(patterns[0].ahead)
        ni, nj = patterns[0].generator.kept_shape
        self.snapshots = np.zeros((ni, nj, len(patterns) * (1 + self.is_linear)), np.float32, "F")
        self.values, self.edition = np.zeros((ni, nj, 1), order="F"), 0
        self._stddev = ffi.new("double[]", list(settings.stddev))
        self._weights = ffi.new("double *[]", [pointer(own.weights, "double") for own in patterns])
        self.blend = ffi.new("sppt_blend *", {"row_length": ni, "columns": ni * nj})
        blend = self.blend
        blend.snapshots, blend.pattern = (
            pointer(self.snapshots, "float"),
            pointer(self.values, "double"),
        )
        blend.scales, blend.is_linear = len(patterns), self.is_linear
        blend.clip, blend.is_logit = reach_of(settings), settings.limit == "logit"
        blend.stddev, blend.weights = self._stddev, self._weights

    def refresh(self, moved: Collection[Pattern]) -> None:
        """After some patterns have moved to another snapshot."""
        if not any(pattern in moved for pattern in self.patterns):
            return
        places = product(self.patterns, range(1 + self.is_linear))
        for place, (pattern, snapshot) in enumerate(places):
            if pattern in moved:
                pattern.sample(snapshot, self.snapshots[:, :, place : place + 1], (1.0, None))
        self.edition = new_edition()
        if not self.is_linear:
            self._blend_into(self.values)

    def now(self) -> Doubles:
        """The pattern at the current time. It may be `values` itself."""
        return self._blend_into(np.empty_like(self.values)) if self.is_linear else self.values

    def _blend_into(self, out: Doubles) -> Doubles:
        everywhere = ffi.new("section *", [0, out.shape[0], 0, out.shape[1]])
        lib.blend_sppt(self.blend, pointer(out, "double"), everywhere)
        return out


class Law(NamedTuple):
    """From a pattern x, cut to ±clip, to a factor. `output_form` in kernels.h has the forms.

    `offset` and `slope` may be arrays [1, 1, level].
    """

    form: int = lib.AS_IT_IS
    clip: float = math.inf
    offset: float | Doubles = 0.0
    slope: float | Doubles = 1.0
    bounds: tuple[float, float] = (-math.inf, math.inf)  # of the factor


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
    stddevs = [own.total_stddev] if taper is None else (own.total_stddev * taper).tolist()
    laws = [parameter_law(own.distribution, stddev, own.clip, own.keep) for stddev in stddevs]
    law = laws[0]._replace(bounds=own.bounds)
    if taper is None:
        return law
    offset, slope = np.array([(law.offset, law.slope) for law in laws]).T[:, None, None]
    return law._replace(offset=offset, slope=slope)


def lognormal_mean(stddev: float, clip: float | None) -> float:
    """Of exp(σξ). A cut at c moves each tail's weight Φ(−c) to ±c, and leaves the rest."""
    uncut = math.exp(stddev**2 / 2)
    if clip is None or not (tail := _normal_cdf(-clip)):
        return uncut
    inside = _normal_cdf(clip - stddev) - _normal_cdf(-clip - stddev)
    return uncut * inside + 2 * math.cosh(stddev * clip) * tail


def _normal_cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2
