"""The bytes that go to and from the disk stay in proportion to those that are stored."""

from pathlib import Path

import numpy as np
import pytest

import ampt
from ampt._storage.slabs import index_of, slabs
from storage.programs.writers import writer


def traffic(action):
    """The bytes that it reads and writes, as the kernel counts them."""

    def counters():
        return np.array(Path("/proc/thread-self/io").read_text().split()[1:4:2], int)

    before = counters()
    action()
    return counters() - before


pytestmark = pytest.mark.skipif(not Path("/proc/thread-self/io").exists(), reason="no counters")


def test_a_windowed_scaling_is_written_and_read_in_order(tmp_path):
    """A level is smaller than netCDF-C's least buffer, as a model's is than one of 4 MB."""
    shape, path = (32, 32, 400), tmp_path / "restart.nc"
    scales = {"window": 40e3, "length_scale": 200e3, "vertical_scale": 0}
    config = ampt.Config(fields=("u",), quiet=True, overrides={"u": scales})
    grid = ampt.Grid(*shape[:2], 20e3, 20e3, 10.0 + 50 * np.arange(shape[2]))

    def start(**more):
        return ampt.Perturber(config, grid, member=1, start_date="2014020100", **more)

    with start() as perturber:
        perturber.step(0.0, 60.0, u=np.zeros(shape), u_tend=np.full(shape, 1e-4))
        perturber.save(path)
        size = path.stat().st_size
        assert traffic(lambda: perturber.save(path))[1] < 1.2 * size
    # Once for the checksum, and once by netCDF-C, which reads up to 4 MB to tell the format.
    assert traffic(lambda: start(restart=path).finalize())[0] < 3.2 * size


def test_an_entry_does_not_rewrite_the_record_around_it(tmp_path):
    with writer("later entry", tmp_path) as (path, append):
        before = path.stat().st_size
        written = traffic(append)[1]
        assert written < 1.2 * (path.stat().st_size - before)


@pytest.mark.parametrize("shape", [(1,), (9, 1), (1, 1, 7), (3, 5, 2), (61, 7, 9), (2, 1500, 900)])
def test_slabs_follow_one_another(shape):
    places = np.arange(np.prod(shape)).reshape(shape)
    pieces = [places[index_of(slab)].ravel() for slab in slabs(shape)]
    assert np.array_equal(np.concatenate(pieces), places.ravel())
    assert max(map(len, pieces)) <= max(shape[-1], min(2**20, places.size / 4))
