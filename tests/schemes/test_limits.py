"""Bounds and the limits of humidity and soil water, in a host that integrates its tendencies."""

import numpy as np
import pytest

from support import plain, weather
from support.weather import THICKNESS, assert_close, increments, saturation

GRID = weather.grid(13, 9, 25e3, 25e3)
STEPS = 25
SCHEMES = ("ampt", "sppt", "hybrid")
ROUTES = ("state", "rate", "rate is the tendency", "rate and processes")
# No number here is exact in binary. `qr` has its lower bound by default.
BOUNDS = {"qr": (0, np.inf), "cover": (0.1, 0.9), "u": (-np.inf, 12.3), "t_so": (277.1, 283.3)}
GROUPS = """
&ampt_field name = 'cover', lower_bound = 0.1, upper_bound = 0.9 /
&ampt_field name = 'u', upper_bound = 12.3 /
&ampt_field name = 't_so', lower_bound = 277.1, upper_bound = 283.3 /
&ampt_sppt fields = 'qv', 'qr', 'cover', 'u', length_scale = 100e3, clip = 1, stddev = 0.7 /"""


class Host:
    """Its physics takes each point part of the way to a limit, all the way, or nowhere."""

    def __init__(self, scheme, route, dtype, seed):
        self.route, self.real, self.random = route, dtype, np.random.default_rng(seed)
        self.fields = weather.state(GRID, seed, dtype)
        air = self.fields["t"].shape
        traces = 10 ** self.random.uniform(-45, -2, air)
        self.fields["qr"] = np.where(self.random.random(air) < 0.7, traces, 0).astype(dtype)
        self.fields["cover"] = self.random.uniform(0, 1, air).astype(dtype)
        self.names = ["qv", "qr", "cover", "u"] + ["t_so", "w_so"] * (scheme != "sppt")
        wide = {name: values.astype(float) for name, values in self.fields.items()}
        self.qv_sat = saturation(wide["t"], wide["p"])
        soil = [wide[name][:, :, None] * THICKNESS for name in ("wilting_point", "field_capacity")]
        moistest = self.qv_sat if scheme == "ampt" else np.inf
        self.limits = BOUNDS | {"qv": (0, moistest), "w_so": soil}

    def physics(self, name, dt):
        state = self.fields[name].astype(float)
        lower, upper = self.limits[name]
        ends = {"qv": (0, self.qv_sat), "qr": (0, 1e-3), "u": (-5, upper)}.get(name, (lower, upper))
        target = np.where(self.random.random(state.shape) < 0.7, *ends)
        share = self.random.choice([0, 1e-7, 0.3, 0.7, 0.999, 1], state.shape)
        return (share * (target - state) / dt).astype(self.real)

    def step(self, pert, time, dt):
        """Returns, for each field, pairs of what it would be without ampt and what it is with."""
        passed = {name: self.fields[name] for name in self.fields if "_tend" not in name}
        tendencies, before = {}, weather.copied(passed)
        for name in self.names:
            net = self.physics(name, dt)
            parts = {f"{name}_tend": net}
            if self.route == "rate and processes" and "_so" not in name:  # they cancel in part
                parts = {f"{name}_tend_rad": 3 * net, f"{name}_tend_turb": -2 * net}
            tendencies[name] = sum(parts.values())
            passed |= parts
            if self.route != "state":
                is_shared = self.route == "rate is the tendency"
                passed[f"{name}_rate"] = net if is_shared else np.zeros_like(net)
        pert.step(time, dt, **passed)

        pairs, dt = {}, self.real(dt)
        for name, tendency in tendencies.items():
            state = before[name]
            if self.route == "state":
                pairs[name] = [(state, passed[name].copy())]
                self.fields[name] += dt * tendency
                continue
            rate, drifted = passed[f"{name}_rate"], state + dt * tendency
            if self.route == "rate is the tendency":
                pairs[name] = [(drifted, state + dt * rate)]
            else:
                sums = (drifted + dt * rate, state + dt * (tendency + rate))
                pairs[name] = [(state, state + dt * rate), *((drifted, total) for total in sums)]
            self.fields[name][...] = pairs[name][-1][1]
        return pairs


def settings_of(scheme, route):
    general = f"scheme = '{scheme}', fields = 'qv','qr','cover','u','t_so','w_so'"
    general += ", vertical_mapping = 'level'"
    return general + ", processes = 'rad','turb'" * (route == "rate and processes")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_no_step_takes_a_point_past_a_limit_or_further_out(scheme, route, dtype):
    host = Host(scheme, route, dtype, seed=len(scheme + route))
    time, moved = 0.0, dict.fromkeys(host.names, 0)
    with weather.perturber(settings_of(scheme, route), GROUPS, on=GRID) as pert:
        for dt in host.random.choice([0.37, 7.3, 20.0, 333.3], STEPS).tolist():
            for name, pairs in host.step(pert, time, dt).items():
                lower, upper = host.limits[name]
                for without, found in pairs:
                    assert found.dtype == dtype
                    without, found = without.astype(float), found.astype(float)
                    assert np.all(found >= np.minimum(without, lower)), (name, time)
                    assert np.all(found <= np.maximum(without, upper)), (name, time)
                moved[name] += np.mean(found != without) / STEPS
            time += dt
    assert min(moved.values()) > 0.1


def plain_increment(name, host, state, drifted, ampt, sppt):
    lower, upper = host.limits[name]
    if name == "w_so":
        down, up = plain.leeway([state, drifted], lower, upper)
        is_inside = (state >= lower * (1 - 1e-14)) & (state <= upper * (1 + 1e-14))
        return np.where(is_inside, np.clip(ampt, -down, up), 0)
    if name == "qv":
        ampt = plain.humidity_cut(
            plain.humidity_cut(ampt, state, host.qv_sat), drifted, host.qv_sat
        )
        return np.maximum(ampt + sppt, -plain.leeway([state, drifted], 0, np.inf)[0])
    return plain.bounded(ampt, sppt, [state, drifted], lower, upper)


@pytest.mark.parametrize("route", ["state", "rate"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_limits_cut_no_more_than_the_plain_formulas(scheme, route):
    host, dt = Host(scheme, route, np.float64, seed=7), 60.0
    taper, cut = np.clip((20e3 - GRID.levels) / 4e3, 0, 1), set()
    with weather.perturber(settings_of(scheme, route), GROUPS, on=GRID) as pert:
        for step in range(STEPS):
            tendencies = {name: host.physics(name, dt) for name in host.names}
            passed = host.fields | {f"{name}_tend": values for name, values in tendencies.items()}
            if route == "rate":
                passed |= {f"{name}_rate": 0 * values for name, values in tendencies.items()}
            changes = increments(pert, passed, step * dt, dt)
            for name, tendency in tendencies.items():
                state, ampt, sppt = host.fields[name], 0 * tendency, 0
                if scheme != "sppt":
                    ampt = dt * pert.get(f"{name}_perturbation")
                if scheme != "ampt" and not name.endswith("_so"):
                    sppt = dt * pert.get("sppt_pattern")[:, :, None] * taper * tendency
                drifted = state + dt * tendency * (route == "rate")
                expected = plain_increment(name, host, state, drifted, ampt, sppt)
                found = dt * changes[f"{name}_rate"] if route == "rate" else changes[name]
                assert_close(found, expected, rtol=1e-9, floor=1e-12 * np.abs(state).max())
                cut |= {name} if np.any(expected != ampt + sppt) else set()
                state += found + dt * tendency
    assert cut == set(host.names)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_rain_in_a_tenth_of_the_points_is_never_negative_and_a_cut_leaves_no_residue(dtype):
    rains = np.random.default_rng(0).random((GRID.nx, GRID.ny, len(GRID.levels))) < 0.1
    qr = (1e-3 * rains).astype(dtype)
    with weather.perturber("fields = 'qr'", on=GRID) as pert:
        pert.step(0.0, 1e9, qr=qr, qr_tend=(1e-6 * rains).astype(dtype))
    assert not qr[~rains].any()
    assert set(qr[rains]) == {0, dtype(2e-3)}


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("by_rate", [False, True])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_bounds_out_of_reach_and_true_masks_change_no_bit(scheme, by_rate, dtype):
    fields, names = weather.state(dtype=dtype), ("t", "u", "v", "p", "qv", "t_so", "w_so")
    fields |= {f"{name}_rate": np.zeros_like(fields[name]) for name in names if by_rate}
    masks = {f"{name}_mask": np.ones(fields[name].shape, bool) for name in names}
    general = f"scheme = '{scheme}', {weather.EVERYTHING}, initial_soil = T"
    far = f"&ampt_field name = {str(names)[1:-1]}, lower_bound = -1e6, upper_bound = 1e6 /"
    results = []
    for groups, more in [("", {}), (far, {}), ("", masks)]:
        results.append(weather.copied(fields))
        with weather.perturber(general, groups) as pert:
            pert.step(0.0, 33.3, **results[-1], **more)
    assert weather.differing(fields, results[0])
    assert not weather.differing(results[0], results[1])
    assert not weather.differing(results[0], results[2])


@pytest.mark.parametrize("order", "FC")
@pytest.mark.parametrize("scheme", ["ampt", "hybrid"])
def test_pressure_follows_the_cut_temperature_and_keeps_its_own_bounds(scheme, order):
    fields = {name: values.copy(order) for name, values in weather.state().items()}
    groups = """&ampt_field name = 't', lower_bound = 215, upper_bound = 290 /
    &ampt_field name = 'p', upper_bound = 99900 /"""
    with weather.perturber(f"scheme = '{scheme}', fields = 't','p'", groups) as pert:
        found = increments(pert, fields, dt=3000.0)
        wanted = 3000 * pert.get("t_perturbation")
    warming = plain.bounded(wanted, 0, [fields["t"]], 215, 290)
    free = plain.pressure_increment(warming, fields["t"], fields["p"], weather.LEVELS)
    expected = plain.bounded(free, 0, [fields["p"]], -np.inf, 99900)
    assert np.any(warming != wanted)
    assert np.any((expected != free) & (expected != 0))
    assert_close(found["p"], expected, floor=1e-8)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("reference", [300.0, 1e4])
def test_a_bound_is_on_the_full_value_of_a_deviation(reference, dtype):
    fields = weather.state(dtype=dtype)
    passed = {"theta_ref": np.full_like(fields["t"], reference), "theta_tend": fields["t_tend"]}
    passed["theta"] = fields["theta"] - passed["theta_ref"]
    before = passed["theta"].astype(float) + reference
    bounds = "&ampt_field name = 'theta', lower_bound = 290.1, upper_bound = 400.1 /"
    with weather.perturber("fields = 'theta'", bounds) as pert:
        pert.step(0.0, 1e7, **passed)
        expected = plain.bounded(1e7 * pert.get("theta_perturbation"), 0, [before], 290.1, 400.1)
    after = passed["theta"].astype(float) + reference
    assert np.all((after >= np.minimum(before, 290.1)) & (after <= np.maximum(before, 400.1)))
    assert_close(after - before, expected, floor=4 * np.finfo(dtype).eps * reference + 1e-9)


def test_bounds_come_on_top_of_the_limits_of_humidity_and_soil_water():
    fields, dt = weather.state(), 60e3
    groups = """&ampt_field name = 'qv', lower_bound = 1e-5, upper_bound = 5e-3 /
    &ampt_field name = 'w_so', upper_bound = 0.015 /"""
    with weather.perturber("fields = 'qv','w_so'", groups) as pert:
        found = increments(pert, fields, dt=dt)
        moistening, wetting = (dt * pert.get(f"{name}_perturbation") for name in ("qv", "w_so"))
    moistening = plain.humidity_cut(moistening, fields["qv"], saturation(fields["t"], fields["p"]))
    assert_close(found["qv"], plain.bounded(moistening, 0, [fields["qv"]], 1e-5, 5e-3), floor=1e-15)
    wetting = plain.bounded(wetting, 0, [fields["w_so"]], -np.inf, 0.015)
    assert_close(found["w_so"], plain.soil_water_limit(wetting, fields, THICKNESS), floor=1e-14)
