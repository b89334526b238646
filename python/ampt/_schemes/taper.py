"""A factor that depends on height."""

from collections.abc import Sequence

import numpy as np

from ampt._base import Doubles


def taper(levels: Doubles, heights: Sequence[float], values: Sequence[float]) -> Doubles:
    """Piecewise linear through the given points, constant beyond them, and 1 without any."""
    return np.asarray(np.interp(levels, heights, values)) if heights else np.ones(len(levels))
