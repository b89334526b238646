"""When something is due, asked of the schedule alone."""

import pytest

from ampt import AmptError
from ampt._forecast.schedule import Schedule
from ampt._patterns.clock import Clock
from ampt._schemes.initial_soil import InitialSoil
from ampt._settings import Recipe
from support import weather


def schedule_of(general=""):
    config = weather.config(
        f"fields = 'u', {general}", "&ampt_field name = 'u', scaling_interval = 1000 /"
    )
    return Schedule(config, Recipe(config), InitialSoil({}, config), Clock(config.pattern_interval))


def follow(schedule, times, nonzero=lambda time: True):
    dues = []
    for time in times:
        dues.append(due := schedule.due(time))
        schedule.note_renewal(due, [term.name for term in due.terms if nonzero(time)])
        schedule.note_step(time, 100.0, applied=True)
    return dues


@pytest.mark.parametrize(
    ("general", "expected"),
    [("", [0, 100, 200, 400, 800, 1000, 2000]), ("scaling_spin_up = F", [0, 1000, 2000])],
)
def test_scalings_are_due_by_interval_and_spin_up_and_patterns_by_snapshot(general, expected):
    dues = follow(schedule_of(general), range(0, 2600, 100))
    assert [due.time for due in dues if due.terms] == expected
    assert [(due.time, due.snapshot) for due in dues if due.moves] == [(1200, 1), (2400, 2)]
    assert {due.time for due in dues if due.renews} == {*expected, 1200, 2400}


def test_a_scaling_that_came_out_zero_stays_due():
    dues = follow(schedule_of("scaling_spin_up = F"), range(0, 900, 100), lambda time: time >= 300)
    assert [due.time for due in dues if due.terms] == [0, 100, 200, 300]


def test_only_patterns_move_before_begin_time():
    dues = follow(schedule_of("begin_time = 1500"), range(0, 1700, 100))
    assert [(due.time, due.first) for due in dues if due.renews] == [
        (0, False),
        (1200, False),
        (1500, True),
    ]


def test_asking_changes_nothing():
    schedule = schedule_of()
    follow(schedule, [0, 600, 1300])
    assert schedule.due(9000).moves
    assert schedule.due(0).rewinds
    with pytest.raises(AmptError, match="runs back"):
        schedule.due(600)
    assert not schedule.due(1400).renews
