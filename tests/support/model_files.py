"""Made-up values in the layouts of WRF, COSMO, ICON, MPAS and CM1, and in GRIB.

Each writer takes a path, the lead hours, `surface` [time, y, x] and `air` [time, level, y, x].
It also writes a wind whose speed is `air`, staggered as that model does.
"""

from datetime import datetime, timedelta

import netCDF4
import numpy as np

START = datetime(2014, 2, 1)
SHAPE = (3, 6, 8)
AREA = np.linspace(1e6, 4e6, 48).reshape(6, 8)
GRIB_AREA = np.cos(np.radians(np.arange(49, 43, -1)))[:, None] + 0 * AREA
LATITUDE, LONGITUDE = np.meshgrid(44 + 0.1 * np.arange(6), 40 + 0.139 * np.arange(8), indexing="ij")


def area_of(model):
    """What its points weigh, without a grid file."""
    return (
        AREA
        if "mpas" in model.__name__
        else GRIB_AREA
        if "grib" in model.__name__
        else 1 + 0 * AREA
    )


def write(path, variables, attributes=None, format="NETCDF3_64BIT_OFFSET"):
    """Each variable is (its dimensions in one string, values[, attributes])."""
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.setncatts(attributes or {})
        for name, (dimensions, values, *more) in variables.items():
            values, dimensions = np.ma.asarray(values), dimensions.split()
            for n, (dimension, size) in enumerate(zip(dimensions, values.shape, strict=True)):
                if dimension not in file.dimensions:
                    is_record = n == 0 and dimension.lower() == "time"
                    file.createDimension(dimension, None if is_record else size)
            kind = "i4" if values.dtype.kind == "i" else values.dtype
            file.createVariable(name, kind, dimensions).setncatts(more[0] if more else {})
            file[name][...] = values
    return path


def letters(hours, width, start=START):
    dates = [(start + timedelta(hours=float(h))).isoformat("_").ljust(width) for h in hours]
    return np.array(dates, f"S{width}").view("S1").reshape(-1, width)


def faces(values, axis):
    """Values on the faces whose means are `values`."""
    values = np.moveaxis(values, axis, 0)
    result = [values[0] + 0.5]
    for value in values:
        result.append(2 * value - result[-1])
    return np.moveaxis(np.array(result), 0, axis)


def cells(values):
    return values.reshape(*values.shape[:-2], -1)


def wrf(path, hours, surface, air, start=START, version=4):
    flat = "Time south_north west_east"
    date = start.isoformat("_")
    minutes = {"units": f"minutes since {start}" if version == 4 else ""}
    everywhere = np.ones_like(surface)
    variables = {
        "Times": ("Time DateStrLen", letters(hours, 19, start)),
        "XLAT": (flat, LATITUDE * everywhere, {"units": "degree_north"}),
        "XLONG": (flat, LONGITUDE * everywhere, {"units": "degree_east"}),
        "ZNU": ("Time bottom_top", np.tile([0.99, 0.8, 0.4], (len(hours), 1))),
        "XTIME": ("Time", 60 * np.array(hours, "f4"), minutes),
        "T2": (flat, surface, {"units": "K", "coordinates": "XLONG XLAT XTIME"}),
        "T": ("Time bottom_top south_north west_east", air),
        "U": ("Time bottom_top south_north west_east_stag", faces(0.6 * air, 3)),
        "V": ("Time bottom_top south_north_stag west_east", faces(0.8 * air, 2)),
    }
    return write(path, variables, {"START_DATE": date, "SIMULATION_START_DATE": date})


def old_wrf(*arguments):
    return wrf(*arguments, version=3)


def idealised_wrf(*arguments):
    return wrf(*arguments, start=datetime(1, 1, 1))


def cosmo(path, hours, surface, air, start=START):
    seconds = 3600.0 * np.array(hours)
    time = {"units": f"seconds since {start}", "calendar": "proleptic_gregorian"}
    variables = {
        "time": ("time", seconds, time | {"standard_name": "time", "bounds": "time_bnds"}),
        "time_bnds": ("time bnds", np.column_stack([0 * seconds, seconds]), time),
        "rlon": ("rlon", 0.1 * np.arange(8), {"standard_name": "grid_longitude"}),
        "rlat": ("rlat", 0.1 * np.arange(6), {"standard_name": "grid_latitude"}),
        "rotated_pole": ("", np.array(b"", "S1")),
        "height_2m": ("", 2.0, {"standard_name": "height", "positive": "up"}),
        "vcoord": ("level1", [9000.0, 3000, 500, 0]),
        "T_2M": ("time rlat rlon", surface, {"units": "K", "coordinates": "lon lat height_2m"}),
        "T": ("time level rlat rlon", air),
        "U": ("time level rlat srlon", 0.6 * air),
        "V": ("time level srlat rlon", 0.8 * air),
    }
    return write(path, variables)


def icon(path, hours, surface, air, absolute=False):
    time = ("time", 60.0 * np.array(hours), {"units": "minutes since 2014-2-1 00:00:00"})
    if absolute:
        days, fraction = np.divmod(np.array(hours) / 24, 1)
        time = ("time", 20140201 + days + fraction, {"units": "day as %Y%m%d.%f"})
    variables = {
        "time": time,
        "clon": ("ncells", cells(np.radians(LONGITUDE)), {"units": "radian"}),
        "clat": ("ncells", cells(np.radians(LATITUDE)), {"units": "radian"}),
        "height": ("height", [1.0, 2, 3], {"long_name": "generalized_height", "axis": "Z"}),
        "height_2": ("height_2", [2.0], {"units": "m", "positive": "up", "axis": "Z"}),
        "t_2m": ("time height_2 ncells", cells(surface)[:, None], {"units": "K"}),
        "temp": ("time height ncells", cells(air), {"CDI_grid_type": "unstructured"}),
        "u": ("time height ncells", 0.6 * cells(air)),
        "v": ("time height ncells", 0.8 * cells(air)),
    }
    return write(path, variables, format="NETCDF4")


def icon_with_absolute_time(*arguments):
    return icon(*arguments, absolute=True)


def icon_grid(path):
    return write(path, {"cell_area": ("cell", cells(AREA), {"units": "m2"})})


def mpas(path, hours, surface, air, year=b"2014"):
    columns = cells(air).transpose(0, 2, 1)
    dates = letters([0, *hours], 64).copy()
    dates[:, :4] = np.frombuffer(year, "S1")
    variables = {
        "latCell": ("nCells", cells(np.radians(LATITUDE)), {"units": "rad"}),
        "lonCell": ("nCells", cells(np.radians(LONGITUDE)), {"units": "rad"}),
        "areaTriangle": ("nVertices", np.ones(48)),
        "areaCell": ("nCells", cells(AREA), {"units": "m^2"}),
        "initial_time": ("StrLen", dates[0]),
        "xtime": ("Time StrLen", dates[1:], {"units": "YYYY-MM-DD_hh:mm:ss"}),
        "t2m": ("Time nCells", cells(surface), {"units": "K"}),
        "theta": ("Time nCells nVertLevels", columns),
        "u": ("Time nEdges nVertLevels", np.zeros((len(hours), 140, 3))),
        "uReconstructZonal": ("Time nCells nVertLevels", 0.6 * columns),
        "uReconstructMeridional": ("Time nCells nVertLevels", 0.8 * columns),
    }
    return write(path, variables, format="NETCDF3_64BIT_DATA")


def idealised_mpas(*arguments):
    return mpas(*arguments, year=b"0000")


def cm1(path, hours, surface, air, names=("xh", "yh", "zh", "xf", "yf")):
    x, y, z, xf, yf = names
    variables = {
        "ztop": ("one", [20.0]),
        "time": ("time", 3600 * np.array(hours, "f4"), {"units": "seconds", "axis": "T"}),
        "xh": (x, np.arange(8) + 0.5, {"units": "km"}),
        "yh": (y, np.arange(6) + 0.5, {"units": "km"}),
        "zh": (z, [1.0, 2, 3], {"units": "km"}),
        "t2": (f"time {y} {x}", surface, {"units": "K"}),
        "th": (f"time {z} {y} {x}", air),
        "u": (f"time {z} {y} {xf}", faces(0.6 * air, 3)),
        "v": (f"time {z} {yf} {x}", faces(0.8 * air, 2)),
    }
    return write(path, variables, format="NETCDF4_CLASSIC")


def old_cm1(*arguments):
    return cm1(*arguments, names=("ni", "nj", "nk", "nip1", "njp1"))


def grib(path, hours, surface, air, member=None, start=START, edition=2):
    """Appends to the file, so that it can gather members. Levels are 3, 2 and 1 hPa."""
    import eccodes

    fields = [("2t", {}, surface)]
    for k in range(air.shape[1]):
        level = {"typeOfLevel": "isobaricInhPa", "level": 3 - k}
        fields += [(n, level, x * air[:, k]) for n, x in (("t", 1), ("u", 0.6), ("v", 0.8))]
    keys = {"Ni": 8, "Nj": 6, "dataDate": int(f"{start:%Y%m%d}"), "dataTime": 100 * start.hour}
    corners = {"FirstGridPoint": (49.0, 40.0), "LastGridPoint": (44.0, 47.0)}
    for corner, (latitude, longitude) in corners.items():
        keys |= {
            f"latitudeOf{corner}InDegrees": latitude,
            f"longitudeOf{corner}InDegrees": longitude,
        }
    keys |= {f"{axis}DirectionIncrementInDegrees": 1.0 for axis in "ij"} | {"bitsPerValue": 24}
    if member is not None:
        keys |= {"productDefinitionTemplateNumber": 1, "number": member}
        keys |= {"typeOfProcessedData": 4 if member else 3}  # perturbed, or the control
    with path.open("ab") as stream:
        for name, level, values in fields:
            for hour, field in zip(hours, values, strict=True):
                message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
                for key, value in (keys | level | {"shortName": name, "step": hour}).items():
                    eccodes.codes_set(message, key, value)
                if np.isnan(field).any():
                    eccodes.codes_set(message, "bitmapPresent", 1)
                eccodes.codes_set_values(message, np.nan_to_num(field.ravel(), nan=9999))
                eccodes.codes_write(message, stream)
                eccodes.codes_release(message)
    return path


def grib_1(*arguments):
    return grib(*arguments, edition=1)
