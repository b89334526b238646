"""The paper's seven configurations in the demo model: physical, and the same on any ranks."""

import functools
import re

import numpy as np
import pytest

import ampt
from ampt._tools.ensemble import demo_model

# What each perturbs directly.
CONFIGURATIONS = {
    "NOPERT": set(),
    "SPPT": {"t", "u", "v", "qv"},
    "AMPT-NOSOIL": {"t", "u", "v", "pp"},
    "AMPT-SOIL": {"t", "u", "v", "pp", "t_so", "w_so"},
    "AMPT-UV": {"u", "v"},
    "AMPT-TUV": {"t", "u", "v"},
    "AMPT-TUVQv": {"t", "u", "v", "qv"},
}
STATE = ("t", "u", "v", "pp", "qv", "qc", "t_so", "w_so", "precipitation")
PHYSICAL = {
    "t": (210, 300),
    "u": (-40, 40),
    "v": (-40, 40),
    "pp": (-1500, 1500),
    "qv": (0, 0.012),
    "qc": (0, 0.003),
    "t_so": (250, 305),
    "t_2m": (250, 300),
    "wind_10m": (0, 30),
    "precipitation": (0, 150),
}
SOIL_THICKNESS = np.array([0.01, 0.02, 0.06, 0.18, 0.54, 1.62, 4.86, 14.58])
EVERYTHING = """&ampt
  scheme = 'hybrid', fields = 't', 'u', 'v', 'p', 'qv', 't_so', 'w_so', initial_soil = .true.
  processes = 'rad', 'turb', 'cond', time_interpolation = 'linear', saturation_limiter = .true.
/
"""


@pytest.fixture(scope="module")
def one_day(forecast):
    return functools.cache(forecast)


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_a_day_stays_finite_and_physical(one_day, name):
    day = one_day(name)
    assert day["time"].tolist() == [3600 * hour for hour in range(25)]
    for variable, (lowest, highest) in PHYSICAL.items():
        assert lowest <= day[variable].min() <= day[variable].max() <= highest, variable
    water_fraction = day["w_so"] / SOIL_THICKNESS[:, None, None]
    assert 0 <= water_fraction.min() <= water_fraction.max() <= 0.463 * (1 + 1e-6)
    assert np.diff(day["precipitation"], axis=0).min() >= 0
    sea = day["land"] == 0
    assert (day["t_so"][..., sea] == 283).all()


@pytest.mark.parametrize("name", list(CONFIGURATIONS)[1:])
def test_perturbations_grow_and_reach_the_rain(one_day, name):
    member, control = one_day(name), one_day("NOPERT")
    departure = np.sqrt(np.mean((member["t"] - control["t"]) ** 2, axis=(1, 2, 3)))
    assert departure[0] == 0
    assert 0.005 < departure[-1] < 1
    assert np.abs(member["precipitation"] - control["precipitation"]).max() > 0.05


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_other_ranks_and_a_restart_change_no_bit(forecast, name):
    whole = forecast(name, hours=2)
    # 27 minutes is between two patterns, two scalings and two output times, and an odd step.
    first = forecast(name, ranks=3, hours=0.45, restart_out="saved")
    second = forecast(name, ranks=2, hours=2, restart_in=first.folder / "saved")
    assert second.checksum == whole.checksum != first.checksum
    for variable in STATE:
        assert np.array_equal(second[variable], whole[variable][1:]), variable


def test_the_host_passes_what_every_option_needs_on_any_ranks(forecast):
    options = {"hours": 0.5, "ampt_output": "t_pattern_rad,qv_scaling_cond"}
    runs = [forecast(EVERYTHING, ranks=ranks, **options) for ranks in (1, 6)]
    assert len({run.checksum for run in runs}) == 1
    assert len({(run.folder / "forecast.nc").read_bytes() for run in runs}) == 1
    assert 0.5 < runs[0]["t_pattern_rad"][-1].std() < 1.5
    assert runs[0]["qv_scaling_cond"][-1].max() > 0


def test_sppt_at_its_clip_everywhere_stays_stable_in_thick_cloud(forecast):
    clipped = "&ampt scheme = 'sppt' /\n&ampt_sppt stddev = 100, length_scale = 100e3 /\n"
    run = forecast(clipped, nz=16, relative_humidity=0.95, hours=6)
    assert np.abs(run["t"] - run["t"][0]).max() < 15


def test_the_first_step_adds_what_ampt_reports(forecast):
    one_step = {"hours": 0.05, "output_hours": 0.05}
    control = forecast(**one_step)
    member = forecast("AMPT-SOIL", ampt_output="u_perturbation", **one_step)
    changed = {name for name in STATE if not np.array_equal(member[name], control[name])}
    assert changed == CONFIGURATIONS["AMPT-SOIL"]
    increment = member["u"][1] - control["u"][1]
    assert np.abs(increment).max() > 0.05
    np.testing.assert_allclose(increment, 180 * member["u_perturbation"][1], atol=5e-6)


@pytest.mark.parametrize("name", list(CONFIGURATIONS)[1:])
def test_the_namelists_are_the_papers(name):
    config = ampt.Config.read(demo_model.paper_settings(name))
    fields = config.sppt.fields if config.scheme == "sppt" else config.fields
    assert {"pp" if field == "p" else field for field in fields} == CONFIGURATIONS[name]
    assert config.initial_soil == (name == "AMPT-SOIL")
    assert {config.field(wind).kappa for wind in "uv"} == {1 if name == "AMPT-UV" else 0.75}
    assert not config.warnings()


def test_the_terrain_is_the_caucasus_and_the_black_sea(one_day):
    height, land = one_day("NOPERT")["hsurf"], one_day("NOPERT")["land"]
    assert not land[0, 0]
    assert land[-1, -1]
    row, column = np.unravel_index(height.argmax(), height.shape)
    assert height.max() > 2000
    assert row < 6 < 12 < column  # south-east of the centre


def test_the_weather_has_a_day_upslope_rain_and_friction(one_day):
    day = one_day("NOPERT")
    land = day["land"] == 1
    over_land = day["t_2m"][:, land].mean(axis=1)
    assert 9 <= over_land.argmax() <= 12  # the sun is highest at 09:20 UTC
    assert over_land.max() - over_land[-1] > 2
    swing = np.ptp(day["t_so"][:, :, land].mean(axis=2), axis=0)
    assert (np.diff(swing[1:6]) < 0).all()
    rain = day["precipitation"][-1]
    row, column = np.unravel_index(rain.argmax(), rain.shape)
    assert rain.max() > 5
    assert day["hsurf"][row + 1, column + 1] > day["hsurf"][row - 1, column - 1] + 500
    assert day["w_so"][-1, 2, row, column] > day["w_so"][0, 2, row, column]
    speed = np.hypot(day["u"][-1], day["v"][-1]).mean(axis=(1, 2))
    assert speed[-1] < 0.8 * speed[-4]


def test_the_reported_shares_follow_from_the_times(one_day):
    log = one_day("AMPT-NOSOIL").log
    lines = re.findall(r"^([a-z_ ,]+): +([\d.]+) s(?: +([\d.]+) %)?", log, re.MULTILINE)
    seconds = {name: float(value) for name, value, _ in lines}
    shares = {name: float(share) for name, _, share in lines if share}
    assert 0 < seconds["ampt_step"] < seconds["time loop"]
    assert seconds["time loop"] + seconds["ampt_init"] <= seconds["whole run"] + 0.002
    for name, whole in (("ampt_step", "time loop"), ("ampt_init", "whole run")):
        assert shares[name] == pytest.approx(100 * seconds[name] / seconds[whole], abs=1)
