"""As test_released_meshes.py, for windows that format 3 keeps at the columns and 2 kept on bins.

Never rewrite these files. For a new format, add them to its folder:
python tests/released/test_released_windows.py tests/released/released/format-N
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import ampt

FOLDERS = sorted(path.parent for path in Path(__file__).parent.glob("released/*/uneven.npz"))
# A band of the globe, with a refined corner. The windows are of one spacing, of two, and of seven.
SETTINGS = """
&ampt fields = 'a', 'b', 'c', quiet = .true., scaling_mode = '{mode}', scaling_path = '{record}' /
&ampt_field name = 'a', window = 300e3, {scales} /
&ampt_field name = 'b', window = 900e3, {scales} /
&ampt_field name = 'c', window = 2100e3, {scales} /
"""
SCALES = "length_scale = 9e6, vertical_scale = 0, time_scale = 3000"
BEFORE, AFTER = (0.0, 1500.0), (1600.0, 3700.0)
COARSE, FINE = np.indices((30, 2)).reshape(2, -1), np.indices((14, 14)).reshape(2, -1)
LON, LAT = np.hstack([6.0 * COARSE, 20 + FINE / 10])
AREA = np.append(np.full(60, 660e3**2), np.full(196, 11e3**2))


def forecast(mode, folder, times, *, restart=None, save=None):
    """The scalings and a perturbation at the start and after each step."""
    text = SETTINGS.format(mode=mode, record=folder / "uneven-scaling.nc", scales=SCALES)
    columns, found = ampt.Columns([100], area=AREA, lon=LON, lat=LAT), {}
    arguments = {"member": 2, "start_date": "2014020100", "restart": restart}
    with ampt.Perturber(ampt.Config.parse(text), columns, **arguments) as pert:
        for time in (BEFORE[-1],) * bool(restart) + times:
            tendency = 1e-6 * (2 + time / 1e3 + np.sin(LON / 30))[:, None]
            if time in times:
                pert.renew(time, 100.0, a_tend=tendency, b_tend=tendency, c_tend=tendency)
            for name in ("a_scaling", "b_scaling", "c_scaling", "b_perturbation"):
                found[f"{name} {time:g}"] = pert.get(name)
        if save:
            pert.save(save)
    return found


def assert_as_released(found, folder, tolerance=1e-5):
    with np.load(folder / "uneven.npz") as expected:
        for name, values in found.items():
            assert np.abs(values - expected[name]).max() < tolerance * np.abs(expected[name]).max()


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_member_continues_from_its_restart_file_and_the_record(folder, tmp_path):
    shutil.copy(folder / "uneven-scaling.nc", tmp_path)
    assert_as_released(
        forecast("replay", tmp_path, AFTER, restart=folder / "uneven-restart.nc"), folder
    )


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_control_continues_its_record(folder, tmp_path):
    """What it adds to a record on bins is averaged onto those, which a smooth field survives."""
    shutil.copy(folder / "uneven-scaling.nc", tmp_path)
    forecast("record", tmp_path, AFTER, restart=folder / "uneven-control.nc")
    assert_as_released(forecast("replay", tmp_path, BEFORE), folder)
    assert_as_released(forecast("replay", tmp_path, BEFORE + AFTER), folder, 0.03)


def test_there_are_such_files():
    assert len(FOLDERS) >= 2


if __name__ == "__main__":
    new = Path(sys.argv[1])
    forecast("record", new, BEFORE, save=new / "uneven-control.nc")
    forecast("record", new, AFTER, restart=new / "uneven-control.nc")
    forecast("replay", new, BEFORE, save=new / "uneven-restart.nc")
    np.savez(new / "uneven.npz", **forecast("replay", new, BEFORE + AFTER))
