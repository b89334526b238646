"""Additive inflation: widens an analysis ensemble with correlated noise, and keeps its mean.

python additive_inflation.py
"""

import numpy as np
import xarray as xr

import ampt

AMPLITUDES = {"t": 0.5, "u": 1.0}  # the standard deviations to add, in K and m/s


def inflate(ensemble: xr.Dataset, cycle: int) -> xr.Dataset:
    inflated = ensemble.copy()
    for number, (name, amplitude) in enumerate(AMPLITUDES.items()):
        seed = cycle * len(AMPLITUDES) + number  # new noise for each cycle and variable
        noise = ampt.random_field(ensemble[name], length_scale=400e3, vertical_scale=3e3, seed=seed)
        # Recentring leaves the ensemble's variance of the noise at 1, with ddof=1.
        inflated[name] = ensemble[name] + amplitude * (noise - noise.mean("member"))
    return inflated


def made_up_analysis() -> xr.Dataset:
    """Stands in for xr.open_dataset("analysis.nc"): 20 members that agree too well."""
    coords = {
        "member": np.arange(1, 21),
        "height": ("height", [100.0, 1500.0, 5500.0], {"units": "m"}),
        "lat": np.arange(70.0, 34.0, -1),
        "lon": np.arange(-20.0, 41.0),
    }
    data = xr.Dataset(coords=coords)
    errors = np.random.default_rng(1).normal(size=(2, *data.sizes.values()))
    data["t"] = (tuple(coords), 275 + 0.2 * errors[0])
    data["u"] = (tuple(coords), 10 + 0.4 * errors[1])
    return data


if __name__ == "__main__":
    ensemble = made_up_analysis()
    inflated = inflate(ensemble, cycle=1)
    for name in AMPLITUDES:
        before, after = (x[name].var("member", ddof=1).mean() ** 0.5 for x in (ensemble, inflated))
        shift = abs((inflated[name] - ensemble[name]).mean("member")).max()
        print(f"{name}: spread {before:.2f} -> {after:.2f}; the mean moves by at most {shift:.0e}")
