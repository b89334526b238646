"""`ampt pattern`: its file, its measurements and its refusals."""

import re

import netCDF4
import numpy as np
import pytest
from matplotlib.image import imread

import ampt
from ampt._tools.cli import main
from ampt._tools.pattern._measure import lag_correlation

SETTINGS = """
&ampt fields = 'qv', patterns = 'drag', seed = 5, pattern_interval = 600 /
&ampt_field name = 'qv', length_scale = 20e3, vertical_scale = 1500, time_scale = 1800 /
&ampt_field name = 'drag', vertical_scale = 0 /
&ampt_sppt stddev = 0.8, 0.4, length_scale = 100e3, 300e3, time_scale = 1500, 3000 /
"""


@pytest.fixture
def pattern(tmp_path, capsys):
    """Runs the command, and returns its table as {row: (measured, theory)}."""
    (tmp_path / "INPUT_AMPT").write_text(SETTINGS)

    def run(options, status=0):
        arguments = [str(tmp_path / "INPUT_AMPT"), "--output", str(tmp_path / "out")]
        assert main(["pattern", *arguments, *options.split()]) == status
        printed = capsys.readouterr()
        rows = re.findall(r"(variance|\w+(?= \()).*? +([\d.]+) +([\d.]+)\n", printed.out)
        return printed.err if status else {row: (float(a), float(b)) for row, a, b in rows}

    return run


def test_it_measures_the_scales_of_the_settings(pattern, tmp_path):
    table = pattern("--nx 60 --ny 40 --nz 24 --dx 4e3 --dy 5e3 --dz 400 --snapshots 2")
    expected = {"variance": 1, "x": 20e3, "y": 20e3, "z": 1500, "time": 1800}
    assert table.keys() == expected.keys()
    for row, (measured, theory) in table.items():
        assert theory == pytest.approx(expected[row], rel=1e-3)
        assert measured == pytest.approx(expected[row], rel=0.08)
    assert imread(tmp_path / "out" / "pattern.png").std() > 0.1
    with netCDF4.Dataset(tmp_path / "out" / "pattern.nc") as file:
        assert file["pattern"].dimensions == ("time", "z", "y", "x")
        assert file["pattern"].shape == (2, 24, 40, 60)
        assert [file[axis][1] for axis in "xyz"] == [4e3, 5e3, 400]


def test_a_cut_pattern_with_an_interval_of_its_own(pattern, tmp_path):
    own = "vertical_scale = 0, time_scale = 6000, shortest_wavelength = 200e3, interval = 1800"
    (tmp_path / "INPUT_AMPT").write_text(SETTINGS.replace("vertical_scale = 0", own))
    table = pattern("--name drag --nx 80 --ny 80 --dx 15e3 --sample 200")
    assert table["x"][1] > 1.2 * 50e3
    for measured, theory in table.values():
        assert measured == pytest.approx(theory, rel=0.08)


def test_the_defaults_follow_the_grid_of_the_options(pattern, tmp_path):
    (tmp_path / "INPUT_AMPT").write_text("&ampt defaults = 'grid' /")
    table = pattern("--nx 40 --ny 40 --nz 12 --dx 55e3 --dz 200 --sample 10 --snapshots 1")
    # Leaving out the waves below 190 km lengthens both a little.
    assert [table[row][1] for row in ("x", "z")] == pytest.approx([250e3, 1100], rel=0.03)


def test_sppt_is_the_sum_of_its_patterns(pattern):
    table = pattern("--name sppt --nx 80 --ny 80 --dx 30e3 --sample 200")
    assert table["variance"][1] == 0.8
    assert 100e3 < table["x"][1] < 300e3
    for measured, theory in table.values():
        assert measured == pytest.approx(theory, rel=0.08)


def test_a_gaussian_pattern_is_set_beside_its_own_theory(pattern, tmp_path):
    own = "vertical_scale = 0, shape = 'gaussian', time_scale = 1500, shortest_wavelength = 300e3"
    (tmp_path / "INPUT_AMPT").write_text(SETTINGS.replace("vertical_scale = 0", own))
    table = pattern("--name drag --nx 60 --ny 60 --dx 25e3 --sample 100")
    assert table["time"][1] == 1500  # a cut leaves this shape's pace alone
    for measured, theory in table.values():
        assert measured == pytest.approx(theory, rel=0.08)


SHARED = """
&ampt fields = 't', 'sst', patterns = 'drag', 'mixing', pattern_interval = 600 /
&ampt_field name = 'sst', position = 'surface', same_as = 't' /
&ampt_field name = 'drag', stddev = 0.4, 0.2, length_scale = 20e3, 40e3, vertical_scale = 900, 0 /
&ampt_field name = 'mixing', same_as = 'drag', correlation = -0.5 /
"""


def test_a_follower_has_the_summed_scales_of_its_leader(pattern, tmp_path):
    (tmp_path / "INPUT_AMPT").write_text(SHARED)
    table = pattern("--name mixing --nx 40 --ny 40 --nz 8 --dx 10e3 --dz 300 --sample 100")
    assert table["variance"][1] == 1
    assert table["z"][1] > 1.2 * 900  # a fifth of the variance is the same on all levels
    for measured, theory in table.values():
        assert measured == pytest.approx(theory, rel=0.08)


def test_a_surface_field_has_one_level_of_its_leader(pattern, tmp_path):
    (tmp_path / "INPUT_AMPT").write_text(SHARED)
    assert "z" not in pattern("--name sst --nx 8 --ny 8 --sample 2 --snapshots 1")


def test_the_file_holds_what_a_host_gets(pattern, tmp_path):
    pattern("--name DRAG --nx 9 --ny 7 --dx 9e3 --member 4 --start-date 2020022912 --sample 2")
    config = ampt.Config.parse(SETTINGS.replace("fields = 'qv'", "fields = 'qv', scheme = 'none'"))
    grid = ampt.Grid(nx=9, ny=7, dx=9e3, dy=9e3, levels=[10, 500])
    with (
        netCDF4.Dataset(tmp_path / "out" / "pattern.nc") as file,
        ampt.Perturber(config, grid, member=4, start_date="2020022912") as host,
    ):
        assert file.Conventions.startswith("CF-")
        assert ampt.Config.parse(file.settings) == ampt.Config.parse(SETTINGS)
        time = file["time"]
        assert str(netCDF4.num2date(time[9], time.units, time.calendar)) == "2020-02-29 13:30:00"
        for seconds, written in zip(time[:], file["pattern"][:], strict=True):
            host.step(seconds, 600)
            np.testing.assert_array_equal(written.T, host.get("drag_pattern").astype("f4"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--name t", "'t' has no settings. These have: 'qv', 'drag'"),
        ("--start-date 2014023000", "is not a date"),
        ("--dx 1e5", "'qv': length_scale = 20000 is below the grid spacing"),
    ],
)
def test_a_refusal_writes_nothing(pattern, tmp_path, options, words):
    assert words in pattern(options, status=1)
    assert not (tmp_path / "out").exists()


def test_lag_correlation_of_waves_with_all_phases():
    waves = np.cos(0.3 * np.arange(20)[:, None] + np.linspace(0, 2 * np.pi, 8, endpoint=False))
    np.testing.assert_allclose(lag_correlation(waves, 15), np.cos(0.3 * np.arange(15)), atol=1e-12)
