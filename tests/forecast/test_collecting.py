"""Tendencies that come through `collect`, and those that are for AMPT alone."""

import numpy as np
import pytest

from ampt import AmptError
from support import rectangles, weather

HYBRID = "fields = 't', 'u', 't_so', scheme = 'hybrid'", "&ampt_sppt fields = 't', 'u' /"
CUTS = (0, 5, 26), (0, 7, 8, 19)
DT = 300.0


def tendencies(fields, time):
    """They spin up, and damp what has been added."""
    start = weather.state()
    return {
        f"{name}_tend": time / (time + 600) * start[f"{name}_tend"]
        + (start[name] - fields[name]) / 5e3
        for name in ("t", "u", "t_so")
    }


@pytest.mark.parametrize("restart", [None, 1, 4, 5, 12])
def test_a_host_that_collects_for_the_next_step(restart, tmp_path):
    """Against steps that get those tendencies for AMPT alone, in real32."""
    expected, found = ({k: v for k, v in weather.state().items() if "_tend" not in k} for _ in "ab")
    earlier = {f"{name}_ampt_tend": np.zeros_like(found[name]) for name in ("t", "u", "t_so")}
    plain, pert, collections = weather.perturber(*HYBRID), weather.perturber(*HYBRID), 0
    pert.collect((0, 0))
    pert.collect((0, 0), t_so_tend=earlier["t_so_ampt_tend"])  # only that tells its layers
    for step, time in enumerate(DT * np.arange(15)):
        own = tendencies(expected, time + DT)
        plain.step(time, DT, **expected, **own, **earlier)
        earlier = {name.replace("_tend", "_ampt_tend"): np.float32(x) for name, x in own.items()}

        if step == restart:
            pert.save(tmp_path / "restart.nc")
            pert = weather.perturber(*HYBRID, restart=tmp_path / "restart.nc")
            pert.collect((0, 0))
        if pert.due(time):
            pert.renew(time, DT, land=found["land"])
        assert pert.needs(time + DT, "t_tend")
        own = tendencies(found, time + DT)
        if pert.needs(time + DT, "ampt_tend"):
            rectangles.in_threads(pert.collect, own, CUTS)
            collections += 1
        pert.apply(time, DT, (0, 0), **found, **own)
        assert not weather.differing(found, expected)
    assert collections == 5  # for 300, 600, 1200, 2400 and 3600 s


@pytest.mark.parametrize("filter_steps", [4, 6])
def test_nothing_outlives_a_digital_filter(filter_steps):
    def forecast(pert, steps):
        fields = weather.state()
        for time in DT * np.arange(steps):
            if pert.due(time):
                pert.renew(time, DT)
            pert.apply(time, DT, (0, 0), u=fields["u"])
            if pert.needs(time + DT, "ampt_tend"):
                pert.collect((0, 0), u_tend=tendencies(fields, time + DT)["u_tend"])
        return fields

    with weather.perturber("fields = 'u'") as plain, weather.perturber("fields = 'u'") as pert:
        for own in (plain, pert):
            own.collect((0, 0))
        forecast(pert, filter_steps)
        assert not weather.differing(forecast(pert, 5), forecast(plain, 5))


def test_the_soil_shows_its_layers_only_at_a_late_beginning():
    fields = weather.state(dtype=np.float32)
    general, expected = "fields = 't_so', begin_time = 20", weather.copied(fields)
    weather.perturber(general).step(20, 20, **expected)
    with weather.perturber(general) as pert:
        pert.renew(0, 20, land=fields["land"])
        pert.collect((0, 0), t_so_tend=fields["t_so_tend"])
        pert.renew(20, 20, land=fields["land"])
        pert.apply(20, 20, (0, 0), **fields)
    assert not weather.differing(fields, expected)


def test_what_is_missing_is_named_and_can_be_made_up_for():
    fields = weather.state(dtype=np.float32)
    with weather.perturber("fields = 'u'") as pert, weather.perturber("fields = 'u'") as plain:
        with pytest.raises(AmptError, match=r"ampt_renew: .*'u_tend' is missing"):
            pert.renew(0, 20)
        pert.collect((0, 0), u_tend=fields["u_tend"][:, :7], t_tend=fields["t_tend"][:, :7])
        with pytest.raises(AmptError, match=r"'u_tend' has not been collected at .*8"):
            pert.renew(0, 20)
        for name in ("u_tnd", "u"):
            with pytest.raises(AmptError, match=f"ampt_collect: rank 0: '{name}' is no tendency's"):
                pert.collect((0, 7), **{name: fields["u_tend"][:, 7:]})
        with pytest.raises(AmptError, match="mean 'u_ampt_tend'"):
            pert.collect((0, 7), u_ampt_tendd=fields["u_tend"][:, 7:])
        with pytest.raises(AmptError, match="columns 9 to 20 along y"):
            pert.collect((0, 8), u_tend=fields["u_tend"][:, 7:])
        pert.collect((0, 7), u_tend=0 * fields["u"][:, 7:], u_ampt_tend=fields["u_tend"][:, 7:])
        pert.renew(0, 20)
        plain.renew(0, 20, **fields)
        assert np.array_equal(pert.get("u_scaling"), plain.get("u_scaling"))
        with pytest.raises(AmptError, match="'u_tend' is missing"):  # it served one renewal
            pert.renew(20, 20)
        pert.collect((0, 0), u_tend=np.full((26, 19, 8), 1e200))
        with pytest.raises(AmptError, match="'u_tend' is inf"):
            pert.renew(20, 20)


@pytest.mark.parametrize("processes", [(), ("_rad", "_turb")])
def test_ampt_averages_its_own_tendency_and_sppt_keeps_the_other(processes):
    """As a renewal with the one, and then a step with the other."""
    general = "fields = 'qv', scheme = 'hybrid'" + ", processes = 'rad', 'turb'" * bool(processes)
    fields = weather.state() | {"qv_rate": np.zeros((26, 19, 8))}
    larger = {f"qv_tend{name}": 3 * fields[f"qv_tend{name}"] for name in processes or [""]}
    own = {name.replace("_tend", "_ampt_tend"): values for name, values in larger.items()}
    with weather.perturber(general) as pert, weather.perturber(general) as twice:
        twice.renew(0, 20, **fields | larger)
        found = weather.increments(pert, fields | own)["qv_rate"]
        assert np.array_equal(found, weather.increments(twice, fields)["qv_rate"])
        assert [pert.needs(time, next(iter(own))) for time in (0, 20)] == [False, True]
        with pytest.raises(AmptError, match="mean 'qv_ampt_tend'"):
            pert.step(20, 20, **fields, qv_ampt_tnd=fields["qv_tend"])
    assert not np.array_equal(
        found, weather.increments(weather.perturber(general), fields)["qv_rate"]
    )
