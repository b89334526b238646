import gc
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from hypothesis import settings

from support import weather

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_earlier_perturber(request):
    """One that an earlier test's traceback still holds would draw a warning in the log."""
    # Not at the top: that would start MPI in xdist's controller, and the variables that its
    # workers then inherit make every mpirun fail without a word.
    from ampt._log import start_warnings

    if "capsys" in request.fixturenames and start_warnings._LIVE:
        gc.collect()


@pytest.fixture(scope="session")
def storm():
    """A supercell's grid and fields. dy is stretched, so that it cannot pass for dx."""
    with netCDF4.Dataset(Path(__file__).parent / "data/storm.nc") as file:
        names = [name for name in file.variables if file[name].ndim == 3]
        fields = {name: np.asarray(file[name][:], np.float64).T for name in names}
        levels = np.asarray(file["level"][:], np.float64)
    return weather.grid(*fields["t"].shape[:2], dx=2200.0, dy=2900.0, levels=levels), fields


@pytest.fixture(params=["made-up", "storm"])
def case(request):
    """A grid and its fields, which must not be changed."""
    if request.param == "storm":
        return request.getfixturevalue("storm")
    return weather.grid(), weather.state()
