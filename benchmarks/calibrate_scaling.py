"""Time and peak memory of `ampt calibrate` on a global mesh of a million columns and 60 levels.

Usage: python benchmarks/calibrate_scaling.py [SAMPLES ...]   (default: 3 30; 30 need 15 GB of disk)
"""

import sys
import tempfile
from pathlib import Path

import netCDF4
import numpy as np
from commands import measure
from globe import even_globe

COLUMNS, LEVELS = 1_000_000, 60


def write_samples(folder: Path, count: int) -> list[Path]:
    """One file for each, as ICON writes them: waves with noise, whose size follows a tendency."""
    lon, lat, area = even_globe(COLUMNS)
    east, north, random = np.radians(lon), np.radians(lat), np.random.default_rng(0)
    paths = [folder / f"errors-{number:03}.nc" for number in range(count)]
    for number, path in enumerate(paths):
        with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET") as file:
            for name, size in (("time", 1), ("height", LEVELS), ("ncells", COLUMNS)):
                file.createDimension(name, size)
            for name, dimension, units, values in (
                ("time", "time", "hours since 2014-02-01", 6 * number),
                ("height", "height", "m", 300.0 * np.arange(LEVELS)),
                ("clon", "ncells", "radian", east),
                ("clat", "ncells", "radian", north),
                ("cell_area", "ncells", "m2", area),
            ):
                file.createVariable(name, "f8", (dimension,)).units = units
                file[name][:] = values
            error, tendency = (
                file.createVariable(name, "f4", ("time", "height", "ncells"))
                for name in ("error", "tendency")
            )
            storms = np.exp(np.sin(9 * east + number) * np.sin(7 * north)).astype(np.float32)
            phase = (20 * (np.cos(north) * np.sin(east) + north) + 0.7 * number).astype(np.float32)
            noise = 0.2 * random.standard_normal(COLUMNS + LEVELS, np.float32)
            for level in range(LEVELS):
                waves = np.sin(phase + np.float32(0.2 * level)) + noise[level : level + COLUMNS]
                error[0, level], tendency[0, level] = 0.3 * storms * waves, 2e-5 * storms
    return paths


def main() -> None:
    counts = [int(count) for count in sys.argv[1:] or (3, 30)]
    print(f"{'samples':>8} {'clock s':>8} {'CPU s':>8} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        paths, settings = write_samples(folder, max(counts)), folder / "settings.nml"
        settings.write_text("&ampt fields = 't' /\n")
        command = [sys.executable, "-m", "ampt", "calibrate", settings, "--output", folder / "out"]
        command += ["--variable", "t=error", "--tendency", "t=tendency", "--mean-error"]
        for count in counts:
            clock, processor, memory, _ = measure(*command, "--errors", *paths[:count])
            print(f"{count:8d} {clock:8.1f} {processor:8.1f} {memory:8.0f}", flush=True)


if __name__ == "__main__":
    main()
