"""Soil temperature and water."""

import numpy as np
import pytest

import ampt
from ampt import AmptError
from support import plain, weather
from support.weather import THICKNESS, assert_close, increments

SOIL = "fields = 't_so','w_so'"
INITIAL_ONLY = "fields = '', initial_soil = T"


def test_increments_follow_the_formulas():
    grid, fields, dt = weather.grid(), weather.state(), 60e3
    land = fields["land"] >= 0.5
    with weather.perturber(SOIL) as pert:
        found = increments(pert, fields, dt=dt)
        heat, water = (pert.get(f"{name}_pattern")[:, :, None] for name in ("t_so", "w_so"))
        warming = 0.75 * plain.level_means(fields["t_so_tend"], land) * heat
        wetting = 0.75 * plain.window_means(fields["w_so_tend"], grid, 35e3, land) * water
        assert_close(pert.get("w_so_perturbation"), wetting)
    limited = plain.soil_water_limit(dt * wetting, fields, THICKNESS)
    assert np.any((np.abs(limited - dt * wetting) > 1e-9) & (limited != 0))
    assert_close(found["t_so"], dt * warming, floor=1e-13)
    assert_close(found["w_so"], limited, floor=1e-15)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint16, np.int32, np.int64, np.float32])
def test_the_land_mask_may_have_any_type(dtype):
    fields = weather.state()
    with weather.perturber(SOIL) as real, weather.perturber(SOIL) as other:
        expected = increments(real, fields)
        found = increments(other, fields | {"land": (fields["land"] >= 0.5).astype(dtype)})
    assert not weather.differing(found, expected)


def test_half_land_is_land_and_the_sea_keeps_its_fill_values():
    fields = weather.state()
    fields["land"][:2], fields["land"][2:4] = 0.5, np.nextafter(0.5, 0)
    for name in ("t_so", "t_so_tend", "w_so", "w_so_tend", "wilting_point"):
        fields[name][2:4] = np.nan
    after = weather.copied(fields)
    with weather.perturber(f"{SOIL}, initial_soil = T") as pert:
        pert.step(0.0, 20.0, **after)
    assert np.all(after["t_so"][:2] != fields["t_so"][:2])
    for name in ("t_so", "w_so"):
        assert after[name][2:8].tobytes() == fields[name][2:8].tobytes()


def test_a_domain_without_land_is_left_alone():
    fields = weather.state()
    fields["land"][...] = 0
    with weather.perturber(f"{weather.EVERYTHING}, initial_soil = T") as pert:
        for time in (0.0, 20.0):
            found = increments(pert, fields, time)
            assert [name for name in found if found[name].any()] == ["t", "p", "u", "v", "qv"]
        assert not pert.get("w_so_scaling").any()


@pytest.mark.parametrize("surface", [True, False])
def test_initial_perturbations_follow_the_formulas(surface):
    fields = weather.state()
    fields["t_so"] = fields["t_so"][:, :, 0 if surface else 1 :]
    land = (fields["land"] >= 0.5)[:, :, None]
    with weather.perturber(
        INITIAL_ONLY, "&ampt_field name='w_so', initial_amplitude=0.3 /"
    ) as pert:
        found = increments(pert, fields)
        xi = {k: p.at_columns()[0][:-1, :-1] for k, p in pert._run.state.patterns.initial.items()}
        again = increments(pert, fields, 20.0)
    depth = np.arange(0 if surface else 1, 4)
    assert_close(found["t_so"], land * 1.75**-depth * xi["t_so"], floor=1e-13)
    index = 0.3 * 2.0 ** (1 - np.arange(1, 4)) * xi["w_so"]
    wanted = (
        land * THICKNESS * index * (fields["field_capacity"] - fields["wilting_point"])[:, :, None]
    )
    assert_close(found["w_so"], plain.soil_water_limit(wanted, fields, THICKNESS), floor=1e-15)
    assert not any(values.any() for values in again.values())


def test_initial_patterns_have_unit_variance_and_are_independent():
    grid = weather.grid(200, 150, 35e3, 35e3, [10.0])
    fields = weather.state(grid)
    fields["land"][...], fields["w_so"][...] = (
        1,
        (fields["wilting_point"][:, :, None] + 0.1) * THICKNESS,
    )
    with weather.perturber(f"{SOIL}, initial_soil = T", on=grid) as pert:
        found = increments(pert, fields, dt=1e-6)
        patterns = [found["t_so"][:, :, 0], found["w_so"][:, :, 0] / (0.01 * 0.01 * 0.2)]
        patterns += [pert.get("t_so_pattern"), pert.get("w_so_pattern")]
    assert np.abs(np.cov([xi.ravel() for xi in patterns]) - np.eye(4)).max() < 0.06


def test_initial_perturbations_wait_for_begin_time():
    fields = weather.state()
    with weather.perturber(f"{INITIAL_ONLY}, begin_time = 40") as pert:
        changed = []
        for time in (0.0, 20.0, 40.0, 60.0):
            before = fields["t_so"].copy()
            pert.step(time, 20.0, **fields)
            changed.append(not np.array_equal(before, fields["t_so"]))
    assert changed == [False, False, True, False]


@pytest.mark.parametrize("general", [INITIAL_ONLY, f"{SOIL}, initial_soil = T"])
def test_a_stage_or_retry_of_the_first_step_gets_the_initial_soil_too(general, tmp_path):
    fields, same_arrays = weather.state(), weather.state()

    def warming(pert, time):
        same_arrays["t_so"][...] = fields["t_so"]
        pert.step(time, 20.0, **same_arrays)
        return same_arrays["t_so"] - fields["t_so"]

    with weather.perturber(general) as pert:
        stages = [warming(pert, 0.0) for _ in range(3)]
        pert.save(tmp_path / "restart.nc")
        later = [warming(pert, time) for time in (20.0, 20.0, 0.0)]
    with weather.perturber(general, restart=tmp_path / "restart.nc") as pert:
        stages.append(warming(pert, 0.0))
    with weather.perturber(general, restart=tmp_path / "restart.nc") as pert:
        later.append(warming(pert, 20.0))
    assert all(np.array_equal(stage, stages[0]) for stage in stages)
    assert np.abs(stages[0]).max() > 0.3 > 10 * np.abs(later).max()


def test_the_initial_soil_is_not_added_in_mid_forecast_when_a_restart_is_forgotten():
    with weather.perturber(INITIAL_ONLY) as pert, pytest.raises(AmptError, match="no restart"):
        pert.step(21600.0, 20.0, **weather.state())


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("bound", "inward"), [("wilting_point", 1), ("field_capacity", -1)])
def test_water_that_the_host_has_set_to_a_bound_is_perturbed_inward(dtype, bound, inward):
    fields = weather.state(dtype=dtype)
    fields["w_so"][...] = fields[bound][:, :, None] * THICKNESS.astype(dtype)
    fields["w_so_rate"] = np.zeros_like(fields["w_so"])
    with weather.perturber("fields = 'w_so'", on=weather.grid(dx=20e3, dy=20e3)) as pert:
        rate = increments(pert, fields)["w_so_rate"]
        wanted = inward * pert.get("w_so_perturbation") > 0
    assert wanted.any()
    assert np.array_equal(inward * rate > 0, wanted)
    assert not rate[~wanted].any()


def test_a_floor_by_depth_waits_for_the_layers():
    group = "&ampt_field name = 't_so', profile_heights = 0, 0.1, floor = 1e-4, 0 /"
    ones = np.ones(3)
    on = ampt.Columns(
        [10], area=1e8 * ones, x=[0, 1e4, 0], y=[0, 0, 1e4], soil_thickness=[0.1, 0.2]
    )
    with weather.perturber("fields = 't_so', begin_time = 600", group, on=on) as pert:
        pert.renew(0, 600, land=ones)
        pert.renew(600, 600, land=ones, t_so_tend=np.zeros((3, 3)))
        assert pert.get("t_so_perturbation").any(axis=0).tolist() == [True, True, False]
