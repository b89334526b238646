"""Members that branch from one spun-up state."""

import re
from pathlib import Path

import numpy as np
import pytest

import ampt
from support import weather


@pytest.mark.parametrize(("control", "member"), [("scheme = 'none'", 1), ("", 0)])
def test_the_refusal_of_the_control_s_file_names_a_way_that_works(control, member, tmp_path):
    fields, saved = weather.state(), tmp_path / "control.nc"
    with weather.perturber(control, member=member) as pert:
        for time in (0.0, 1234500.0):
            pert.step(time, 67.0, **weather.copied(fields))
        pert.save(saved)
    with pytest.raises(ampt.AmptError, match=r"To branch .* leave out restart=") as refusal:
        weather.perturber(restart=saved)
    advice = re.search(r"begin_time = \d+", str(refusal.value))[0]
    assert advice == "begin_time = 1234567"

    added = []
    for number in (1, 2):
        with weather.perturber(advice, member=number) as pert:
            added.append(weather.increments(pert, fields, 1234567.0)["u"])
    assert np.all(added[0] != added[1])


@pytest.mark.parametrize("setting", ["pattern_clock = 'calendar'", "paired_members = T"])
def test_a_file_from_before_a_setting_counts_as_having_its_default(setting):
    released = Path(__file__).parents[1] / "released" / "released" / "format-1" / "restart.nc"
    general = (
        "scheme = 'hybrid', fields = 'u', 'w_so', seed = 11, time_interpolation = 'linear', "
        f"scaling_mode = 'record', scaling_path = 'unused.nc', {setting}"
    )
    groups = """&ampt_field name = 'u', window = 130e3, scaling_interval = 1500 /
        &ampt_field name = 'w_so', window = 0, length_scale = 50e3, scaling_interval = 1500 /"""
    grid = ampt.Grid(11, 10, 12.5e3, 12.5e3, [100.0, 900.0, 2500.0], soil_thickness=[0.1, 0.3])
    with pytest.raises(ampt.AmptError, match=f"another run: {setting.split()[0]} is [^;]*file.$"):
        weather.perturber(general, groups, on=grid, member=3, restart=released)
