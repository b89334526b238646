"""Small ensembles and analyses, as xarray objects and as GRIB messages."""

from pathlib import Path

import numpy as np
import xarray as xr

START = np.datetime64("2020-01-01T00", "ns")
HOUR = np.timedelta64(3600, "s")
LATITUDES, LONGITUDES = np.arange(-80.0, 81, 40), np.arange(0.0, 360, 45)


def weather(days=1, hours=(6, 12), members=3, seed=0):
    """The forecasts [start, lead, member, level, lat, lon], and analyses for all their times."""
    places = {
        "level": ("level", [850.0, 500.0], {"units": "hPa"}),
        "lat": ("lat", LATITUDES, {"units": "degrees_north"}),
        "lon": ("lon", LONGITUDES, {"units": "degrees_east"}),
    }
    starts, leads = START + 24 * HOUR * np.arange(days), HOUR * np.array(hours)
    valid = np.unique(np.add.outer(starts, leads))
    times = {"start": starts, "lead": leads.astype("m8[ns]"), "member": np.arange(members)}
    draw = np.random.default_rng(seed).normal
    forecast = xr.DataArray(draw(280, 2, (days, len(hours), members, 2, 5, 8)), times | places)
    analysis = xr.DataArray(draw(280, 2, (len(valid), 2, 5, 8)), {"time": valid} | places)
    return forecast.rename("t").assign_attrs(units="K"), analysis.rename("t").assign_attrs(
        units="K"
    )


def plain_scores(forecast, analysis, weight=None):
    """By xarray's own alignment and weighted means, and the CRPS by all pairs."""
    truth = analysis.sel(time=forecast.start + forecast.lead)
    weight = np.cos(np.radians(forecast.lat)) if weight is None else weight
    pairs = abs(forecast - forecast.rename(member="other")).mean(["member", "other"])
    terms = {
        "bias": forecast.mean("member") - truth,
        "crps": abs(forecast - truth).mean("member") - pairs / 2,
    }
    return {name: float(term.weighted(weight).mean()) for name, term in terms.items()}


def save(data, path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    data.to_netcdf(path)
    return path


def message(path, values, sample="regular_ll_sfc_grib2", **keys):
    """Appends one, from 2020-01-01. The sample's grid is 16 × 31 points."""
    import eccodes

    handle = eccodes.codes_grib_new_from_samples(sample)
    template = {0: 0, 1: 1, 2: 8, 3: 11}[("number" in keys) + 2 * ("stepRange" in keys)]
    first = {"productDefinitionTemplateNumber": template, "dataDate": 20200101, "dataTime": 0}
    first |= {name: keys.pop(name) for name in ("dataDate", "dataTime") if name in keys}
    for key, value in (first | keys | {"bitsPerValue": 24}).items():
        eccodes.codes_set(handle, key, value)
    count = eccodes.codes_get(handle, "numberOfPoints")
    eccodes.codes_set_values(handle, np.ravel(values) + np.zeros(count))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("ab") as stream:
        eccodes.codes_write(handle, stream)
    eccodes.codes_release(handle)
    return path
