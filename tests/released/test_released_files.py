"""Files of every released format still open, and continue the forecast that wrote them.

Never rewrite a folder of released/. For a new format, add one:
python tests/released/test_released_files.py tests/released/released/format-N
"""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import ampt

RELEASED = sorted((Path(__file__).parent / "released").iterdir())
SETTINGS = """
&ampt scheme = 'hybrid', fields = 'u', 'w_so', seed = 11, time_interpolation = 'linear',
      quiet = .true., scaling_mode = '{mode}', scaling_path = '{record}' /
&ampt_field name = 'u', window = 130e3, vertical_scale = 3000, scaling_interval = 1500 /
&ampt_field name = 'w_so', window = 0, length_scale = 50e3, scaling_interval = 1500 /
&ampt_sppt fields = 'u' /
"""
OUTPUTS = ("u_pattern", "u_scaling", "w_so_pattern", "w_so_scaling", "sppt_pattern")
BEFORE, AFTER = (0.0, 1500.0), (1600.0, 3700.0)


def forecast(mode, folder, times, *, restart=None, save=None):
    """The outputs after each step. Everything that it depends on is in this file."""
    grid = ampt.Grid(11, 10, 12.5e3, 12.5e3, [100.0, 900.0, 2500.0], soil_thickness=[0.1, 0.3])
    config = ampt.Config.parse(SETTINGS.format(mode=mode, record=folder / "scaling.nc"))
    x, y, z = np.indices((11, 10, 3))
    surface = {"land": x[:, :, 0] > 2, "wilting_point": np.full((11, 10), 0.1)}
    surface["field_capacity"] = 3 * surface["wilting_point"]
    found = {}
    with ampt.Perturber(config, grid, member=3, start_date="2014020100", restart=restart) as pert:
        for time in times:
            tendency = 1e-6 * np.sin(x + 2 * y + 3 * z + time)
            soil = {"w_so": np.full((11, 10, 2), 0.03), "w_so_tend": tendency[:, :, :2], **surface}
            pert.step(time, 100.0, u=np.zeros(x.shape), u_tend=tendency, **soil)
            found |= {f"{name} {time:g}": pert.get(name) for name in OUTPUTS}
        if save:
            pert.save(save)
    return found


def assert_as_released(found, path):
    """FFTW's last bits depend on the processor."""
    with np.load(path) as expected:
        for name, values in found.items():
            assert np.abs(values - expected[name]).max() < 1e-5 * np.abs(expected[name]).max()


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_a_control_continues_from_its_restart_file_and_record(folder, tmp_path):
    shutil.copy(folder / "scaling.nc", tmp_path)
    found = forecast("record", tmp_path, AFTER, restart=folder / "restart.nc")
    assert_as_released(found, folder / "control.npz")
    assert_as_released(forecast("replay", tmp_path, BEFORE + AFTER), folder / "member.npz")


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_a_member_replays_the_record_and_draws_the_same_patterns(folder):
    assert_as_released(forecast("replay", folder, BEFORE + AFTER), folder / "member.npz")


if __name__ == "__main__":
    new = Path(sys.argv[1])
    new.mkdir()
    forecast("record", new, BEFORE, save=new / "restart.nc")
    np.savez(new / "control.npz", **forecast("record", new, AFTER, restart=new / "restart.nc"))
    np.savez(new / "member.npz", **forecast("replay", new, BEFORE + AFTER))
