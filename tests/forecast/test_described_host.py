"""What the group &ampt_host changes, through the bridge's own way in."""

import numpy as np
import pytest

import ampt
from ampt._bridge.settings import settings_reader
from ampt._forecast import Arguments
from ampt._settings.host import read_host
from support import weather

OFFERS = "name = 'Model', fields = 'theta', 'u', 'v', 't_so', patterns = 'drag', processes = 'rad'"
DT = 300.0


def started(host, general="", groups="", *, restart=None, date=weather.DATE):
    described = read_host(f"&ampt_host {host} /")
    read = settings_reader(None, f"&ampt quiet = T, {general} / {groups}".encode(), described)
    path = restart and str(restart)
    given = Arguments(None, weather.grid(), 1, date, path, read, None, described)
    return ampt.Perturber._from_host(None, lambda: given)


def changed(pert, time=0.0):
    return {k for k, v in weather.increments(pert, weather.state(), time, DT).items() if v.any()}


@pytest.mark.parametrize(
    ("host", "expected"),
    [
        (OFFERS, {"theta", "u", "v"}),
        ("fields = 't', 'theta', 'u', 'v'", {"t", "u", "v"}),
        ("fields = 'theta', 'u', 'v', 'p'", {"theta", "u", "v", "p"}),
        ("name = 'Model'", {"t", "u", "v", "p"}),
    ],
)
def test_the_default_fields_follow_the_host(host, expected):
    assert changed(started(host)) == expected


def test_sppt_takes_the_hosts_temperature_without_a_warning():
    host = read_host("&ampt_host fields = 'theta', 'u', 'v', 'qv' /")
    config = settings_reader(None, b"&ampt scheme = 'sppt' /", host)()
    assert config.sppt.fields == ("theta", "u", "v", "qv")
    assert config.warnings() == []


def test_a_restart_file_that_had_pressure_by_default_goes_on_without(tmp_path):
    earlier = weather.perturber()
    changed(earlier)
    earlier.save(tmp_path / "restart.nc")
    later = started("fields = 't', 'u', 'v'", restart=tmp_path / "restart.nc")
    expected, found = (weather.increments(p, weather.state(), DT, DT) for p in (earlier, later))
    assert weather.differing(expected, found) == ["p"]


@pytest.mark.parametrize(
    ("general", "groups", "message"),
    [
        (
            "fields = 'theta', 'p'",
            "",
            "Model does not offer the field 'p'.* It offers 'theta', 'u'",
        ),
        ("scheme = 'sppt'", "", "the field 'qv'"),
        ("initial_soil = T", "", "the field 'w_so'.* It's frozen.$"),
        ("", "&ampt_field name = 'w', initial_amplitude = 1 /", "the field 'w'"),
        ("fields = 'qc', scaling_mode = 'record', scaling_path = 's.nc'", "", "the field 'qc'"),
        ("", "&ampt_field name = 't', kappa = 1 /", "the field 't'"),
        ("scheme = 'none', patterns = 'mixing'", "", "the pattern 'mixing'"),
        ("processes = 'rad', 'turb'", "", "the process 'turb'"),
        ("", "&ampt_field name = 'u', position = 'surface' /", "Model has it on its levels"),
    ],
)
def test_what_the_host_does_not_offer_is_refused(general, groups, message):
    with pytest.raises(ampt.AmptError, match=message):
        started(f"{OFFERS}, hint = 'It''s frozen.'", general, groups)


@pytest.mark.parametrize(
    ("general", "groups", "expected"),
    [
        ("scheme = 'none', fields = 'qc', processes = 'turb'", "", set()),
        (
            "fields = 'u', patterns = 'drag', 'lead'",
            "&ampt_field name='u', same_as='lead' /",
            {"u"},
        ),
    ],
)
def test_what_the_host_need_not_read_is_accepted(general, groups, expected):
    assert changed(started(OFFERS, general, groups)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("&ampt_host feilds = 'u' /", "host: line 1: .* Did you mean 'fields'"),
        ("&ampt_host delay = 0.5 /", "whole number of seconds"),
        ("&ampt_host / &ampt_host /", "found 2"),
        ("WRF", "found 0"),
    ],
)
def test_a_wrong_description_is_refused(text, message):
    with pytest.raises(ampt.AmptError, match=message):
        read_host(text)


@pytest.mark.parametrize(
    ("general", "is_needed"),
    [
        ("", True),
        ("begin_time = 300", True),
        ("begin_time = 301", False),
        ("scheme = 'none'", False),
        ("scheme = 'none', patterns = 'drag'", True),
    ],
)
def test_a_missing_file_is_needed_if_the_step_before_was_perturbed(general, is_needed, tmp_path):
    pert = started("restart_may_be_missing = T", general, restart=tmp_path / "lost.nc")
    if is_needed:
        with pytest.raises(ampt.AmptError, match=r"lost\.nc is missing.* begin_time = 600\."):
            changed(pert, 2 * DT)
    else:
        assert changed(pert, 2 * DT) == changed(weather.perturber(general), 2 * DT)


def test_only_a_file_that_is_not_there_counts_as_missing(tmp_path):
    with pytest.raises(ampt.AmptError, match="cannot use the restart file"):
        started("name = 'Model'", restart=tmp_path / "lost.nc")
    (tmp_path / "link.nc").symlink_to(tmp_path / "lost.nc")
    with pytest.raises(ampt.AmptError, match="cannot use the restart file"):
        started("restart_may_be_missing = T", restart=tmp_path / "link.nc")


@pytest.mark.parametrize(
    ("first", "own"), [("2024022818", "2024030100"), ("0000022818", "0000030100")]
)
def test_a_cycle_has_its_own_date_and_its_restart_file_keeps_the_delay(first, own, tmp_path):
    def same_step(time):
        a, b = (weather.increments(p, weather.state(), time, DT) for p in (cycle, plain))
        return a["u"].any() and not weather.differing(a, b)

    cycle, plain = started("delay = 108000", date=first), weather.perturber(start_date=own)
    assert same_step(0.0)
    cycle.save(tmp_path / "restart.nc")
    cycle = started("name = 'Model'", date=first, restart=tmp_path / "restart.nc")
    assert cycle.get("delay").tolist() == [108000]
    assert same_step(1500.0)
    with pytest.raises(ampt.AmptError, match="start_date is"):
        started("name = 'Model'", date=own, restart=tmp_path / "restart.nc")


@pytest.mark.parametrize("window", [0, 9e3])
def test_an_intermittent_field_keeps_its_scaling_while_its_physics_rests(window, tmp_path):
    """Its physics runs on every third step. The control's record and a restart have the same."""

    def scalings(host, mode, break_at=None):
        general = f"fields = 't_so', 'u', scaling_mode = '{mode}', scaling_path = '{tmp_path}/s'"
        groups = f"&ampt_field name = 't_so', 'u', scaling_interval = 1200, window = {window} /"
        pert, found = started(host, general, groups), []
        for step in range(8):
            if step == break_at:
                pert.save(tmp_path / "restart.nc")
                pert = started(host, general, groups, restart=tmp_path / "restart.nc")
            fields = weather.state()
            fields["t_so_tend"][:] = fields["u_tend"][:] = 1e-4 * (1 + step) * (step % 3 == 0)
            pert.step(step * DT, DT, **fields)
            found.append([round(1e4 * pert.get(f"{n}_scaling").max()) for n in ("t_so", "u")])
        pert.finalize()
        return np.transpose(found).tolist()

    expected = [[1, 1, 1, 4, 4, 4, 7, 7], [1, 0, 0, 4, 0, 0, 7, 7]]
    for mode, break_at in [("live", None), ("live", 5), ("record", 2), ("replay", None)]:
        assert scalings("intermittent = 't_so'", mode, break_at) == expected, mode
