"""The pattern is a function of model time alone."""

import numpy as np
import pytest

from ampt import AmptError
from support import weather

FLAT = "&ampt_field name = 'u', vertical_scale = 0, scaling_interval = 1e9 /"


def patterns_at(times, general=""):
    fields, found = weather.state(), {}
    with weather.perturber(f"fields = 'u', {general}", FLAT) as pert:
        for time, later in zip(times, [*times[1:], times[-1] + 1], strict=True):
            increment = weather.increments(pert, fields, time, dt := max(1.0, later - time))["u"]
            found[time] = pert.get("u_pattern")
            if increment.any():
                weather.assert_close(increment, dt * pert.get("u_perturbation"), floor=1e-14)
    return found


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
@pytest.mark.parametrize(
    "times",
    [[0, 7300], [0, 17, 1199, 1200, 2500, 2450, 7300], [-60, 2300, 4600, 7300], [900, 7300]],
)
def test_any_steps_reach_the_same_pattern(times, interpolation):
    general = f"time_interpolation = '{interpolation}'"
    regular = patterns_at(list(range(0, 7301, 100)), general)
    assert np.array_equal(patterns_at(times, general)[7300], regular[7300])


def test_a_held_pattern_changes_at_each_multiple_of_the_interval():
    found = patterns_at([0, 1199.999, 1200, 2399])
    assert np.array_equal(found[0], found[1199.999])
    assert np.array_equal(found[1200], found[2399])
    assert not np.allclose(found[0], found[1200])


def test_a_linear_pattern_passes_through_the_snapshots_without_a_jump():
    times = [0, 300, 1199.99, 1200]
    held, linear = patterns_at(times), patterns_at(times, "time_interpolation = 'linear'")
    assert np.array_equal(linear[0], held[0])
    assert np.array_equal(linear[1200], held[1200])
    assert np.abs(linear[1199.99] - linear[1200]).max() < 1e-4
    between = 0.75 * held[0] + 0.25 * held[1200]
    np.testing.assert_allclose(linear[300], between * linear[300][0, 0] / between[0, 0], atol=1e-5)


def test_a_repeated_time_applies_the_same_perturbation_again():
    fields = weather.state()
    with weather.perturber() as pert:
        pert.step(0.0, 20.0, **weather.copied(fields))
        first, second = (weather.increments(pert, fields, 1200.0) for _ in range(2))
    assert first["t"].any()
    assert not weather.differing(first, second)


def test_nothing_is_perturbed_before_begin_time_and_the_pattern_is_unchanged_by_it():
    fields = weather.state()
    with weather.perturber("fields = 'u', begin_time = 5000", FLAT) as pert:
        assert not weather.increments(pert, fields, 4999.0)["u"].any()
        assert weather.increments(pert, fields, 5000.0)["u"].any()
        assert np.array_equal(pert.get("u_pattern"), patterns_at([0, 5000])[5000])


@pytest.mark.parametrize(("begin_time", "time"), [(0, 1200.0), (3000, 4200.0)])
def test_a_late_first_step_without_a_restart_names_both_remedies(begin_time, time):
    with weather.perturber(f"fields = 'u', begin_time = {begin_time}", FLAT) as pert:
        with pytest.raises(AmptError, match=r"no restart.*restart=.*begin_time"):
            pert.step(time, 20.0, **weather.state())
        assert weather.increments(pert, weather.state(), time - 1)["u"].any()


def test_a_scaling_is_renewed_at_a_multiple_of_its_interval_that_rounds_below():
    fields, scalings = weather.state(), []
    assert 35e3 / weather.config("fields = 'qv'").field("qv").scaling_interval < 15
    with weather.perturber("fields = 'qv'") as pert:
        for time in (0.0, 34900.0, 35000.0, 35100.0):
            fields["qv_tend"] *= 2
            pert.step(time, 100.0, **fields)
            scalings.append(pert.get("qv_scaling").mean())
    assert np.divide(scalings, scalings[0]).tolist() == [1, 2, 4, 4]
