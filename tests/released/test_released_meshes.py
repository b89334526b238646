"""As test_released_files.py, for what format 2 added: columns, the sphere, nests and masks.

Never rewrite these files. For a new format, add them to its folder:
python tests/released/test_released_meshes.py tests/released/released/format-N
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import ampt

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("released/*/globe-restart.nc"))
SETTINGS = """
&ampt fields = 'u', 'v', divergent_share = 0.2, pattern_clock = 'calendar', paired_members = T,
      quiet = .true., scaling_mode = '{mode}', scaling_path = '{record}' /
&ampt_field name = 'u', 'v', length_scale = {length}, time_scale = 3000, window = {window},
      {vertical} /
"""
# The first longitude and latitude, their step, the counts of both, and the length scale.
DOMAINS = {"globe": (0, -75, 30, 12, 6, 8e6), "limited": (175, 40, 1, 9, 7, 400e3)}
DOMAINS["nest"] = (10, 20, 3, 8, 7, 8e6)
BEFORE, AFTER = (0.0, 1500.0), (1600.0, 3700.0)


def start(domain, mode, folder, **more):
    west, south, step, nx, ny, length = DOMAINS[domain]
    i, j = np.indices((nx, ny))
    lon, lat = west + step * i, south + step * j
    columns = ampt.Columns(
        [100, 900], area=(111e3 * step) ** 2 * np.cos(np.radians(lat)), lon=lon, lat=lat
    )
    record, window = folder / f"{domain}-scaling.nc", 200e3 * step
    is_flat = domain == "limited"  # which keeps its file small
    vertical = "vertical_scale = 0, conserve = 'level'" if is_flat else "conserve = 'column'"
    text = SETTINGS.format(
        mode=mode, record=record, length=length, window=window, vertical=vertical
    )
    return ampt.Perturber(
        ampt.Config.parse(text), columns, member=2, start_date="2014020100", **more
    )


def forecast(domain, mode, folder, times, *, restart=None, save=None):
    """The outputs after each step. Everything that it depends on is in this file."""
    i, j, k = np.indices((*DOMAINS[domain][3:5], 2))
    parent = start("globe", "live", folder) if domain == "nest" else None
    found = {}
    with start(domain, mode, folder, restart=restart, parent=parent) as pert:
        for time in times:
            tendency = 1e-6 * np.sin(i + 2 * j + 3 * k + time)
            winds = {"u": 0.0 * i, "v": 0.0 * i, "u_tend": tendency, "v_tend": 2 * tendency}
            pert.step(time, 100.0, **winds, u_mask=i > 1, layer_mass=1 + k + time / 1e3)
            for name in ("u_pattern", "u_scaling", "u_perturbation", "v_perturbation"):
                found[f"{name} {time:g}"] = pert.get(name)
        if save:
            pert.save(save)
    if parent:
        parent.finalize()
    return found


def assert_as_released(found, path):
    """FFTW's last bits depend on the processor."""
    with np.load(path) as expected:
        for name, values in found.items():
            assert np.abs(values - expected[name]).max() < 1e-5 * np.abs(expected[name]).max()


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_member_continues_from_its_restart_file_and_the_record(folder, domain, tmp_path):
    shutil.copy(folder / f"{domain}-scaling.nc", tmp_path)
    found = forecast(domain, "replay", tmp_path, AFTER, restart=folder / f"{domain}-restart.nc")
    assert_as_released(found, folder / f"{domain}.npz")


def test_there_are_such_files():
    assert FOLDERS


if __name__ == "__main__":
    new = Path(sys.argv[1])
    for name in DOMAINS:
        forecast(name, "record", new, BEFORE + AFTER)
        forecast(name, "replay", new, BEFORE, save=new / f"{name}-restart.nc")
        np.savez(new / f"{name}.npz", **forecast(name, "replay", new, BEFORE + AFTER))
