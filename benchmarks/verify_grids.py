"""Time and peak memory of `ampt verify` on 50 members of a 0.25° global field.

Usage: python benchmarks/verify_grids.py [DATES]   (default: 56, which needs 3 GB of disk)
"""

import json
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import eccodes
import netCDF4
import numpy as np
from commands import measure

MEMBERS, SHAPE, FIRST = 50, (721, 1440), datetime(2020, 1, 1)
GRID = {
    "Ni": 1440,
    "Nj": 721,
    "shortName": "2t",
    "dataTime": 0,
    "productDefinitionTemplateNumber": 1,
}
GRID |= {f"{axis}DirectionIncrementInDegrees": 0.25 for axis in "ij"}
GRID |= {"latitudeOfFirstGridPointInDegrees": 90, "longitudeOfFirstGridPointInDegrees": 0}
GRID |= {"latitudeOfLastGridPointInDegrees": -90, "longitudeOfLastGridPointInDegrees": 359.75}
LOAD = "import sys, cfgrib; cfgrib.open_dataset(sys.argv[1], indexpath='').t2m.values"  # in real32


def fields() -> np.ndarray:
    """The truth, and then the members."""
    climate = 270 + 30 * np.cos(np.linspace(-1.5, 1.5, SHAPE[0]))[:, None]
    return climate + np.random.default_rng(0).standard_normal((1 + MEMBERS, *SHAPE), "f4")


def write_grib(folder: Path, dates: int, packing: str, bits: int) -> None:
    """The same values for every date, since only their amount matters."""
    (folder / "forecasts").mkdir(parents=True)
    for member, values in enumerate(fields()):
        message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
        for key, value in (GRID | {"number": member, "bitsPerValue": bits}).items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, values.ravel())
        eccodes.codes_set(message, "packingType", packing)
        eccodes.codes_set(message, "step", 24 if member else 0)
        for day in range(dates):
            start = FIRST + timedelta(days=day + (not member))
            eccodes.codes_set(message, "dataDate", int(f"{start:%Y%m%d}"))
            name = f"forecasts/{day}.grib" if member else "analyses"
            with (folder / name).open("ab") as stream:
                eccodes.codes_write(message, stream)
        eccodes.codes_release(message)


def write_netcdf(path: Path) -> None:
    """The first analysis, with the rows from the south and the longitudes from −180."""
    with netCDF4.Dataset(path, "w") as data:
        axes = {"time": [24], "lat": np.linspace(-90, 90, 721), "lon": np.arange(-180, 180, 0.25)}
        for name, values in axes.items():
            data.createDimension(name, len(values))
            data.createVariable(name, "f8", [name])[:] = values
        data["time"].units = f"hours since {FIRST}"
        data.createVariable("t2m", "f4", list(axes))[0] = np.roll(fields()[0, ::-1], 720, axis=1)


def verify(forecasts: Path, analyses: Path, *more: object) -> list[object]:
    options = ["--variable=t2m", "--event=>285", "--json", "--no-report", *more]
    return [sys.executable, "-m", "ampt", "verify", forecasts, "--observations", analyses, *options]


def against_cfgrib(folder: Path) -> None:
    print(
        "| one field, best of 3 | cfgrib loads it, s | ampt verify, s | ratio |\n|---|---|---|---|"
    )
    for packing in ("grid_simple", "grid_ccsds"):
        write_grib(folder / packing, 1, packing, 16)
        path, analyses = folder / packing / "forecasts/0.grib", folder / packing / "analyses"
        commands = [sys.executable, "-c", LOAD, path], verify(path, analyses)
        theirs, ours = np.min([[measure(*c).clock for c in commands] for _ in range(3)], axis=0)
        print(f"| {packing} | {theirs:.2f} | {ours:.2f} | {ours / theirs:.1f} |", flush=True)


def over_dates(folder: Path, dates: int) -> None:
    print("\n| dates | what | s | peak MB |\n|---|---|---|---|")
    write_grib(folder, dates, "grid_simple", 8)
    write_netcdf(folder / "turned.nc")
    forecasts, analyses, one = (
        folder / "forecasts",
        folder / "analyses",
        folder / "forecasts/0.grib",
    )
    runs = [
        (1, "one rank", verify(one, analyses)),
        (1, "an analysis in another order", verify(one, folder / "turned.nc")),
        (1, "with a baseline", verify(one, analyses, "--baseline", one)),
        (dates, "one rank", verify(forecasts, analyses)),
        (dates, "two ranks, each", ["mpirun", "-n", 2, *verify(forecasts, analyses)]),
    ]
    outputs = []
    for count, what, command in runs:
        seconds, _, memory, output = measure(*command)
        outputs.append(output)
        if json.loads(output)["all"]["n"] != count * np.prod(SHAPE):
            raise SystemExit("ampt verify did not score all cases")
        print(f"| {count} | {what} | {seconds:.1f} | {memory:.0f} |", flush=True)
    if outputs[-1] != outputs[-2]:
        raise SystemExit("two ranks gave other scores than one")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        against_cfgrib(Path(name))
        over_dates(Path(name), int(sys.argv[1]) if sys.argv[1:] else 56)
