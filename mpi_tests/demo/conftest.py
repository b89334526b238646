import re
from dataclasses import dataclass
from pathlib import Path

import netCDF4
import pytest

from ampt._tools.ensemble import demo_model
from support.mpi import mpirun

# No rank count divides both sizes, so the tiles are uneven.
SMALL = {"nx": 19, "ny": 13, "nz": 10, "dx": 18e3, "dt": 180, "hours": 24, "member": 1}


@dataclass
class Forecast:
    folder: Path
    status: int
    log: str

    @property
    def checksum(self):
        return re.search(r"state checksum: ([0-9A-F]{16})", self.log)[1]

    def __getitem__(self, name):
        with netCDF4.Dataset(self.folder / "forecast.nc") as dataset:
            dataset.set_auto_mask(False)
            return dataset[name][:]


@pytest.fixture(scope="session")
def forecast(tmp_path_factory):
    """Runs the demo model in a new folder, with a paper configuration's name or a namelist."""

    def run(namelist="NOPERT", ranks=1, check=True, **changes):
        folder = tmp_path_factory.mktemp("forecast")
        settings = demo_model.paper_settings(namelist)
        if namelist.startswith("&"):
            settings = folder / "INPUT_AMPT"
            settings.write_text(namelist)
        command = demo_model.command(SMALL | {"settings": settings} | changes)
        done = mpirun(ranks, command, cwd=folder, check=check, timeout=120)
        return Forecast(folder, done.returncode, done.stdout + done.stderr)

    return run
