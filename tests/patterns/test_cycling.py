"""Patterns that follow the calendar, and members in pairs."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import ampt
from ampt._patterns.clock import seconds_from_epoch
from support import weather

CALENDAR = "pattern_clock = 'calendar'"
GROUPS = """&ampt_field name = 'deep', length_scale = 12e3, time_scale = 3333 /
            &ampt_field name = 'flat', length_scale = 6e3, vertical_scale = 0, time_scale = 4e4 /"""


def perturber(general, start_date, groups=GROUPS, **arguments):
    general = f"fields = '', patterns = 'deep', 'flat', {general}"
    return weather.perturber(general, groups, start_date=start_date, **arguments)


def patterns(general, start_date, times, **arguments):
    """[time, pattern's points], for both patterns. A time of None is before the first step."""
    found = []
    with perturber(general, start_date, **arguments) as pert:
        for time in times:
            if time is not None:
                pert.step(time, 1.0)
            found.append([pert.get(f"{name}_pattern").ravel() for name in ("deep", "flat")])
    return [np.array(one) for one in zip(*found, strict=True)]


def rms(values):
    return np.sqrt(np.mean(values**2, axis=-1))


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
@pytest.mark.parametrize(
    ("first", "later", "interval"),
    [
        (datetime(2014, 2, 1), 10800, 1200),
        (datetime(2014, 2, 1), 4020, 1200),  # between two snapshots
        (datetime(2023, 12, 31, 23), 7200, 1200),
        (datetime(1999, 12, 31, 22, 50), 7200, 1200),  # the counter wraps
        (datetime(2024, 2, 28, 12), 2 * 86400, 1100),  # it does not divide a day
        (datetime(2014, 2, 1, 0, 0, 7), 3600, 433.3),
    ],
)
def test_two_cycles_agree_at_the_same_valid_time(first, later, interval, interpolation):
    general = f"{CALENDAR}, pattern_interval = {interval}, time_interpolation = '{interpolation}'"
    times = np.arange(0.0, 3000, 130)
    old = patterns(general, first, [0, later, *(later + times)])
    new = patterns(general, first + timedelta(seconds=later), [None, *times])
    for ours, theirs in zip(new, old, strict=True):
        assert rms(ours - theirs[1:]).max() < 0.02
        assert rms(ours).min() > 0.6
    assert rms(new[0][0] - new[0][-1]) > 0.5


def test_other_members_and_the_forecast_s_clock_are_unrelated():
    ours = patterns(CALENDAR, "2014020103", [0])[0]
    assert rms(ours - patterns(CALENDAR, "2014020103", [0], member=2)[0]) > 1.1
    old, new = patterns("", "2014020100", [0, 10800])[0][1], patterns("", "2014020103", [0])[0]
    assert rms(old - new) > 1.1


def test_snapshots_change_on_the_calendar_s_beat():
    deep = patterns(CALENDAR, "2014-02-01T00:07", [0, 779, 780, 1979, 1980])[0]
    assert [bool(change) for change in rms(np.diff(deep, axis=0))] == [False, True, False, True]


def test_a_host_that_asks_what_is_due_follows_the_beat():
    due = []
    with perturber(CALENDAR, "2014-02-01T00:07") as pert:
        for time in np.arange(0.0, 2400, 60):
            if pert.due(time):
                pert.renew(time, 60.0)
                due.append(time)
    assert due == [0, 780, 1980]


def test_a_filter_that_crosses_a_snapshot_begins_anew():
    deep = patterns(CALENDAR, "2014-02-01T00:19:59", [0, 1, 0])[0]
    assert rms(deep[1] - deep[0]) > 0
    assert deep[2].tobytes() == deep[0].tobytes()


def test_each_cycle_s_initial_soil_is_new():
    def added(date):
        with weather.perturber(f"{CALENDAR}, initial_soil = T", start_date=date) as pert:
            return weather.increments(pert, weather.state())["t_so"]

    assert np.abs(added("2014020100") - added("2014020101")).max() > 0.3


@pytest.mark.parametrize("date", ["0001-01-01", "1600-03-01", "1999-12-31T23:59:59", "9999-12-31"])
def test_the_epoch(date):
    moment = datetime.fromisoformat(date)
    expected = (moment - datetime(2000, 1, 1)).total_seconds()
    assert seconds_from_epoch(f"{moment.isoformat()}Z") == expected


def test_the_year_zero_is_a_leap_year():
    start, end = (seconds_from_epoch(f"000{year}-01-01T00:00:00Z") for year in (0, 1))
    assert end - start == 366 * 86400


def test_an_absurd_time_scale_is_refused():
    frozen = "&ampt_field name = 'flat', time_scale = 1e300 /"
    perturber("", weather.DATE, frozen).finalize()
    with pytest.raises(ampt.AmptError, match=r"'flat': time_scale = 1e\+300 .* within 1.5e\+07 s"):
        perturber(CALENDAR, weather.DATE, frozen)


def test_the_log_states_the_early_start(capsys):
    perturber(CALENDAR, weather.DATE, quiet=False).finalize()
    log = capsys.readouterr().out
    assert "started 23 snapshots early" in log
    assert "started 267 snapshots early" in log


@pytest.mark.parametrize("clock", ["forecast", "calendar"])
def test_paired_members_get_opposite_increments(clock):
    def added(member, paired=True):
        general = (
            f"scheme = 'hybrid', fields = 'u', initial_soil = T, pattern_clock = '{clock}', "
            f"paired_members = {paired}, time_interpolation = 'linear'"
        )
        fields = weather.state()
        fields["u"][...] = fields["t_so"][...] = 0
        with weather.perturber(general, member=member) as pert:
            for time in (0.0, 1900.0):
                pert.step(time, 60.0, **fields)
        return np.concatenate([fields["u"].ravel(), fields["t_so"].ravel()])

    members = [added(member) for member in range(5)]
    assert np.array_equal(members[1], -members[2])
    assert np.array_equal(members[3], -members[4])
    assert len({np.abs(values).tobytes() for values in members}) == 3
    assert np.array_equal(members[3], added(3, paired=False))


@pytest.mark.parametrize("setting", [CALENDAR, "paired_members = T"])
def test_a_restart_keeps_the_setting(setting, tmp_path):
    with perturber("", weather.DATE) as pert:
        pert.save(tmp_path / "saved.nc")
    with pytest.raises(ampt.AmptError, match=f"{setting.split()[0]} is .* in the file.$"):
        perturber(setting, weather.DATE, restart=tmp_path / "saved.nc")
    assert "has no effect" in weather.config(f"scheme = 'none', {setting}").warnings()[0]
