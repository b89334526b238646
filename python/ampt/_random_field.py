"""The front end of `ampt.random_field`. It loads xarray only when it is called."""

from collections.abc import Iterable
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from ampt._base.errors import AmptError, missing_package

if TYPE_CHECKING:
    import xarray as xr
    from numpy.typing import ArrayLike


def random_field(
    like: "xr.DataArray | xr.Dataset",
    *,
    length_scale: float,
    vertical_scale: float = 0.0,
    time_scale: "float | timedelta | np.timedelta64 | None" = None,
    shortest_wavelength: float | None = None,
    shape: str = "matern",
    seed: int = 0,
    members: int | Iterable[int | str] | None = None,
    times: "ArrayLike | Iterable[Any] | None" = None,
    levels: "ArrayLike | None" = None,
) -> "xr.DataArray":
    """A Gaussian random field with mean 0 and variance 1, on the grid of `like`.

    The scales are the distances at which the correlation is 0.5, in metres and seconds. They,
    `shortest_wavelength` and `shape` are the settings of `&ampt_field`. The result has levels only
    with a `vertical_scale`, and times only with a `time_scale`.

    `members` (a count, or labels), `times` (dates, durations or seconds) and `levels` (heights in
    metres) are by default those of `like`. Members and seeds are independent of each other, and a
    member's field is the same whichever others are drawn with it.
    """
    try:
        from ampt._tools.random_field import draw_like
    except ModuleNotFoundError as error:
        raise AmptError(f"random_field: {missing_package(error)}") from error

    settings = {
        "length_scale": length_scale,
        "vertical_scale": vertical_scale,
        "time_scale": time_scale,
        "shortest_wavelength": shortest_wavelength,
        "shape": shape,
    }
    try:
        return draw_like(like, settings, seed, members=members, times=times, levels=levels)
    except AmptError as error:
        raise AmptError(f"random_field: {error}") from None
