"""As test_released_files.py, for patterns with a shortest_wavelength and an interval.

Never rewrite these files. For a new format, add them to its folder:
python tests/released/test_released_cuts.py tests/released/released/format-N
"""

import sys
from pathlib import Path

import numpy as np
import pytest

import ampt

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("released/*/cut.npz"))
SETTINGS = """
&ampt scheme = 'none', patterns = 'xi', pattern_clock = 'calendar', time_interpolation = 'linear',
      quiet = .true. /
&ampt_field name = 'xi', length_scale = 4e6, vertical_scale = 0, time_scale = 2e4,
      shortest_wavelength = 9e6, interval = 7200 /
"""
LON, LAT = 30.0 * np.indices((12, 6)) - [[[0]], [[75]]]
GRIDS = {
    "globe": ampt.Columns([10], area=1.1e13 * np.cos(np.radians(LAT)), lon=LON, lat=LAT),
    "plane": ampt.Grid(9, 7, 1e6, 1e6, [10]),
}


def start(domain, restart=None):
    config = ampt.Config.parse(SETTINGS)
    return ampt.Perturber(config, GRIDS[domain], member=1, start_date="2014020101", restart=restart)


def patterns(pert):
    with pert:
        return [pert.step(time, 60) or pert.get("xi_pattern") for time in (5000, 12000)]


@pytest.mark.parametrize("domain", GRIDS)
def test_a_forecast_continues(domain):
    assert FOLDERS
    for folder in FOLDERS:
        found = patterns(start(domain, folder / f"cut-{domain}.nc"))
        with np.load(folder / "cut.npz") as expected:
            assert np.abs(found - expected[domain]).max() < 1e-5


if __name__ == "__main__":
    new, results = Path(sys.argv[1]), {}
    for name in GRIDS:
        running = start(name)
        running.step(0, 60)
        running.step(4000, 60)
        running.save(new / f"cut-{name}.nc")
        results[name] = patterns(running)
    np.savez(new / "cut.npz", **results)
