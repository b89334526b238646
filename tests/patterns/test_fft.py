"""NumPy's transforms in place of FFTW's."""

import json

import netCDF4
import numpy as np
import pytest

import ampt
from support import weather

NUMPY = "fft = 'numpy'"


def test_the_patterns_differ_by_rounding():
    ours, theirs = (weather.increments(weather.perturber(s), weather.state()) for s in (NUMPY, ""))
    weather.assert_close(ours["u"], theirs["u"], rtol=1e-5)
    assert not np.array_equal(ours["u"], theirs["u"])


@pytest.mark.parametrize(("saved", "other"), [("numpy", "pyfftw"), ("pyfftw", "numpy")])
def test_a_restart_file_says_which_was_used(saved, other, tmp_path):
    weather.perturber(f"fft = '{saved}'").save(path := tmp_path / "restart.nc")
    with netCDF4.Dataset(path) as file:
        assert json.loads(file.description)["run"]["fft"] == saved
    with pytest.raises(ampt.AmptError, match=f"fft is {other} here, but {saved} in the file"):
        weather.perturber(f"fft = '{other}'", restart=path)


def test_a_nest_has_its_parents():
    nest = weather.grid(9, 9, 700.0, 700.0, origin=(9e3, 9e3))
    with pytest.raises(ampt.AmptError, match="fft is numpy in the nest, but pyfftw in its parent"):
        weather.perturber(NUMPY, on=nest, parent=weather.perturber())
