"""`ampt.random_field`: a pattern on the grid, members, times and levels of an xarray object."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ampt._base import AmptError
from ampt._settings.kinds import located
from ampt._tools.gridded.mesh_finder import find_mesh
from ampt._tools.random_field._axes import Axis, find_levels, find_members, find_times
from ampt._tools.random_field._drawing import check_settings, draw


def draw_like(
    like: Any, settings: Mapping[str, Any], seed: int, *, members: Any, times: Any, levels: Any
) -> xr.DataArray:
    """`settings` are those of `&ampt_field`."""
    settings = {k: v for k, v in settings.items() if v is not None or k == "length_scale"}
    settings = {key: _plain(value) for key, value in settings.items()}
    if isinstance(duration := settings.get("time_scale"), timedelta | np.timedelta64):
        try:
            settings["time_scale"] = pd.Timedelta(duration).total_seconds()
        except ValueError:
            raise AmptError(f"time_scale = {duration} has no fixed length. Give days.") from None
    check_settings(settings, seed)
    for name, given, scale in (
        ("times", times, "time_scale"),
        ("levels", levels, "vertical_scale"),
    ):
        if given is not None and not settings.get(scale):
            raise AmptError(f"{name} needs a {scale}.")

    data = _as_dataset(like)
    with located("like"):
        mesh = find_mesh(data, "like")
    alone = Axis(np.zeros(1))
    axes = (
        find_members(data, mesh.sizes, members),
        find_times(data, mesh.sizes, times) if "time_scale" in settings else alone,
        find_levels(data, mesh.sizes, levels) if settings.get("vertical_scale") else alone,
    )
    dims = [*(axis.dimension for axis in axes if axis.dimension), *mesh.sizes]
    if len(set(dims)) < len(dims):
        raise AmptError(f"members, times and levels each need a dimension of their own: {dims}.")
    values = draw(mesh, settings, seed, *(axis.values for axis in axes))
    values = mesh.on_grid(values[tuple(slice(None) if axis.dimension else 0 for axis in axes)])
    attributes = {"long_name": "Gaussian random field", "units": "1"}
    field = xr.DataArray(values, dims=dims, name="random_field", attrs=attributes)
    return _dressed(field, like, {a.dimension: a.labels for a in axes if a.labels is not None})


def _plain(value: Any) -> Any:
    """The difference of two of xarray's times, say, is an array without dimensions."""
    return np.asarray(value)[()] if getattr(value, "ndim", None) == 0 else value


def _as_dataset(like: Any) -> xr.Dataset:
    if isinstance(like, xr.DataArray):
        # A DataArray has no other place for what a file says of its grid, such as the radius.
        return like.to_dataset(name="the values").assign_attrs(like.attrs)
    if not isinstance(like, xr.Dataset):
        raise AmptError(
            f"like is a {type(like).__name__}. It must be an xarray DataArray or Dataset, whose "
            "coordinates say where its points lie."
        )
    return like


def _dressed(
    field: xr.DataArray, like: xr.DataArray | xr.Dataset, labels: Mapping[str, xr.Variable]
) -> xr.DataArray:
    """With those coordinates of `like` that still hold, and a DataArray's order of dimensions."""
    kept = set(field.dims) - set(labels)
    stale = [n for n, c in like.coords.items() if n in labels or not set(c.dims) <= kept]
    field = field.assign_coords(like.coords.to_dataset().drop_vars(stale).coords)
    shared = [d for d in like.dims if d in field.dims] if isinstance(like, xr.DataArray) else []
    return field.assign_coords(labels).transpose(..., *shared)
