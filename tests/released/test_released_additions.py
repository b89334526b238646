"""A mean error file of version 1, and restart files with the grid's defaults and a collection.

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
