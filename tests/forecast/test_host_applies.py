"""A host that renews when it is due, and adds the perturbations itself, gets what `step` gives."""

import numpy as np
import pytest

import ampt
from support import weather

DT = 100.0
TIMES = np.arange(0, 4000, DT)
NAMES = ("t", "u")
AMPT = "fields = 't', 'u'"
SPPT = "&ampt_sppt fields = 't', 'u', taper_heights = 0, 15e3, taper_values = 1, 0.2 /"
WINDOW = "&ampt_field name = 'u', window = 9e3, scaling_interval = 1500 /"
CASES = {
    "ampt": (AMPT, WINDOW),
    "sppt": ("scheme = 'sppt'", SPPT),
    "spp": ("scheme = 'none', patterns = 'drag'", ""),
    "late": (f"{AMPT}, scheme = 'hybrid', patterns = 'drag', begin_time = 1450", SPPT),
    "linear": (f"{AMPT}, scheme = 'hybrid', patterns = 'drag', time_interpolation='linear'", SPPT),
    "calendar": (f"{AMPT}, pattern_clock = 'calendar', pattern_interval = 1300", ""),
    "fixed": (AMPT, "&ampt_field name = 't', 'u', scaling_min = 1e-4, scaling_max = 1e-4 /"),
}


class Host:
    """Its physics is idle until `quiet_until`, and damps the state: perturbations feed back."""

    def __init__(self, general, groups, *, applies, quiet_until=0):
        self.settings, self.applies, self.quiet_until = (general, groups), applies, quiet_until
        start = weather.state()
        self.forcing = {name: start[f"{name}_tend"] for name in NAMES}
        self.state = {name: np.zeros_like(start[name]) for name in NAMES}
        self.mask, self.calls = start["u"] > 3, 0

    def run(self, times, *, restart=None, save=None):
        config = weather.config(*self.settings)
        self.wanted = [
            f"{name}_perturbation" for name in NAMES if config.scheme in ("ampt", "hybrid")
        ]
        self.wanted += ["sppt_factor"] * (config.scheme in ("sppt", "hybrid"))
        self.wanted += ["drag_factor"] * len(config.patterns)
        with weather.perturber(*self.settings, restart=restart) as pert:
            self.kept = {f"{name}_factor": pert.get(f"{name}_factor") for name in config.patterns}
            for time in times:
                self.step(pert, time)
            if save:
                pert.save(save)
        return self.state

    def step(self, pert, time):
        size = (time >= self.quiet_until) * (1 + 5 * np.exp(-time / 300))
        drag = self.kept.get("drag_factor", 1) / 3000
        tendencies = {f"{n}_tend": size * (self.forcing[n] - drag * self.state[n]) for n in NAMES}
        for name in NAMES:
            self.state[name] += DT * tendencies[f"{name}_tend"]
        if self.applies:
            self.perturb(pert, time, tendencies)
        else:
            pert.step(time, DT, **self.state, **tendencies, u_mask=self.mask)
            self.kept = {name: pert.get(name) for name in self.wanted if name == "drag_factor"}

    def perturb(self, pert, time, tendencies):
        if pert.due(time):
            needed = {name: v for name, v in tendencies.items() if pert.needs(time, name)}
            pert.renew(time, DT, **needed, u_mask=self.mask)
            self.kept, self.calls = {name: pert.get(name) for name in self.wanted}, self.calls + 1
        for name, mask in zip(NAMES, (True, self.mask), strict=True):
            sppt = mask * (self.kept.get("sppt_factor", 1) - 1) * tendencies[f"{name}_tend"]
            self.state[name] += DT * (self.kept.get(f"{name}_perturbation", 0) + sppt)


def assert_same(found, expected, **unperturbed):
    plain = Host("scheme = 'none'", "", applies=False, **unperturbed).run(TIMES)
    for name in NAMES:
        weather.assert_close(found[name] - plain[name], expected[name] - plain[name])


@pytest.mark.parametrize("quiet_until", [0, 350])
@pytest.mark.parametrize("case", CASES)
def test_the_result_is_that_of_step(case, quiet_until):
    own, ours = (Host(*CASES[case], applies=a, quiet_until=quiet_until) for a in (True, False))
    assert_same(own.run(TIMES), ours.run(TIMES), quiet_until=quiet_until)
    assert own.calls == len(TIMES) if case == "linear" else own.calls < len(TIMES) / 2


@pytest.mark.parametrize("saved", [11, 13, 21])
@pytest.mark.parametrize("case", ["ampt", "late"])
def test_a_restart_at_or_between_renewals_changes_no_bit(case, saved, tmp_path):
    host, whole = Host(*CASES[case], applies=True), Host(*CASES[case], applies=True)
    host.run(TIMES[:saved], save=tmp_path / "r.nc")
    assert not weather.differing(
        host.run(TIMES[saved:], restart=tmp_path / "r.nc"), whole.run(TIMES)
    )


def test_a_digital_filter_leaves_no_trace():
    host, expected = (
        Host(*CASES["late"], applies=True),
        Host(*CASES["late"], applies=True).run(TIMES),
    )

    def with_filter():
        yield from TIMES[:20]
        for values in host.state.values():
            values[...] = 0
        host.kept.pop("drag_factor")
        yield from TIMES

    assert not weather.differing(host.run(with_filter()), expected)


def test_a_control_that_only_renews_records_up_to_the_end_of_its_run(tmp_path):
    def host(mode, applies):
        general = f"{AMPT}, scaling_mode = '{mode}', scaling_path = '{tmp_path}/{applies}.nc'"
        return Host(general, WINDOW, applies=applies)

    control = host("record", True)
    control.run(TIMES[:21], save=tmp_path / "r.nc")
    control.run(TIMES[21:], restart=tmp_path / "r.nc")
    host("record", False).run(TIMES)
    assert_same(host("replay", True).run(TIMES), host("replay", False).run(TIMES))
    with pytest.raises(ampt.AmptError, match=r"ampt_renew: .* ends at time = 4500"):
        host("replay", True).run(np.arange(0, 4600, DT))


def test_renew_changes_no_array_and_warns_that_pressure_is_left_out(capsys):
    fields = weather.state()
    with weather.perturber("fields = 't', 'p', 'qv'", quiet=False) as pert:
        pert.renew(0, DT, **fields)
    assert not weather.differing(fields, weather.state())
    log = capsys.readouterr().out
    assert "warning: ampt_renew does not perturb pressure" in log
    assert "the limits are the host's to apply: qv" in log
    assert "ignored" not in log
    assert "no point was perturbed" not in log


def test_the_log_has_the_increments_if_no_step_is_left_to_the_host(capsys):
    def increments(renews, steps):
        fields = weather.state()
        with weather.perturber("fields = 'u', pattern_interval = 400", quiet=False) as pert:
            for time in range(0, 1400, 20):
                due = pert.due(time)
                if due and renews:
                    pert.renew(time, 20, **fields)
                if steps(time, due):
                    pert.step(time, 20, **fields)
        return [line for line in capsys.readouterr().out.splitlines() if "net input" in line]

    plain = increments(False, lambda time, due: True)
    assert len(plain) == 1
    assert increments(True, lambda time, due: True) == plain
    assert not increments(True, lambda time, due: due)
    assert not increments(True, lambda time, due: time > 0)
    assert not increments(True, lambda time, due: time < 1000)


@pytest.mark.parametrize("names", ["'u'", "'t_so', 'w_so'"])
def test_renewing_before_each_call_of_step_keeps_the_initial_soil(names):
    """The times are those of two stages, further steps, and a digital filter's return."""
    settings, fields = f"fields = {names}, initial_soil = T", weather.state()
    with weather.perturber(settings) as pert, weather.perturber(settings) as other:
        for time in (0, 0, 20, 40, 0, 20):
            pert.renew(time, 20, **fields)
            added = [weather.increments(p, fields, time) for p in (pert, other)]
            assert not weather.differing(*added)
            assert (np.abs(added[0]["t_so"]).max() > 0.5) == (time == 0)


def test_the_initial_soil_takes_one_call_of_step():
    settings, fields = "fields = 't_so', initial_soil = T", weather.state()
    with weather.perturber(settings) as pert, weather.perturber(settings) as other:
        pert.renew(0, DT, **fields)
        assert pert.due(20)
        with pytest.raises(
            ampt.AmptError, match=r"ampt_renew: .*initial perturbation.*call ampt_step"
        ):
            pert.renew(20, DT, **fields)
        assert not weather.differing(*(weather.increments(p, fields) for p in (pert, other)))
        pert.renew(20, 20, t_so_tend=fields["t_so_tend"], land=fields["land"])
        added = weather.increments(other, fields, 20)["t_so"]
        weather.assert_close(20 * pert.get("t_so_perturbation"), added)


@pytest.mark.parametrize(
    ("passed", "message"),
    [(["t_tend"], "'u_tend' is missing"), (["t_tend", "u_tend", "u_maks"], "mean 'u_mask'")],
)
def test_renew_refuses_what_would_change_the_scaling(passed, message):
    tendency = weather.state()["t_tend"]
    with weather.perturber(AMPT) as pert, pytest.raises(ampt.AmptError, match=message):
        pert.renew(0, DT, **dict.fromkeys(passed, tendency))


def test_get_gives_an_array_of_the_caller_s_own():
    with weather.perturber(AMPT) as pert:
        pert.renew(0, DT, **weather.state())
        pert.get("t_perturbation")[...] = 0
        assert pert.get("t_perturbation").all()


@pytest.mark.parametrize("layers", [3, 4])
def test_the_soil_keeps_its_layers_while_no_array_shows_them(layers):
    land, tendency = np.ones((26, 19)), np.full((26, 19, layers), 2e-4)
    with weather.perturber("fields = 't_so', begin_time = 700") as pert:
        for time in range(0, 2700, 100):
            needed = {"t_so_tend": tendency} if pert.needs(time, "t_so_tend") else {}
            pert.renew(time, 100.0, land=land, **needed)
            filled = np.full(tendency.shape, np.nan)
            pert._fill("t_so_scaling", filled)  # as a compiled host gets it
            for scaling in (filled, pert.get("t_so_scaling")):
                assert scaling.max() == scaling.min() == pytest.approx(2e-4 * (time >= 700))
            assert pert.get("t_so_perturbation").any() == (time >= 700)


@pytest.mark.parametrize(
    ("calls", "is_left_to_host"),
    [
        (lambda time: ["renew", "step"], False),
        (lambda time: ["renew"] if time < 600 else ["renew", "step"], False),
        (lambda time: ["renew", "step"] * (time == 0 or time >= 600), False),
        (lambda time: ["renew"], True),
        (lambda time: ["renew", "step"] * (time != 900), True),
        (lambda time: ["step"] if time < 1200 else ["renew"], True),
    ],
)
def test_the_log_leaves_limits_to_the_host_only_if_a_step_is_left_out(
    calls, is_left_to_host, capsys
):
    fields = weather.state()
    with weather.perturber("fields = 't', 'p', 'qv', begin_time = 600", quiet=False) as pert:
        for time in range(0, 1500, 300):
            for call in calls(time):
                getattr(pert, call)(time, 300.0, **fields)
    log = capsys.readouterr().out
    assert ("the limits are the host's to apply: qv" in log) == is_left_to_host
    assert ("does not perturb pressure" in log) == is_left_to_host
