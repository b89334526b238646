"""Writes a mean error file, as docs/reference/file-formats.md describes it."""

import netCDF4
import numpy as np


def write(path, fields, form="NETCDF4", **attributes):
    """Each field is a dict of `rate` as [x, y, level] or [point, level], and `height`. It may have
    `dx` and `dy`, and `lon` and `lat` or `east` and `north` with the rate's first axes."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        stated = {"content": "ampt mean error", "version": np.int32(1)}
        file.setncatts(stated | {"interval": 21600.0, "samples": np.int32(24)} | attributes)
        for name, own in fields.items():
            rate = np.asarray(own["rate"]).T
            axes = ("level", "y", "x") if rate.ndim == 3 else ("level", "point")
            dimensions = [f"{name}_{axis}" for axis in axes]
            for dimension, size in zip(dimensions, rate.shape, strict=True):
                file.createDimension(dimension, size)
            variable = file.createVariable(name, "f4", dimensions)
            variable[...] = rate
            variable.setncatts({key: float(own[key]) for key in ("dx", "dy") if key in own})
            for key in own.keys() - {"rate", "dx", "dy"}:
                on = dimensions[:1] if key == "height" else dimensions[1:]
                file.createVariable(f"{name}_{key}", "f8", on)[...] = np.asarray(own[key]).T
    return path
