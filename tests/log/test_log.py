"""The log."""

import io
import re
import sys

import numpy as np
import pytest

import ampt
from support import plain, weather
from support.hosts import damped_wind


@pytest.fixture
def log_of(capsys):
    def run(general="", fields=None, times=(0.0, 20.0), dt=20.0, save=None, **more):
        with weather.perturber(general, **{"quiet": False, **more}) as pert:
            for time in times:
                pert.step(time, dt, **weather.copied(fields or weather.state()))
            if save:
                pert.save(save)
        return capsys.readouterr().out

    return run


def test_it_tells_the_settings_the_patterns_and_the_times(log_of):
    log = log_of(weather.EVERYTHING)
    namelist = "\n".join(re.findall(r"^ampt:   (.*)", log, re.MULTILINE))
    assert ampt.Config.parse(namelist) == weather.config(weather.EVERYTHING, quiet=False)
    assert "cold start" in log
    assert re.search(r"pattern t: grid 54 x 54 x 90 on 1 x 1 ranks, fingerprint [0-9a-f]{8}", log)
    assert re.search(r"2 steps.*patterns [\d.]+, scaling [\d.]+, increments [\d.]+", log)
    assert log.count("theta_tend_rad") == 1
    assert "warning" not in log


def test_quiet_is_silent(log_of):
    assert log_of(quiet=True) == ""


def test_fingerprints_tell_members_apart(log_of):
    first, again, second = (re.findall(r"fingerprint (\w+)", log_of(member=m)) for m in (1, 1, 2))
    assert first == again
    assert len({*first, *second}) == 6


def test_a_warm_start_is_told_and_an_old_file_is_doubted(log_of, tmp_path):
    log_of(save=tmp_path / "r.nc")
    log = log_of(times=[40.0], restart=tmp_path / "r.nc")
    assert f"warm start from {tmp_path}/r.nc, saved after the step at time = 20" in log
    assert "warning" not in log
    assert "Is it the newest?" in log_of(times=[7200.0], restart=tmp_path / "r.nc")


def test_typical_increment_and_limited_share_are_those_of_the_step(capsys):
    grid = weather.grid(120, 90)
    fields = weather.state(grid)
    with weather.perturber("fields = 'u','qv'", on=grid, quiet=False) as pert:
        found, wanted = (
            weather.increments(pert, fields, dt=900.0),
            900 * pert.get("qv_perturbation"),
        )
    cut = plain.humidity_cut(wanted, fields["qv"], weather.saturation(fields["t"], fields["p"]))
    log = capsys.readouterr().out
    size = float(re.search(r"u: typical increment (\S+) m/s", log)[1])
    assert size == pytest.approx(np.sqrt(np.mean(found["u"] ** 2)), rel=0.05)
    share = float(re.search(r"qv: .*, (\S+) % of points limited", log)[1])
    assert share == pytest.approx(100 * np.mean(cut != wanted), rel=0.15)


def test_the_initial_soil_does_not_count_as_typical(log_of):
    sizes = [
        re.search(
            r"t_so: typical increment (\S+)", log_of(f"fields = 't_so', initial_soil = {on}")
        )[1]
        for on in "TF"
    ]
    assert sizes[0] == sizes[1]


def test_increments_that_real32_loses_are_told_unless_they_go_to_a_rate(log_of):
    fields = weather.state(dtype=np.float32)
    assert "Pass 't_rate'" in log_of(fields=fields)
    assert "Pass 't_rate'" not in log_of(fields=fields | {"t_rate": 0 * fields["t"]})


@pytest.mark.parametrize(
    ("name", "change", "warning"),
    [
        ("qv", lambda qv: 1e5 * qv + 1, "in kg/kg"),
        ("w_so", lambda w: w / weather.THICKNESS, "volume fractions"),
        ("t_tend", lambda tendency: 9e4 * tendency, "weighted by mass"),
        ("land", lambda land: 2.0 - (land >= 0.5), "XLAND"),
    ],
)
def test_doubtful_fields_draw_one_warning_which_the_end_repeats(log_of, name, change, warning):
    fields = weather.state()
    fields[name] = change(fields[name])
    run, end = log_of(weather.EVERYTHING, fields, times=(0.0, 1200.0)).split("2 steps.")
    assert run.count(warning) == end.count(warning) == 1


def test_a_grid_in_kilometres_draws_warnings(log_of):
    log = log_of(times=(), on=weather.grid(dx=2.2, dy=2.2, levels=weather.LEVELS / 1000))
    assert "Are dx and dy in metres?" in log
    assert "the levels span 18.98 m" in log


def test_a_closed_standard_output_does_not_stop_the_run(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    sys.stdout.close()
    with weather.perturber(quiet=False) as pert:
        assert weather.increments(pert, weather.state())["t"].any()


def test_a_control_that_recorded_nothing_says_so(log_of, tmp_path):
    general = f"begin_time = 600, scaling_mode = 'record', scaling_path = '{tmp_path}/s.nc'"
    assert "s.nc was not written" in log_of(general, times=(0.0,))


def test_stages_are_no_steps_and_a_short_first_step_is_not_typical(capsys):
    fields, added = weather.state(), []
    with weather.perturber("fields = 'u', scaling_spin_up = F", quiet=False) as pert:
        for time, dt in [(0.0, 0.1), *((0.1 + 10 * n, 10.0) for n in range(49))]:
            for _ in range(3):
                fields["u_rate"] = np.zeros_like(fields["u"])
                pert.step(time, dt, **fields)
            added.append(dt * fields["u_rate"])
    log = capsys.readouterr().out
    assert "ampt: 50 steps." in log
    size = float(re.search(r"u: typical increment (\S+)", log)[1])
    assert size == pytest.approx(np.sqrt(np.mean(np.square(added))), rel=0.1)


@pytest.mark.parametrize(
    ("general", "warning"),
    [("", "scaling of 'v' stayed zero"), ("scheme = 'sppt'", "SPPT added nothing to 'v'")],
)
def test_a_tendency_that_stays_zero_draws_a_warning(log_of, general, warning):
    fields = weather.state()
    fields["v_tend"][...] = 0
    assert log_of(general, fields).count("warning") == log_of(general, fields).count(warning) == 1


@pytest.mark.parametrize("member", [1, 2, 3])
@pytest.mark.parametrize(
    ("kappa", "growth", "feeds"), [(1.5, 0, True), (0.75, 0, False), (0.75, 7, False)]
)
def test_a_scaling_that_feeds_on_itself_is_told_from_a_storm(capsys, member, kappa, growth, feeds):
    grid = weather.grid(24, 24, 8e3, 8e3, [20.0, 3000.0])
    x = np.arange(24.0)
    storm = 1e-4 * np.exp(-((x[:, None] - 12) ** 2 + (x - 9) ** 2) / 40)[:, :, None]

    def forcing(time):
        return storm * np.exp(growth * np.clip(time / 43200 - 1, 0, 1)) * np.cos(time / 1500)

    groups, log, wind = f"&ampt_field name = 'u', kappa = {kappa} /", "", None
    with weather.perturber("fields = 'u'", groups, on=grid, quiet=False, member=member) as pert:
        for u in damped_wind(pert, grid, 48, forcing):
            if "feeds on itself" in (log := capsys.readouterr().out):
                wind = np.abs(u).max()
                break
    assert (wind is not None) == feeds
    if feeds:
        assert wind < 5
        assert re.search(r"'u' feeds.*kappa.*scaling_max.*replay", log)


def test_the_net_input_is_what_the_host_has_gained(capsys):
    """On a domain of one scale, where the pattern has a mean of its own."""
    fields = weather.state()
    start = fields["u"].copy()
    with weather.perturber("fields = 'u'", quiet=False) as pert:
        for step in range(240):
            tendency = fields["u_tend"] * (1 + 9 * np.exp(-step / 10))
            pert.step(30.0 * step, 30.0, u=fields["u"], u_tend=tendency)
    told = float(re.search(r"u: .*net input (\S+) m/s", capsys.readouterr().out)[1])
    assert told == pytest.approx((fields["u"] - start).mean(), rel=0.05)


def test_a_warm_start_tells_a_renewal_from_a_step(tmp_path, capsys):
    pert = weather.perturber()
    pert.renew(0.0, 20.0, **weather.state())
    pert.save(tmp_path / "r.nc")
    weather.perturber(quiet=False, restart=tmp_path / "r.nc").finalize()
    assert "saved after its last renewal at time = 0" in capsys.readouterr().out
