"""What must hold for any state, any size of tendency and any precision."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from support import weather
from support.weather import THICKNESS, saturation

GRID = weather.grid(21, 6, 25e3, 25e3)
FLAT = " ".join(f"&ampt_field name = '{name}', vertical_scale = 0 /" for name in ("t", "qv"))

seeds = st.integers(0, 2**32)
dtypes = st.sampled_from([np.float32, np.float64])
steps = st.floats(-2, 9).map(lambda exponent: 10.0**exponent)


def stepped(general, fields, name, dt, by_rate, groups=""):
    """The field after a step, whether ampt adds the increment or the host does."""
    passed = weather.copied(fields)
    if by_rate:
        passed[f"{name}_rate"] = np.zeros_like(fields[name])
    with weather.perturber(general, groups, on=GRID) as pert:
        pert.step(0.0, dt, **passed)
    if by_rate:
        return (fields[name] + dt * passed[f"{name}_rate"].astype(float)).astype(fields[name].dtype)
    return passed[name]


@given(seeds, dtypes, steps, st.booleans(), st.sampled_from(["ampt", "sppt", "hybrid"]))
def test_humidity_stays_in_its_range(seed, dtype, dt, by_rate, scheme):
    fields = weather.state(GRID, seed, dtype)
    fields["qv"][0], fields["qv"][1] = 0, -1e-6
    general = f"scheme = '{scheme}', fields = 't','qv', seed = {seed}"
    qv = stepped(general, fields, "qv", dt, by_rate, FLAT)
    assert np.any(qv != fields["qv"])
    assert np.all(qv >= np.minimum(fields["qv"], 0))
    if scheme == "ampt":
        qv_sat = saturation(fields["t"].astype(float), fields["p"].astype(float))
        assert np.all(qv <= np.maximum(fields["qv"], qv_sat))


@given(seeds, dtypes, steps, st.booleans(), st.booleans())
def test_soil_water_stays_in_its_range_or_is_left_alone(seed, dtype, dt, by_rate, initial):
    fields = weather.state(GRID, seed, dtype)
    fields["wilting_point"][-1], fields["field_capacity"][-1] = 0, 1e-10  # rock
    fields["wilting_point"][-2] = 0
    general = f"fields = 'w_so', seed = {seed}, initial_soil = {initial}"
    water = stepped(general, fields, "w_so", dt + 20, by_rate)
    driest, wettest = (
        fields[k][:, :, None] * THICKNESS for k in ("wilting_point", "field_capacity")
    )
    was_inside = (fields["w_so"] >= driest) & (fields["w_so"] <= wettest)
    assert np.any(water != fields["w_so"])
    assert np.all(
        np.where(was_inside, (water >= driest) & (water <= wettest), water == fields["w_so"])
    )


@given(seeds, steps)
def test_the_humidity_cut_adds_no_bias(seed, dt):
    """The mirror image of a pattern is as likely as itself, and gets the opposite increment."""
    fields, rates = weather.state(GRID, seed), []
    fields["qv_tend"][::2] = 0  # elsewhere the longest steps leave no room for any increment
    for sign in (1, -1):
        with weather.perturber(f"fields = 't','qv', seed = {seed}", FLAT, on=GRID) as pert:
            pert._run.state.patterns["qv"].patches[0] *= sign
            rates.append(np.zeros_like(fields["qv"]))
            pert.step(0.0, dt, **weather.copied(fields), qv_rate=rates[-1])
    assert rates[0].any()
    assert np.array_equal(rates[0], -rates[1])


@given(seeds, dtypes, st.sampled_from(["ampt", "hybrid"]), st.booleans(), st.booleans())
def test_a_zero_perturbation_changes_no_bit(seed, dtype, scheme, by_kappa, limiter):
    fields = weather.state(GRID, seed, dtype)
    fields["qv"][::2] *= 3  # supersaturated
    fields["w_so"][::2] *= 3  # soaked
    fields["u"][0], fields["qv"][1], fields["qv"][3], fields["w_so"][-2] = -0.0, -0.0, -1e-7, -0.0
    kappa = "kappa = 0" if by_kappa else ""
    names = ("t", "u", "v", "qv", "t_so", "w_so")
    groups = [f"&ampt_field name = '{name}', vertical_scale = 0, {kappa} /" for name in names]
    groups.append("&ampt_sppt stddev = 0 /" if by_kappa else "")
    for name in () if by_kappa else names:
        fields[f"{name}_tend"] *= 0
    after = weather.copied(fields)
    general = f"scheme = '{scheme}', {weather.EVERYTHING}, saturation_limiter = {limiter}"
    with weather.perturber(general, " ".join(groups), on=GRID) as pert:
        pert.step(0.0, 20.0, **after)
        pert.step(20.0, 20.0, **after)
    assert not weather.differing(fields, after)
