"""The example of additive inflation."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

EXAMPLE = Path(__file__).parents[3] / "examples/inflation/additive_inflation.py"


def test_the_mean_stays_and_the_variance_grows_by_the_square_of_the_amplitude():
    example = runpy.run_path(str(EXAMPLE), run_name="__main__")
    before, after = example["ensemble"], example["inflated"]
    xr.testing.assert_allclose(after.mean("member"), before.mean("member"), rtol=1e-6, atol=1e-5)
    for name, amplitude in example["AMPLITUDES"].items():
        growth = after[name].var("member", ddof=1) - before[name].var("member", ddof=1)
        assert growth.mean() == pytest.approx(amplitude**2, rel=0.15)
    added = after - before
    assert abs(np.corrcoef(added.t.values.ravel(), added.u.values.ravel())[0, 1]) < 0.1
