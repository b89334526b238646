"""Nothing is perturbed from end_time on."""

import re

import numpy as np
import pytest

import ampt
from support import rectangles, weather

STATE = weather.state()
GENERAL = f"{weather.EVERYTHING}, scheme = 'hybrid', patterns = 'drag'"


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
def test_the_forecast_is_the_same_up_to_then_and_untouched_after(interpolation):
    general = f"{GENERAL}, time_interpolation = '{interpolation}'"
    with weather.perturber(f"{general}, end_time = 1500") as pert, weather.perturber(general) as on:
        for time in (0, 1000, 1499, 1500, 1300, 1600, 9000):  # one step is a stage that goes back
            added, expected = (weather.increments(own, STATE, time) for own in (pert, on))
            if time < 1500:
                assert weather.differing(added, expected) == []
                continue
            assert not any(own.any() for own in added.values())
            assert not pert.get("t_perturbation").any()
            assert (pert.get("drag_factor") == 1).all()
            assert (pert.get("sppt_factor") == 1).all()
            assert abs(pert.get("t_pattern")).max() < 6
            assert not pert.get("t_rule")[-1]


def test_the_end_is_due_once_and_then_nothing_is():
    fields = weather.copied(STATE)
    with weather.perturber(f"{GENERAL}, end_time = 1530, scaling_spin_up = F") as pert:
        due = []
        for time in range(0, 9000, 60):
            due += [time] * pert.due(time)
            assert pert.needs(time, "t") == (time < 1530)
            before = fields["u"].copy()
            rectangles.step(pert, time, 60, fields, [[0, 26], [0, 19]])
            assert np.array_equal(before, fields["u"]) == (time >= 1530)
    assert due == [0, 1200, 1560]


def test_a_restart_may_move_the_end(tmp_path):
    with weather.perturber("end_time = 600") as pert:
        for time in (0, 600, 3000):
            weather.increments(pert, STATE, time)
        pert.save(tmp_path / "restart.nc")
    with weather.perturber(restart=tmp_path / "restart.nc") as pert, weather.perturber() as whole:
        weather.increments(whole, STATE, 0)
        added, expected = (weather.increments(own, STATE, 3700) for own in (pert, whole))
    assert added["t"].any()
    assert weather.differing(added, expected) == []


def test_a_restart_may_set_an_end_that_has_passed(tmp_path):
    with weather.perturber() as pert:
        for time in (0, 3000):
            weather.increments(pert, STATE, time)
        pert.save(tmp_path / "restart.nc")
    with weather.perturber("end_time = 600", restart=tmp_path / "restart.nc") as pert:
        assert not weather.increments(pert, STATE, 3600)["t"].any()


def test_a_record_ends_there_too(tmp_path):
    path = f"scaling_path = '{tmp_path}/s.nc', scaling_mode ="
    for general in (f"end_time = 600, {path} 'record'", f"end_time = 600, {path} 'replay'"):
        with weather.perturber(general) as pert:
            for time in range(0, 1800, 300):
                weather.increments(pert, STATE, time, 300)
    with weather.perturber(f"{path} 'replay'") as pert:
        weather.increments(pert, STATE, 0)
        with pytest.raises(ampt.AmptError, match="ends at time = 600"):
            weather.increments(pert, STATE, 900)


def test_the_log_counts_only_what_was_added(capsys):
    total = 0
    with weather.perturber(
        "fields = 'u', end_time = 420",
        "&ampt_field name = 'u', kappa = 0, floor = 1, length_scale = 1e6, vertical_scale = 0 /",
        quiet=False,
    ) as pert:
        for time in range(0, 2000, 20):
            total += weather.increments(pert, STATE, time)["u"].mean()
    logged = float(re.search(r"net input (\S+)", capsys.readouterr().out)[1])
    assert logged == pytest.approx(total, rel=0.01)


@pytest.mark.parametrize("general", ["end_time = 0", "begin_time = 600, end_time = 600"])
def test_an_end_before_the_beginning_is_refused(general):
    with pytest.raises(ampt.AmptError, match="must be after begin_time"):
        weather.config(general)
