"""A user's model for `ampt experiment`, whose bias and spread are known in closed form.

Member m departs from the control by kappa * hour * level * (m * checkerboard + 0.5).
A file called `fault.M` in the working folder makes member M misbehave in the way that it names.
"""

import os
import re
import sys
import time
from pathlib import Path

import netCDF4
import numpy as np

settings, member, output = Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
kappa = re.search(r"kappa = ([\d.]+)", settings.read_text())
fault_file = Path(f"fault.{member}")
fault = fault_file.read_text() if fault_file.exists() else ""
with Path("calls").open("a") as calls:
    print(member, file=calls)
if fault == "crash":
    sys.exit("Error: <script>CFL</script> exceeded")
if "'record'" in settings.read_text():
    Path("scaling.nc").write_text(sys.argv[4])
if "'replay'" in settings.read_text() and Path("scaling.nc").read_text() != sys.argv[4]:
    sys.exit("Error: the record is that of another date")
if fault.startswith("meet"):  # ends only if the other member runs at the same time
    Path(f"here.{member}").touch()
    while not Path(f"here.{fault.split()[1]}").exists():
        time.sleep(0.02)
if fault == "silent":
    sys.exit()
if fault == "hang":
    Path(f"pid.{member}").write_text(str(os.getpid()))
    os.link(f"pid.{member}", "pid" if member == 2 else f"pid{member}")
    time.sleep(100)

hours = np.arange(2 if fault == "short" else 3)
checkerboard = (-1.0) ** np.indices((4, 6)).sum(axis=0)
growth = float(kappa[1]) * np.outer(hours, [1, 2]) if kappa else np.zeros((len(hours), 2))
departure = growth[:, :, None, None] * (member * checkerboard + 0.5)
departure[-1, 0, 0, 0] += {"nan": np.nan, "huge": 1e6}.get(fault, 0.0)

with netCDF4.Dataset(output, "w") as dataset:
    for name, size in {"time": len(hours), "height": 2, "y": 4, "x": 6}.items():
        dataset.createDimension(name, size)
    dataset.createVariable("time", "f8", ["time"]).units = "minutes since 1970-01-01"
    dataset["time"][:] = 23e6 + 60 * hours
    dataset.createVariable("height", "f8", ["height"])[:] = [10, 500]
    dataset.createVariable("t", "f8", ["time", "height", "y", "x"])[:] = 280 + departure
    dataset.createVariable("T2", "f8", ["time", "y", "x"])[:] = 285 + departure[:, 0]
    dataset["T2"].units = "<i>$K$</i>"
    if fault == "no units":
        del dataset["time"].units
    if fault == "time is t":
        dataset.renameVariable("t", "T")
        dataset.createVariable("t", "f8", ["time"])[:] = hours
