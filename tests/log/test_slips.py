"""Slips in what a host passes: what is surely wrong is refused, and the rest draws a warning."""

import threading

import numpy as np
import pytest

import ampt
from ampt import AmptError
from support import weather

HEIGHTS = np.geomspace(20, 19e3, 16)
PRESSURES = 1e5 * np.exp(-HEIGHTS / 7500)
FILLS = [-999.0, -9999.0, 99999.0, -99.9, -888888.0, -32767.0, -1234.5, 1e10, 1e20, -1e20, -9e33]


@pytest.fixture
def warnings_of(capsys):
    def run(general="", groups="", fields=None, times=(), **more):
        with weather.perturber(general, groups, quiet=False, **more) as pert:
            for time in times:
                pert.step(time, 20.0, **weather.copied(fields))
        return "\n".join(line for line in capsys.readouterr().out.split("\n") if "warning" in line)

    return run


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", ["u", "qv", "t_so"])
@pytest.mark.parametrize("fill", FILLS)
def test_a_fill_value_is_refused_with_its_index(fill, name, dtype):
    fields = weather.state(dtype=dtype)
    fields["land"][...] = 1
    fields[f"{name}_tend"][20:23, 4:7, 2] = fill
    before, flat = weather.copied(fields), f"&ampt_field name = '{name}', vertical_scale = 0 /"
    with (
        weather.perturber(f"fields = '{name}'", flat) as pert,
        pytest.raises(AmptError, match=rf"'{name}_tend' is .* \(21, 5, 3\) counted from 1.*mask"),
    ):
        pert.step(0.0, 20.0, **fields)
    assert not weather.differing(fields, before)


def test_in_a_field_of_any_size_only_fill_values_are_refused():
    number = weather.state()["u"]
    tendency = 1e4 * weather.state()["u_tend"]
    with weather.perturber("fields = 'ni'") as pert:
        for time, peak in enumerate([5.4321e9, 1e6]):  # a point source
            tendency[3, 3, 3] = peak
            pert.step(time, 1.0, ni=number, ni_tend=tendency)
        tendency[3, 3, 3], tendency[4, 4, 4] = -9999, -99999
        with pytest.raises(AmptError, match="'ni_tend' is -9999 at"):
            pert.step(2.0, 1.0, ni=number, ni_tend=tendency)


def test_under_sppt_a_fill_value_draws_a_warning(warnings_of):
    fields = weather.state()
    fields["u_tend"][20, 4, 2] = -999
    assert "(21, 5, 3)" in warnings_of("scheme = 'sppt'", "", fields, [0.0])


@pytest.mark.parametrize("general", ["scheme = 'sppt'", "fields = 'u'"])
@pytest.mark.parametrize(
    ("levels", "unit"),
    [
        (PRESSURES, "in Pa"),
        (np.linspace(1e5, 1e4, 16), "in Pa"),
        (1e5 * np.sin(np.linspace(0.003, 1.5, 20)) ** 2, "in Pa"),
        (PRESSURES / 100, "in hPa"),
        (np.linspace(1000, 50, 20), "in hPa"),
        (HEIGHTS / 1000, "metres"),
        (PRESSURES / 1e5, "metres"),
        (np.arange(1.0, 91), "level numbers"),
        (9.81 * HEIGHTS, "geopotentials"),
    ],
)
def test_levels_in_another_unit_draw_a_warning(warnings_of, general, levels, unit):
    assert unit in warnings_of(general, on=weather.grid(levels=levels))


@pytest.mark.parametrize(
    ("spacing", "scale", "levels"),
    [
        (2200.0, 50e3, HEIGHTS),
        (2200.0, 50e3, np.geomspace(10, 80e3, 90)),
        (2200.0, 50e3, np.geomspace(10, 1000, 12)),
        (2200.0, 50e3, [10.0]),
        (50.0, 400.0, np.arange(10.0, 1000, 20)),
        (2.0, 16.0, np.arange(1.0, 100, 2)),
    ],
)
def test_grids_that_are_right_draw_none(warnings_of, spacing, scale, levels):
    scales = f"length_scale = {scale}, vertical_scale = {min(scale, 3e3)}"
    groups = f"&ampt_field name = 'u', time_scale = 3e3, {scales} /"
    assert not warnings_of(
        "fields = 'u'", groups, on=weather.grid(32, 32, spacing, spacing, levels)
    )


@pytest.mark.parametrize("general", ["scheme = 'sppt'", "fields = 'u'"])
@pytest.mark.parametrize(("points", "dx"), [(32, 100.0), (400, 12.0), (400, 0.02)])
def test_scales_that_dwarf_the_domain_draw_a_warning(warnings_of, general, points, dx):
    found = warnings_of(general, on=weather.grid(points, points, dx, dx))
    assert f"length_scale = {points * dx / 8:g} would suit" in found


def test_the_scales_named_for_a_costly_pattern_do_suit(warnings_of):
    grid = weather.grid(40, 30, 45e3, 45e3)
    found = warnings_of("fields = 'u'", on=grid)
    scales = found.split("memory. ")[1].split(" would suit")[0].replace(" and", ",")
    assert "length_scale = 360000" in scales
    assert not warnings_of("fields = 'u'", f"&ampt_field name = 'u', {scales} /", on=grid)


@pytest.mark.parametrize("name", ["land", "t_so_mask"])
@pytest.mark.parametrize(
    ("codes", "dtype", "doubtful"),
    [
        ([0, 1, 2], np.int32, True),
        ([1, 2], np.float32, True),
        ([0, -1], np.int32, True),
        ([0, 30, 100], np.float64, True),
        ([0, 0.3, 1], np.float32, False),
        ([0, 2**32 - 1], np.uint32, False),
        ([-9999, 1], np.float64, False),
        ([0, 1], bool, False),
    ],
)
def test_masks_with_other_codes_draw_a_warning(warnings_of, name, codes, dtype, doubtful):
    fields = weather.state()
    fields[name] = np.resize(np.array(codes, dtype), fields["land"].shape)
    assert (f"'{name}' holds" in warnings_of("fields = 't_so'", "", fields, [0.0])) == doubtful


@pytest.mark.parametrize(
    ("general", "groups", "idle"),
    [
        ("fields = 'thl','qt', saturation_limiter = T", "", "saturation_limiter"),
        ("fields = 't_so', taper_heights = 0, 1e3, taper_values = 0, 1", "", "taper_heights"),
        ("fields = 't_so', processes = 'rad'", "", "processes"),
        ("scheme = 'sppt', vertical_mapping = 'level'", "", "vertical_mapping"),
        ("scheme = 'sppt', scaling_spin_up = F", "", "scaling_spin_up"),
        ("fields = 'u', velocity = 5", "&ampt_field name = 'u', time_scale = 4e3 /", "velocity"),
        ("", "&ampt_field name = 'u', window = 9e3, scaling_min = 1, scaling_max = 1 /", "window"),
    ],
)
def test_a_setting_that_can_have_no_effect_draws_a_warning(general, groups, idle):
    config = weather.config(general, groups)
    (warning,) = config.warnings()
    assert f"{idle} has no effect" in warning
    assert ampt.Config.parse(config.to_namelist()).warnings() == [warning]


def test_a_taper_that_leaves_nothing_draws_a_warning(warnings_of):
    assert "0 on all levels" in warnings_of("taper_heights = 2e4, 3e4, taper_values = 0, 1")


def test_a_bound_needs_its_field_unless_it_is_the_default(warnings_of):
    tendency = weather.state()["qv_tend"]
    fields = {"qr_rate": 0 * tendency, "qr_tend": tendency}
    assert "'qr' is not passed" in warnings_of("fields = 'qr'", "", fields, [0.0])
    unbounded = "&ampt_field name = 'qr', lower_bound = '' /"
    assert not warnings_of("fields = 'qr'", unbounded, fields, [0.0])
    with pytest.raises(AmptError, match=r"'qr' is missing. It is needed for the bounds"):
        warnings_of("fields = 'qr'", "&ampt_field name = 'qr', lower_bound = 0 /", fields, [0.0])


def test_a_host_with_theta_is_told_when_to_drop_p():
    with weather.perturber() as pert, pytest.raises(AmptError, match=r"'theta'.*Drop 'p'"):
        pert.step(0.0, 20.0, **weather.state() | {"t": None})


@pytest.mark.parametrize("mode", ["record", "replay"])
@pytest.mark.parametrize("name", ["s.nc", "./link.nc", "copy.nc", "INPUT"])
def test_a_save_never_replaces_a_record_or_the_settings(tmp_path, monkeypatch, mode, name):
    monkeypatch.chdir(tmp_path)
    for part in dict.fromkeys(["record", mode]):
        text = f"&ampt quiet=T, fields='u', scaling_mode='{part}', scaling_path='s.nc' /"
        (tmp_path / "INPUT").write_text(text)
        config = ampt.Config.read("INPUT")
        with ampt.Perturber(config, weather.grid(), member=1, start_date=weather.DATE) as pert:
            pert.step(0.0, 20.0, **weather.state())
            if part == mode:
                (tmp_path / "link.nc").symlink_to("s.nc")
                (tmp_path / "copy.nc").write_bytes((tmp_path / "s.nc").read_bytes())
                before = (tmp_path / name).read_bytes()
                with pytest.raises(AmptError, match="Choose another path"):
                    pert.save(name)
                assert (tmp_path / name).read_bytes() == before
            pert.step(4000.0, 20.0, **weather.state())


def test_a_second_thread_in_a_step_is_refused():
    inside, done = threading.Event(), threading.Event()

    class SlowTime(float):
        def __float__(self):
            inside.set()
            assert done.wait(30)
            return 0.0

    fields, other = weather.state(), weather.state()
    with weather.perturber("fields = 'u'") as pert:
        first = threading.Thread(target=pert.step, args=(SlowTime(), 20.0), kwargs=fields)
        first.start()
        assert inside.wait(30)
        for call in (
            lambda: pert.step(0.0, 20.0, **other),
            lambda: pert.get("u_pattern"),
            pert.finalize,
        ):
            with pytest.raises(AmptError, match="another thread is in ampt_step"):
                call()
        done.set()
        first.join()
    assert weather.differing(fields, other) == ["u"]
