"""What a step means and what is due in it, as a running forecast's schedule tells it."""

import pytest

from ampt import AmptError
from ampt._schedule import Occasion
from support import weather


def perturber(general="", **more):
    groups = "&ampt_field name = 'u', scaling_interval = 1000 /"
    return weather.perturber(f"fields = 'u', {general}", groups, **more)


def follow(pert, times, nonzero=lambda time: True, on=None):
    dues, state = [], weather.state(on)
    for time in times:
        dues.append(pert._run.state.schedule.due(time))
        pert.step(time, 100.0, u=state["u"], u_tend=state["u_tend"] * nonzero(time))
    return dues


@pytest.mark.parametrize(
    ("general", "expected"),
    [("", [0, 100, 200, 400, 800, 1000, 2000]), ("scaling_spin_up = F", [0, 1000, 2000])],
)
def test_scalings_are_due_by_interval_and_spin_up_and_patterns_by_snapshot(general, expected):
    dues = follow(perturber(general), range(0, 2600, 100))
    assert [due.time for due in dues if due.scalings] == expected
    assert [(due.time, due.snapshot) for due in dues if due.snapshot is not None] == [
        (1200, 1),
        (2400, 2),
    ]
    assert {due.time for due in dues if due.renews} == {*expected, 1200, 2400}


def test_a_scaling_that_came_out_zero_stays_due():
    dues = follow(perturber("scaling_spin_up = F"), range(0, 900, 100), lambda time: time >= 300)
    assert [due.time for due in dues if due.scalings] == [0, 100, 200, 300]


def test_only_patterns_move_before_begin_time():
    dues = follow(perturber("begin_time = 1500"), range(0, 1700, 100))
    assert [(due.time, due.first) for due in dues if due.renews] == [
        (0, False),
        (1200, False),
        (1500, True),
    ]


def test_asking_changes_nothing():
    pert = perturber()
    follow(pert, [0, 600, 1300])
    schedule = pert._run.state.schedule
    assert schedule.due(9000).snapshot == 7
    assert schedule.due(0).occasion is Occasion.AFTER_FILTER
    with pytest.raises(AmptError, match="runs back"):
        schedule.due(600)
    assert not schedule.due(1400).renews


def occasions(*arguments, **keywords):
    return [due.occasion.name for due in follow(*arguments, **keywords)]


def test_retries_and_filters_are_told_apart():
    assert occasions(perturber(), [0, 100, 0, 100, 200, 150, 300, 0, 100]) == [
        *("COLD_START", "ONWARD", "RETRY", "RETRY", "ONWARD", "RETRY", "ONWARD"),
        *("AFTER_FILTER", "ONWARD"),
    ]


def test_a_restart_and_a_late_nest_are_told_from_a_cold_start(tmp_path):
    parent, path = perturber(), tmp_path / "restart.nc"
    follow(parent, [0, 100])
    parent.save(path)
    assert occasions(perturber(restart=path), [200, 300]) == ["RESTART", "ONWARD"]
    inner = weather.grid(nx=9, ny=7, origin=(5e3, 5e3))
    nest = perturber(on=inner, parent=parent)
    assert occasions(nest, [5000, 5100], on=inner) == ["NEST_START", "ONWARD"]


@pytest.mark.parametrize(
    ("between", "adds_again"),
    [([("renew", 0), ("renew", 20)], True), ([("renew", 20)], False), ([("step", 20)], False)],
)
def test_a_retry_gets_the_initial_soil_again_until_the_host_has_moved_on(between, adds_again):
    pert, state = weather.perturber("fields = '', initial_soil = T"), weather.state()
    for call, time in [("step", 0), *between]:
        getattr(pert, call)(time, 20.0, **state)
    assert weather.increments(pert, state)["t_so"].any() == adds_again
