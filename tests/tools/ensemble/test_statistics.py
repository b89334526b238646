"""Bias and spread against NumPy on the whole ensemble, and the memory that they take."""

import tracemalloc

import netCDF4
import numpy as np
import pytest

from ampt._tools.ensemble import case, statistics
from ampt._tools.ensemble.case import Case
from ampt._tools.ensemble.domain import Domain
from ampt._tools.ensemble.forecast import Forecast, check_member
from ampt._tools.ensemble.statistics import Scores, pooled
from ampt._tools.gridded.options import Choices
from ampt._tools.pairing import reading
from ampt._tools.pairing.quantities import QUANTITIES

READER = reading.Reader(Choices(), [])


def score(control, members):
    return statistics.score(Case(control, Domain(READER, boundary=0), {}), members)


def write(path, **variables):
    with netCDF4.Dataset(path, "w") as dataset:
        dataset.createDimension("time", 2)
        dataset.createVariable("time", "f8", ["time"]).units = "hours"
        dataset["time"][:] = [0, 6]
        for name, values in variables.items():
            axes = [
                dataset.createDimension(f"{name}{n}", s) for n, s in enumerate(values.shape[1:])
            ]
            dataset.createVariable(name, "f8", ["time", *axes])[:] = values
    return Forecast([path], QUANTITIES, Choices())


def test_scores_match_numpy_and_skip_what_the_control_masks(tmp_path):
    fields = np.ma.array(np.random.default_rng(1).normal(290, 1e-3, (6, 2, 3, 5, 7)))
    fields[..., :2] = np.ma.masked
    control, *members = (write(tmp_path / f"{n}.nc", t=field) for n, field in enumerate(fields))
    check_member(members[0], control, READER)
    scores = score(control, members)["t"]
    departures = (fields[1:] - fields[0]).data[..., 2:]
    means = departures.mean(axis=(3, 4))
    np.testing.assert_allclose(scores.bias, means.mean(axis=0))
    np.testing.assert_allclose(scores.bias_error, means.std(axis=0, ddof=1) / np.sqrt(5))
    np.testing.assert_allclose(scores.spread**2, departures.var(axis=0, ddof=1).mean(axis=(2, 3)))


def test_wind_speed_comes_from_staggered_components(tmp_path):
    u, v = np.zeros((2, 1, 4, 6)), np.full((2, 1, 5, 5), 4.0)
    u[..., ::2] = 6
    control, *members = (write(tmp_path / f"{n}.nc", u=n * u, v=n * v) for n in range(3))
    scores = score(control, members)["wind"]
    assert scores.bias[1, 0] == pytest.approx(7.5)
    assert scores.spread[1, 0] == pytest.approx(np.std([5, 10], ddof=1))


def test_dates_pool_as_variances():
    both = pooled([Scores(*np.array([1.0, 3.0, 1.0])), Scores(*np.array([-3.0, 4.0, 7.0]))])
    assert (both.bias, both.bias_error, both.spread) == (-1, 2.5, 5)


def test_memory_does_not_grow_with_the_members(tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "VALUES_AT_ONCE", 400_000)  # one level of all must fit
    monkeypatch.setattr(case, "VALUES_IN_A_BLOCK", 40_000)
    forecast = write(tmp_path / "forecast.nc", t=np.ones((2, 10, 100, 100)))
    peaks = []
    for members in (3, 30):
        tracemalloc.start()
        score(forecast, [forecast] * members)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert 8e5 < peaks[1] < 1.2 * peaks[0]
