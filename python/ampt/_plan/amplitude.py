"""AMPT's amplitude, taper · (floor + κ𝒫), from the settings' profiles to a grid's levels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ampt._base import Array, Doubles, Singles
from ampt._geometry.protocol import Factors
from ampt._settings import FieldSettings


class Amplitude(NamedTuple):
    """Of each term of a field. The arrays are by level, or hold one value for all."""

    taper: Doubles
    kappa: Doubles  # taper · κ
    floor: Doubles | None  # taper · floor / √n, for n terms. None: there is none

    def factors(self, scaling: Array | None, depth: int) -> Factors | None:
        """The amplitude for 𝒫[level] or 𝒫[i, j, level], as a pattern takes it. None is zero.

        A field with fewer levels than the arrays lacks the first, which is the soil's surface.
        """
        if self.floor is None and scaling is not None:
            kappa = self.kappa[-depth:]
            return (kappa * scaling, None) if scaling.ndim == 1 else (kappa, scaling)
        if (whole := self.in_one(scaling, depth)) is None:
            return None
        return (whole, None) if whole.ndim == 1 else (1.0, whole)

    def in_one(self, scaling: Array | None, depth: int) -> Singles | None:
        """The same as one array, in real32 and in the memory order of `scaling`."""
        floor = None if self.floor is None else self.floor[-depth:].astype(np.float32)
        if scaling is None:
            return floor
        whole: Singles = np.multiply(self.kappa[-depth:], scaling, dtype=np.float32)
        return whole if floor is None else np.add(whole, floor, out=whole)

    @property
    def reach(self) -> Doubles:
        """The taper, but 0 on the levels that have neither κ nor a floor."""
        return np.where(self.kappa + (0 if self.floor is None else self.floor) > 0, self.taper, 0)


def amplitude_on(levels: Doubles, own: FieldSettings, taper: Doubles) -> Amplitude:
    """Independent terms add their variances, so each of n gets floor / √n."""
    kappa, floor = (
        taper * on_levels(levels, own.profile_heights, values) for values in (own.kappa, own.floor)
    )
    share = frozen(floor / math.sqrt(len(own.processes) or 1)) if own.has_floor else None
    return Amplitude(taper, frozen(kappa), share)


def on_levels(
    levels: Doubles, heights: Sequence[float], values: Sequence[float] | float
) -> Doubles:
    """Linear between the given points, which rise or fall, and constant beyond. 1 without any."""
    if not isinstance(values, Sequence) or not values:
        return frozen(np.full(len(levels), 1.0 if isinstance(values, Sequence) else values))
    upward = 1 if heights[0] <= heights[-1] else -1
    return frozen(np.interp(levels, heights[::upward], values[::upward]))


def heights_at(position: str, levels: Doubles) -> Doubles:
    """The surface is at 0. Interfaces lie half-way between levels, and the outer two as far beyond
    the ends, but not beyond the surface."""
    if position != "interfaces":
        return np.zeros(1) if position == "surface" else levels
    if len(levels) == 1:
        return np.array([0, 2 * levels[0]])
    padded = np.pad(levels, 1, "reflect", reflect_type="odd")
    least, most = 0 if levels.min() >= 0 else -np.inf, 0 if levels.max() <= 0 else np.inf
    return np.asarray(np.clip((padded[1:] + padded[:-1]) / 2, least, most))


def soil_depths(thickness: Doubles, *, with_surface: bool) -> Doubles:
    """Of the middle of each layer, in metres."""
    middles = np.cumsum(thickness) - thickness / 2
    return np.append(0.0, middles) if with_surface else middles


def frozen(values: Doubles) -> Doubles:
    values.flags.writeable = False
    return values
