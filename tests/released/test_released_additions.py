"""A mean error file of version 1, and restart files with the grid's defaults, a collection, and
other patterns and positions.

Never rewrite these files. The rules of the defaults may change, but this forecast must not.
"""

from pathlib import Path

import numpy as np

import ampt

FOLDER = Path(__file__).parent / "additions"
SETTINGS = """
&ampt defaults = 'grid', fields = 'u', quiet = .true., mean_error_path = '{}' /
&ampt_field name = 'u', vertical_scale = 0 /
"""
LON, LAT = np.indices((4, 3)) - [[[2.0]], [[0]]]
GRIDS = {
    "grid": ampt.Grid(4, 3, 111e3, 111e3, [30e3, 10]),
    "columns": ampt.Columns([30e3, 10], area=np.full((4, 3), 111e3**2), lon=LON, lat=LAT),
}
RATE = 1e-5 * np.arange(24.0).reshape(4, 3, 2)  # in the file, whose levels rise

PATTERNS = """
&ampt fields = 'w', 'sst', patterns = 'drag', time_interpolation = 'linear', quiet = .true.
  scaling_spin_up = .false. /
&ampt_field name = 'w', position = 'interfaces', shape = 'gaussian', length_scale = 500e3
  vertical_scale = 30e3 /
&ampt_field name = 'sst', position = 'surface', same_as = 'w', correlation = 0.6 /
&ampt_field name = 'drag', stddev = 0.3, 0.2, length_scale = 500e3, 900e3, vertical_scale = 0
  shape = 'gaussian' /
"""


def start(domain, restart=None):
    config = ampt.Config.parse(SETTINGS.format(FOLDER / "mean-error-1.nc"))
    return ampt.Perturber(config, GRIDS[domain], member=1, start_date="2014020100", restart=restart)


def test_the_mean_error_is_read():
    for domain in GRIDS:
        with start(domain) as pert:
            pert.renew(0, 600, u_tend=np.zeros((4, 3, 2)))
            np.testing.assert_allclose(pert.get("u_perturbation"), RATE[:, :, ::-1] / 2, rtol=1e-6)


def test_a_forecast_continues_with_its_defaults():
    with start("grid", FOLDER / "restart.nc") as pert:
        pert.renew(20000, 600, u_tend=np.full((4, 3, 2), 1e-3))
        assert abs(pert.get("u_perturbation") - np.load(FOLDER / "expected.npy")).max() < 1e-8


def test_a_forecast_continues_with_what_it_had_collected():
    with start("grid", FOLDER / "collected.nc") as pert:
        pert.renew(600, 600)
        np.testing.assert_allclose(pert.get("u_scaling")[0, 0], RATE.mean(axis=(0, 1)), rtol=1e-6)


def later_patterns(pert):
    pert.renew(3000, 600, w_tend=np.zeros((4, 3, 3)), sst_tend=np.zeros((4, 3)))
    return np.dstack(
        [pert.get(name) for name in ("w_perturbation", "sst_perturbation", "drag_factor")]
    )


def test_a_forecast_continues_with_gaussian_shared_and_summed_patterns():
    arguments = {"member": 1, "start_date": "2014020100", "restart": FOLDER / "patterns.nc"}
    with ampt.Perturber(ampt.Config.parse(PATTERNS), GRIDS["grid"], **arguments) as pert:
        np.testing.assert_allclose(
            later_patterns(pert), np.load(FOLDER / "patterns.npy"), atol=1e-5
        )
