"""`due` and `needs` foretell what a step does."""

import numpy as np
import pytest

import ampt
from support import scenarios, weather

TIMES = np.arange(0, 4000, 100.0)


def test_due_on_the_steps_of_the_spin_up_and_of_each_interval():
    fields, due = weather.state(), []
    with weather.perturber("fields = 'u'", "&ampt_field name='u', scaling_interval=3e3 /") as pert:
        for time in TIMES:
            due += [time] * pert.due(time)
            pert.step(time, 100, **fields)
            assert not pert.due(time)
    assert due == [0, 100, 200, 400, 800, 1200, 1600, 2400, 3000, 3600]


@pytest.mark.parametrize("name", scenarios.SCENARIOS)
def test_an_array_that_is_not_needed_may_hold_nan(name, tmp_path):
    if name == "replay":
        scenarios.Forecast("record", tmp_path / "record.nc").run(list(TIMES))
    general, groups = scenarios.SCENARIOS[name]
    general += f", scaling_path = '{tmp_path}/record.nc'" * (name in ("record", "replay"))

    def forecast(poison):
        fields, spared = weather.state(), 0
        fields["u_mask"] = (fields["u"] > 3).astype(float)
        fields["layer_mass"] = fields["p"] / 10
        with weather.perturber(general, groups) as pert:
            for time in TIMES:
                stale = [k for k in fields if poison and not pert.needs(time, k)]
                nans = {k: np.full_like(fields[k], np.nan) for k in stale}
                pert.step(time, 60, **fields | nans)
                spared += len(stale)
            return fields | {k: pert.get(k) for k in scenarios.OUTPUTS[name]}, spared

    (clean, _), (poisoned, spared) = forecast(False), forecast(True)
    assert spared > 10 * len(TIMES)
    assert not weather.differing(clean, poisoned)


@pytest.mark.parametrize(
    ("general", "rates", "expected"),
    [
        ("", "", "t u v p"),
        ("fields = 'u', 'qv'", "", "u qv t p"),
        ("fields = 'u', 'qv'", "u qv", "u_rate qv_rate qv qv_tend t p"),
        ("scheme = 'sppt'", "", "t u v qv t_tend u_tend v_tend qv_tend"),
        ("fields = 'w_so'", "", "w_so land wilting_point field_capacity"),
        ("begin_time = 500", "", ""),
    ],
)
def test_an_ordinary_step_needs_no_more_than_it_uses(general, rates, expected):
    fields = weather.state()
    fields |= {f"{name}_rate": np.zeros_like(fields[name]) for name in rates.split()}
    with weather.perturber(f"scaling_spin_up = F, {general}") as pert:
        pert.step(0, 20, **fields)
        assert {name for name in fields if pert.needs(20, name.upper())} == set(expected.split())


def test_only_the_tendency_whose_scaling_is_due_is_needed():
    groups = "&ampt_field name = 'u', scaling_interval = 500 /"
    with weather.perturber("scaling_spin_up = F", groups) as pert:
        pert.step(0, 20, **weather.state())
        assert [pert.needs(500, f"{name}_tend") for name in "tuv"] == [False, True, False]


def test_a_time_that_the_step_would_refuse_is_due():
    with weather.perturber() as pert:
        pert.step(0, 20, **weather.state())
        assert all(pert.due(time) and pert.needs(time, "t_tend") for time in (np.nan, 1e12))


def test_a_step_does_not_read_what_it_said_it_would_not():
    fields = weather.state()
    with weather.perturber("fields = 'qv', scaling_spin_up = F") as pert:
        pert.step(0, 20, **fields)
        assert not pert.needs(20, "qv_tend")
        with pytest.raises(ampt.AmptError, match="'qv_tend', for which ampt_needs is false"):
            pert.step(20, 20, **fields, qv_rate=np.zeros_like(fields["qv"]))
