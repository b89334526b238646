"""Perturbations whose sums vanish, over each level or down each column."""

import numpy as np
import pytest

import ampt
from support import meshes, scenarios, weather

AXES = {"level": (0, 1), "column": 2}
TAPER = "taper_heights = 400, 17e3, taper_values = 1, 0"
PROCESSES = "processes = 'rad', 'turb'"
LINEAR = "time_interpolation = 'linear'"
MASS = np.random.default_rng(5).uniform(100, 900, (26, 19, 8))
MASK = scenarios.whole_masks()["qv_mask"]


def perturber(conserve, general="", settings="", **arguments):
    group = f"&ampt_field name = 'u', conserve = '{conserve}', length_scale = 20e3, {settings} /"
    return weather.perturber(f"fields = 'u', {general}", group, **arguments)


def tendencies(time=0.0):
    return {k: v * (1 + time / 900) for k, v in weather.state().items() if k.startswith("u_tend")}


def added(pert, time, mass=MASS, **more):
    """In one second."""
    u = np.zeros(MASS.shape)
    pert.step(time, 1.0, u=u, layer_mass=mass, **tendencies(time), **more)
    return u


def imbalance(weighted, axis):
    """The largest sum, as a share of the sum of the moduli."""
    moduli = np.abs(weighted).sum(axis)
    assert np.mean(moduli > 0) > 0.5
    return np.max(np.abs(weighted.sum(axis)) / np.maximum(moduli, 1e-300))


@pytest.mark.parametrize("conserve", AXES)
@pytest.mark.parametrize(
    ("general", "settings", "mask"),
    [
        ("", "", None),
        (TAPER, "window = 9e3", MASK),
        (f"{PROCESSES}, {LINEAR}, {TAPER}", "window = 9e3, scaling_max = 1e-4", MASK[:, :, 1]),
        (LINEAR, "scaling_min = 1e-4, scaling_max = 1e-4", MASK),
    ],
)
def test_the_sums_vanish_and_get_shows_what_is_added(conserve, general, settings, mask):
    with perturber(conserve, general, settings) as pert:
        for time in (0.0, 700.0, 1200.0, 4000.0):
            mass = MASS if time < 1200 else MASS + time
            u = added(pert, time, mass, u_mask=mask)
            assert imbalance(u * (mass if conserve == "column" else 1), AXES[conserve]) < 1e-6
            weather.assert_close(pert.get("u_perturbation"), u)


@pytest.mark.parametrize("conserve", AXES)
def test_it_is_the_formula_on_the_plain_perturbation(conserve):
    general, m = f"{TAPER}, {PROCESSES}, {LINEAR}", MASK * (MASS if conserve == "column" else 1)
    taper = np.interp(weather.LEVELS, [400, 17e3], [1, 0])
    with perturber("none", general, "window = 9e3") as plain:
        added(plain, 500.0, u_mask=MASK)
        deltas = [plain.get(f"u_perturbation_{name}") for name in ("rad", "turb")]
        amplitudes = [taper * plain.get(f"u_scaling_{name}") for name in ("rad", "turb")]
    assert imbalance(m * sum(deltas), AXES[conserve]) > 0.1
    expected = 0
    for delta, w in zip(deltas, amplitudes, strict=True):
        net, total = ((m * x).sum(AXES[conserve], keepdims=True) for x in (delta, w))
        expected = expected + delta - w * net / np.maximum(total, 1e-300)
    with perturber(conserve, general, "window = 9e3") as pert:
        weather.assert_close(added(pert, 500.0, u_mask=MASK), expected, rtol=1e-5)


@pytest.mark.parametrize("periodic", ["", "x"])
@pytest.mark.parametrize("conserve", AXES)
def test_a_staggered_field(conserve, periodic):
    u = np.zeros((27, 19, 8))
    with perturber(conserve, "", "window = 9e3", on=weather.grid(periodic=periodic)) as pert:
        pert.step(0.0, 1.0, u=ampt.Field(u, stagger="x"), layer_mass=MASS, **tendencies())
    last = 0 if periodic else -1
    weighted = u[:26] if conserve == "level" else u * MASS[[*range(26), last]]
    assert imbalance(weighted, AXES[conserve]) < 1e-6
    assert np.array_equal(u[26], u[last if periodic else 25])


@pytest.mark.parametrize("conserve", AXES)
@pytest.mark.parametrize(("make", "scale"), [(meshes.stretched, 80e3), (meshes.lon_lat, 2000e3)])
def test_columns_of_unequal_area_in_blocks_with_halos(make, scale, conserve):
    mesh = make()
    layout = meshes.Layout(np.insert(np.arange(len(mesh))[::-1], [5, 70], -1), 48, "xzy")
    state = mesh.state()
    state = {"u": 0 * state["u"], "u_tend": state["u_tend"], "layer_mass": state["p"]}
    fields = {name: layout.field(values) for name, values in state.items()}
    settings = {"conserve": conserve, "length_scale": scale, "window": scale}
    config = ampt.Config(fields="u", quiet=True, overrides={"u": settings})
    with ampt.Perturber(config, mesh.columns(layout), member=1, start_date=weather.DATE) as pert:
        pert.step(0.0, 1.0, **fields)
    m, axis = (mesh.area[:, None], 0) if conserve == "level" else (state["layer_mass"], 1)
    assert imbalance(m * layout.unpack(fields["u"]), axis) < 1e-6


def test_the_soil_is_balanced_over_land():
    groups = "&ampt_field name = 't_so', conserve = 'level', scaling_min = 1e-3 /"
    fields = weather.state()
    with weather.perturber("fields = 't_so'", groups) as pert:
        t_so = weather.increments(pert, fields)["t_so"]
    assert imbalance(t_so, (0, 1)) < 1e-6
    assert not t_so[fields["land"] < 0.5].any()


@pytest.mark.parametrize("mode", ["live", "replay"])
@pytest.mark.parametrize("conserve", AXES)
def test_a_restart_between_renewals_keeps_the_last_one_s_mass(conserve, mode, tmp_path):
    general = f"scaling_spin_up = F, scaling_path = '{tmp_path}/record.nc', scaling_mode ="
    with perturber(conserve, f"{general} 'record'", "window = 9e3") as control:
        for time in (0.0, 1000.0):
            control.step(time, 1.0, **tendencies())
    settings = (conserve, f"{general} '{mode}'", "window = 9e3")
    with perturber(*settings) as pert:
        added(pert, 0.0, u_mask=MASK)
        pert.save(tmp_path / "saved.nc")
        before, after = pert.get("u_perturbation"), added(pert, 60.0, MASS**2, u_mask=MASK)
    with perturber(*settings, restart=tmp_path / "saved.nc") as pert:
        assert pert.get("u_perturbation").tobytes() == before.tobytes()
        assert added(pert, 60.0, MASS**2, u_mask=MASK).tobytes() == after.tobytes()


def test_a_restart_may_change_the_taper_but_not_the_fields_that_need_mass(tmp_path):
    with perturber("column", "scaling_spin_up = F") as pert:
        added(pert, 0.0)
        pert.save(tmp_path / "saved.nc")
    with perturber(
        "column", f"scaling_spin_up = F, {TAPER}", restart=tmp_path / "saved.nc"
    ) as pert:
        assert imbalance(MASS * added(pert, 60.0), 2) < 1e-6
    with pytest.raises(ampt.AmptError, match="'column' is absent here, but u in the file"):
        perturber("level", restart=tmp_path / "saved.nc")


def test_a_filter_s_return_to_the_start_is_balanced_anew():
    with perturber("level", "", "scaling_min = 1e-4, scaling_max = 1e-4") as pert:
        first, _, again = (added(pert, time) for time in (0.0, 1300.0, 0.0))
    assert again.tobytes() == first.tobytes()


def test_the_mass_is_read_at_renewals_only():
    with perturber("column", "scaling_spin_up = F") as stepping:
        expected = [added(stepping, time) for time in (0.0, 1200.0)]
    with perturber("column", "scaling_spin_up = F") as pert:
        pert.renew(0.0, 1.0, layer_mass=MASS, **tendencies())
        assert np.array_equal(pert.get("u_perturbation"), expected[0])
        assert [pert.needs(time, "layer_mass") for time in (60.0, 1200.0)] == [False, True]
        assert np.array_equal(added(pert, 60.0, MASS * np.nan), expected[0])
        with pytest.raises(ampt.AmptError, match="'layer_mass' is missing"):
            pert.renew(1200.0, 1.0)
        assert np.array_equal(added(pert, 1200.0), expected[1])


@pytest.mark.parametrize("wrong", [np.nan, np.inf, 0, -5])
def test_a_mass_must_be_positive_where_it_counts(wrong):
    with perturber("column") as pert:
        expected = added(pert, 0.0, u_mask=MASK)
    mass = np.where(MASK, MASS, wrong)
    with perturber("column") as pert:
        with pytest.raises(ampt.AmptError, match=r"'layer_mass' is .* \(1, 1, 1\) .* positive"):
            added(pert, 0.0, mass)
        assert np.array_equal(added(pert, 0.0, mass, u_mask=MASK), expected)
    with perturber("column") as pert:
        assert np.array_equal(added(pert, 0.0, np.ma.array(mass, mask=~MASK)), expected)


def test_settings_that_cannot_work():
    with pytest.raises(ampt.AmptError, match="nothing of a 2-D pattern"):
        perturber("column", "", "vertical_scale = 0")
    with pytest.raises(ampt.AmptError, match="a name that conserve = 'column' needs"):
        weather.config("fields = 'layer_mass'", "&ampt_field name='layer_mass', conserve='column'/")
    for general, name in [
        ("scheme='hybrid'", "u"),
        ("scheme='sppt'", "u"),
        ("initial_soil=T", "w_so"),
    ]:
        config = weather.config(general, f"&ampt_field name = '{name}', conserve = 'level' /")
        assert ["no effect" in warning for warning in config.warnings()] == [True]


@pytest.mark.parametrize("conserve", AXES)
def test_a_mask_that_gets_its_first_holes_just_after_a_restart(conserve, tmp_path):
    settings = (conserve, "scaling_spin_up = F")
    with perturber(*settings) as pert:
        added(pert, 0.0, u_mask=np.ones_like(MASK))
        pert.save(tmp_path / "saved.nc")
        expected = added(pert, 60.0, u_mask=MASK)
    with perturber(*settings, restart=tmp_path / "saved.nc") as pert:
        assert added(pert, 60.0, u_mask=MASK).tobytes() == expected.tobytes()


def test_a_late_start_with_a_fixed_amplitude_takes_its_own_step_s_mass():
    with perturber("column", "begin_time = 1500", "scaling_min = 1, scaling_max = 1") as pert:
        for time in (0.0, 1200.0):
            assert not added(pert, time).any()
        assert imbalance(MASS**2 * added(pert, 1500.0, MASS**2), 2) < 1e-6


def test_a_bound_undoes_the_balance_only_where_it_acts():
    near = np.zeros(MASS.shape)
    near[:5] = -1 + 1e-6
    u = near.copy()
    with perturber("column", "", "lower_bound = -1") as pert:
        pert.step(0.0, 1.0, u=u, layer_mass=MASS, **tendencies())
    weighted = MASS * (u - near)
    assert imbalance(weighted[5:], 2) < 1e-6
    assert imbalance(weighted[:5], 2) > 0.01
