"""Scaling from a control run."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from ampt import AmptError
from support import weather

FIELDS = "fields = 't','u','qv','t_so','w_so'"
TIMES = np.arange(0.0, 5001.0, 500.0)


def settings(mode, path, fields=FIELDS):
    return f"{fields}, scaling_mode = '{mode}', scaling_path = '{path}'"


def without_tendencies(fields):
    return {name: values for name, values in fields.items() if "_tend" not in name}


@pytest.fixture(scope="module")
def control(tmp_path_factory):
    """The record, and the control's own scalings at each time. Its first step has no tendencies."""
    path, scalings = tmp_path_factory.mktemp("control") / "scaling.nc", {}
    with weather.perturber(settings("record", path)) as pert:
        for step, time in enumerate(TIMES):
            fields = weather.state(seed=step) | {"land": weather.state()["land"]}
            fields |= {k: v * (time > 0) for k, v in fields.items() if "_tend" in k}
            assert not any(v.any() for v in weather.increments(pert, fields, time, 500.0).values())
            scalings[time] = {name: pert.get(f"{name}_scaling") for name in ("t", "qv", "t_so")}
    return path, scalings


def test_a_member_gets_the_scaling_of_the_control_at_its_own_times(control):
    path, scalings = control
    fields = without_tendencies(weather.state())
    with weather.perturber(settings("replay", path), member=2) as pert:
        for time in (0.0, 499.0, 500.0, 2600.0, 3499.0, 3500.0, 5499.0):
            found = weather.increments(pert, fields, time)
            expected = scalings[time // 500 * 500]
            assert np.array_equal(pert.get("t_scaling"), expected["t"])
            assert np.array_equal(pert.get("t_so_scaling"), expected["t_so"])
            assert np.array_equal(pert.get("qv_scaling")[:5, :5], expected["qv"][:5, :5])
            assert found["t"].any() == (time >= 500)


def test_the_perturbation_of_a_member_does_not_depend_on_its_state(control):
    found = []
    for seed in (1, 2):
        fields = weather.state(seed=seed) | {"land": weather.state()["land"]}
        fields["t_tend"][...] = np.nan
        with weather.perturber(settings("replay", control[0]), member=2) as pert:
            for time in TIMES:
                pert.step(time, 20.0, **fields)
            found.append({k: pert.get(f"{k}_perturbation") for k in ("t", "u", "qv", "w_so")})
    assert all(values.any() for values in found[0].values())
    assert not weather.differing(*found)


def test_the_error_of_the_coarse_grid_is_measured_and_small(storm, tmp_path, capsys):
    (grid, fields), found = storm, {}
    for mode in ("record", "replay"):
        with weather.perturber(
            settings(mode, tmp_path / "s.nc", "fields = 'qv'"), on=grid, quiet=False
        ) as pert:
            pert.step(0.0, 20.0, **weather.copied(fields))
            found[mode] = pert.get("qv_scaling")
    error = np.linalg.norm(found["replay"] - found["record"]) / np.linalg.norm(found["record"])
    stated = re.search(r"changes the scaling by ([\d.]+) %", capsys.readouterr().out)
    assert float(stated[1]) == pytest.approx(100 * error, abs=0.051)
    assert error < 0.1


def test_on_the_grid_of_the_paper_a_windowed_field_takes_a_fifth_of_its_size(tmp_path):
    grid, tendency = weather.grid(172, 132, 2200.0, 2200.0), np.ones((172, 132, 8), np.float32)
    with weather.perturber(settings("record", tmp_path / "s.nc", "fields = 'qv'"), on=grid) as pert:
        pert.step(0.0, 20.0, qv_tend=tendency)
    assert (tmp_path / "s.nc").stat().st_size < tendency.nbytes / 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"on": weather.grid(nx=25)}, "another forecast: nx is 25 here, but 26 in the file"),
        ({"start_date": "2014020200"}, "another forecast: start_date is 2014-02-02"),
        ({"groups": "&ampt_field name = 'qv', window = 9e3 /"}, "window of 'qv' is 9000 here"),
    ],
)
def test_a_record_of_another_forecast_is_refused(control, change, message):
    with pytest.raises(AmptError, match=f"{control[0]}: .*{message}"):
        weather.perturber(settings("replay", control[0]), **change)


def test_a_member_may_use_fewer_fields_than_the_record_but_no_others(control):
    weather.perturber(settings("replay", control[0], "fields = 'u'")).finalize()
    with pytest.raises(AmptError, match="but not 'v'"):
        weather.perturber(settings("replay", control[0], "fields = 'v'"))


def test_a_record_that_ends_too_early_is_refused_and_changes_nothing(control):
    fields = weather.state()
    with weather.perturber(settings("replay", control[0])) as pert:
        expected = weather.increments(pert, fields, 600.0)
        with pytest.raises(AmptError, match="ends at time = 5500, too early for the step at 5500"):
            pert.step(5500.0, 20.0, **fields)
        assert not weather.differing(weather.increments(pert, fields, 600.0), expected)


def test_a_control_that_skips_steps_after_negative_times_records_to_its_next_renewal(tmp_path):
    general, fields = "fields = 'u', scaling_spin_up = F", weather.state()
    with weather.perturber(settings("record", tmp_path / "s.nc", general)) as pert:
        for time in filter(pert.due, range(-300, 1200, 100)):
            weather.increments(pert, fields, time, 100)
    with weather.perturber(settings("replay", tmp_path / "s.nc", general)) as pert:
        assert weather.increments(pert, fields, 1100, 100)["u"].any()


def test_a_record_that_begins_too_late_is_refused(tmp_path):
    general = settings("record", tmp_path / "s.nc", "fields = 'u'")
    with weather.perturber(f"{general}, begin_time = 100") as pert:
        pert.step(100.0, 20.0, **weather.state())
    with (
        weather.perturber(general.replace("'record'", "'replay'")) as pert,
        pytest.raises(AmptError, match="begins at time = 100"),
    ):
        pert.step(0.0, 20.0, **weather.state())


def replay_all(path):
    with weather.perturber(settings("replay", path, "fields = 'u'")) as pert:
        for time in TIMES:
            pert.step(time, 20.0, u=np.zeros((26, 19, 8)))


def test_missing_cut_and_corrupted_records_are_refused_by_name(control, tmp_path):
    good, path = control[0].read_bytes(), tmp_path / "scaling.nc"
    with pytest.raises(AmptError, match=f"{path}: No such file"):
        replay_all(path)
    damaged = [good[:place] for place in (0, 300, len(good) // 2, len(good) - 4)]
    for place in (good.index(b"19000"), len(good) // 2, len(good) - 1):
        damaged.append(good[:place] + bytes([good[place] ^ 1]) + good[place + 1 :])
    for content in damaged:
        path.write_bytes(content)
        with pytest.raises(AmptError, match=f"cannot use the scaling record {path}"):
            replay_all(path)


def test_a_control_that_cannot_write_finds_out_at_the_start(tmp_path):
    with pytest.raises(AmptError, match=r"ampt_init: .*cannot write the scaling record.*no folder"):
        weather.perturber(settings("record", tmp_path / "no" / "s.nc"))


def test_a_failed_write_leaves_the_control_as_it_was(tmp_path):
    path, fields = tmp_path / "s.nc", weather.state()
    with weather.perturber(settings("record", path)) as pert:
        pert.step(0.0, 20.0, **fields)
        before = pert.get("qv_scaling")
        path.rename(tmp_path / "away")
        with pytest.raises(AmptError, match="cannot write the scaling record"):
            pert.step(4000.0, 20.0, **weather.state(seed=1))
        assert np.array_equal(pert.get("qv_scaling"), before)
        (tmp_path / "away").rename(path)
        pert.step(4000.0, 20.0, **weather.state(seed=1))


def test_a_restarted_control_refuses_to_continue_another_record(control, tmp_path):
    path = Path(tmp_path, "s.nc")
    with weather.perturber(settings("record", path)) as pert:
        pert.step(0.0, 20.0, **weather.state())
        pert.save(tmp_path / "restart.nc")
    shutil.copy(control[0], path)
    with pytest.raises(AmptError, match="not the one that the restarted run wrote"):
        weather.perturber(settings("record", path), restart=tmp_path / "restart.nc")


@pytest.mark.parametrize("call", ["step", "renew"])
def test_a_controls_fixed_scaling_is_zero_where_the_mask_is_false(call, tmp_path):
    general = f"fields = 'u', scaling_mode = 'record', scaling_path = '{tmp_path}/s.nc'"
    pert = weather.perturber(general, "&ampt_field name = 'u', scaling_min = 2, scaling_max = 2 /")
    mask = weather.state()["u"] > 10
    getattr(pert, call)(0.0, 20.0, u_mask=mask)
    np.testing.assert_array_equal(pert.get("u_scaling"), 2 * mask)
