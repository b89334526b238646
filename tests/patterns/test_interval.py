"""A pattern with an interval of its own is that of a forecast with such a pattern_interval."""

import numpy as np
import pytest

from ampt import AmptError
from support import meshes, weather

TIMES = [-700, 0, 500, 1200, 2500, 3600, 4000, 7100, 7300, 30000]
DATE = "2014020101"  # a third of the way through an interval of three hours
WINDS = "fields = 't', 'u', 'v', divergent_share = 0"
SLOW = "&ampt_field name = 'u', 'v', time_scale = 2e4, scaling_min = 1e-4, scaling_max = 1e-4"


def winds(pert, time):
    fields = {name: np.zeros((26, 19, 8)) for name in "tuv"}
    pert.step(time, 100.0, **fields, t_tend=np.ones((26, 19, 8)) * 1e-4)
    return {"u": fields["u"], "v": fields["v"], "pattern": pert.get("u_pattern")}


@pytest.mark.parametrize("interval", [3600, 10800])
@pytest.mark.parametrize("clock", ["forecast", "calendar"])
@pytest.mark.parametrize("interpolation", ["hold", "linear"])
def test_beside_a_faster_pattern_and_through_a_restart(interval, clock, interpolation, tmp_path):
    general = f"{WINDS}, pattern_clock = '{clock}', time_interpolation = '{interpolation}'"
    own = general, f"{SLOW}, interval = {interval} /"
    pert = weather.perturber(*own, start_date=DATE)
    plain = weather.perturber(
        f"{general}, pattern_interval = {interval}", f"{SLOW} /", start_date=DATE
    )
    for time in TIMES:
        if time == 4000:
            pert.save(tmp_path / "restart.nc")
            pert = weather.perturber(*own, start_date=DATE, restart=tmp_path / "restart.nc")
        assert not weather.differing(winds(pert, time), winds(plain, time)), time


def test_nothing_is_due_between_the_snapshots():
    groups = """&ampt_field name = 'a', interval = 2400, time_scale = 1e4 /
        &ampt_field name = 'b', interval = 3600, time_scale = 1e4 /"""
    with weather.perturber("scheme = 'none', patterns = 'a', 'b'", groups) as pert:
        due = []
        for time in range(0, 9000, 600):
            due += [time] * pert.due(time)
            pert.step(time, 600)
        assert due == [0, 2400, 3600, 4800, 7200]
        pert.step(7200, 600)  # a retry may go back as far as the last snapshot
        with pytest.raises(AmptError, match="which began at 7200"):
            pert.step(7199, 600)


def test_a_nest_with_a_later_date_has_its_parents_slow_pattern():
    settings = "scheme = 'none', patterns = 'a'", "&ampt_field name = 'a', interval = 3600 /"
    parent = weather.perturber(*settings)
    grid, later = weather.grid(origin=(0, 0)), "2014-02-01T01:40"
    with weather.perturber(*settings, on=grid, parent=parent, start_date=later) as nest:
        parent.step(0, 60)
        for time in (0, 1100, 1200, 4700, 4800):
            nest.step(time, 60)
            parent.step(time + 6000, 60)
            assert np.abs(nest.get("a_pattern") - parent.get("a_pattern")).max() < 1e-5
    with pytest.raises(AmptError, match="interval of 'a' is absent in the nest, but 3600"):
        weather.perturber(settings[0], on=grid, parent=parent)


GEFS = """&ampt_sppt stddev = 0.27, 0.13, 0.067, 0.027, 0.013, clip = 9, fields = 'u',
    length_scale = 885e3, 1670e3, 3*3000e3, time_scale = 14.9e3, 179e3, 1.79e6, 5.37e6, 21.8e6"""


def test_a_scale_of_a_year_goes_on_from_cycle_to_cycle():
    mesh, general = meshes.lon_lat(6.0), "scheme = 'sppt', pattern_clock = 'calendar'"
    with pytest.raises(AmptError, match=r"give this pattern interval = 1200000\."):
        weather.perturber(general, f"{GEFS} /", on=mesh.columns())

    def pattern(date, times):
        groups = f"{GEFS}, interval = 1200, 10800, 86400, 2*432000 /"
        with weather.perturber(general, groups, on=mesh.columns(), start_date=date) as pert:
            for time in times:
                pert.renew(time, 600)
            return pert.get("sppt_pattern")

    first, next_cycle = pattern("2014020100", (0, 6 * 86400)), pattern("2014020700", (0,))
    assert first.std() > 0.2
    assert np.abs(first - next_cycle).max() < 0.01


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("&ampt_field name = 't', interval = 1800 /", "&ampt_field 't': interval = 1800 must be"),
        ("&ampt_field name = 't', interval = 3 /", "whole multiple of pattern_interval = 1200"),
        ("&ampt_sppt interval = 1e300 /", "&ampt_sppt: interval = 1e"),
        ("&ampt_sppt interval = 1200, 2400 /", "stddev has 1 values and interval has 2"),
        ("&ampt_field name = 'u', interval = 2400 /", "they differ in interval"),
    ],
)
def test_what_is_refused(groups, message):
    with pytest.raises(AmptError, match=message):
        weather.config("divergent_share = 0", groups)


@pytest.mark.parametrize("setting", ["interval = 2400", "shortest_wavelength = 40000"])
def test_a_restart_keeps_it(setting, tmp_path):
    path, groups = tmp_path / "restart.nc", f"&ampt_field name = 't', {setting} /"
    for saved, resumed in (("", groups), (groups, "")):
        weather.perturber("", saved).save(path)
        with pytest.raises(AmptError, match=f"{setting.split()[0]} of 't' is"):
            weather.perturber("", resumed, restart=path)
    weather.perturber().save(path)
    spelt_out = "&ampt_field name = 't', interval = 1200, shortest_wavelength = 12500 /"
    weather.perturber("", spelt_out, restart=path).finalize()
