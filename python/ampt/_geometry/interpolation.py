"""Linear interpolation that keeps the variance of a random field."""

from typing import Any, NamedTuple

import numpy as np

from ampt._base import Array, Doubles, Singles
from ampt._base.c_views import pointer
from ampt._kernels import ffi


class Stencil(NamedTuple):
    """Point i is low_weight[i] * coarse[low[i]] + high_weight[i] * coarse[high[i]]."""

    low: Array
    high: Array
    low_weight: Singles
    high_weight: Singles

    def for_c(self, points: slice = slice(None)) -> Any:
        """It does not keep the arrays alive."""
        own = [array[points] for array in self]
        return ffi.new(
            "stencil *", [len(own[0]), *map(pointer, own, ["int32_t"] * 2 + ["float"] * 2)]
        )


def linear_stencil(
    positions: Doubles, neighbour_correlation: float = 1.0, origin: int = 0
) -> Stencil:
    """`positions` count coarse points from 0. The array that is read begins at `origin`."""
    low, high = np.floor(positions), np.ceil(positions)
    weights = np.array(unit_variance_weights(positions - low, neighbour_correlation), np.float32)
    return Stencil(*np.array([low - origin, high - origin], np.int32), *weights)


def unit_variance_weights(fraction: Any, correlation: Any) -> tuple[Any, Any]:
    """(1 − f, f) / √(1 − 2f(1 − f)(1 − ρ)), for a point at the fraction f between two values.

    The plain weights of the paper's section 2.6 lose variance unless the correlation ρ is 1.
    """
    deviation = np.sqrt(1 - 2 * fraction * (1 - fraction) * (1 - correlation))
    return (1 - fraction) / deviation, fraction / deviation
