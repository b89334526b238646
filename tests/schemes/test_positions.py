"""Fields on the surface and on the interfaces between levels."""

import numpy as np
import pytest

import ampt
from ampt._plan.amplitude import heights_at
from support import rectangles, weather

LEVELS = np.array([10.0, 50, 150, 350])
INTERFACES = np.array([0, 30, 100, 250, 450])
GRID = weather.grid(levels=LEVELS)
GENERAL = "fields = 'sst', 'w', 'u', taper_heights = 0, 500, taper_values = 0, 1"
GROUPS = """&ampt_field name = 'sst', position = 'surface' /
    &ampt_field name = 'w', position = 'interfaces', profile_heights = 0, 500, kappa = 2, 1 /"""


def state():
    random, shapes = np.random.default_rng(0), {"sst": (), "w": (5,), "u": (4,)}
    return {
        name + suffix: random.normal(size=(26, 19, *levels))
        for name, levels in shapes.items()
        for suffix in ("", "_tend")
    }


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        (LEVELS, INTERFACES),
        (LEVELS[::-1], INTERFACES[::-1]),
        (-LEVELS, -INTERFACES),
        ([1000, 1200], [900, 1100, 1300]),
        ([25], [0, 50]),
    ],
)
def test_where_the_interfaces_lie(levels, expected):
    assert np.array_equal(heights_at("interfaces", np.array(levels, float)), expected)


def test_ampt_goes_by_each_fields_own_heights():
    fields = state()
    with weather.perturber(GENERAL, GROUPS, on=GRID) as pert:
        added = weather.increments(pert, fields)
        amplitudes = {
            "sst": 0.75,
            "w": INTERFACES / 500 * (2 - INTERFACES / 500),
            "u": LEVELS / 500 * 0.75,
        }
        for name, amplitude in amplitudes.items():
            scaling = np.abs(fields[f"{name}_tend"]).mean(axis=(0, 1))
            found = [pert.get(f"{name}_{kind}") for kind in ("pattern", "scaling", "perturbation")]
            assert {own.shape for own in found} == {fields[name].shape}
            np.testing.assert_allclose(found[1][3, 4], scaling, rtol=1e-9)
            weather.assert_close(added[name], 20 * amplitude * scaling * found[0])
            weather.assert_close(added[name], 20 * found[2])


def test_sppt_tapers_the_interfaces_and_spares_the_surface():
    group = "&ampt_sppt fields = 'sst', 'w', taper_heights = 0, 500, taper_values = 0, 1 /"
    fields, groups = state(), GROUPS.replace(", profile_heights = 0, 500, kappa = 2, 1", "")
    with weather.perturber("scheme = 'sppt'", groups + group, on=GRID) as pert:
        added, pattern = weather.increments(pert, fields), pert.get("sppt_pattern")
        np.testing.assert_allclose(pert.get("w_sppt_taper"), INTERFACES / 500)
    weather.assert_close(added["sst"], 20 * pattern * fields["sst_tend"])
    weather.assert_close(added["w"], 20 * pattern[..., None] * INTERFACES / 500 * fields["w_tend"])


def test_the_pattern_on_the_interfaces_has_the_correlation_of_their_heights():
    group = """&ampt_field name = 'xi', position = 'interfaces', shape = 'gaussian'
        length_scale = 9e3, vertical_scale = 120 /"""
    with weather.perturber(
        "fields = '', patterns = 'xi'", group, on=weather.grid(200, 200, 9e3, 9e3, LEVELS)
    ) as pert:
        found = np.cov(pert.get("xi_pattern").reshape(-1, 5).T)
    heights = INTERFACES.clip(10, 350)  # the outer two take the pattern of the outer levels
    np.testing.assert_allclose(found, 2 ** -(((heights[:, None] - heights) / 120) ** 2), atol=0.03)


def test_the_air_may_lie_on_the_interfaces():
    """As on a Charney-Phillips grid. With 2-D patterns it is then like a grid with those levels."""
    on, results = weather.grid(levels=INTERFACES), []
    for grid, position in ((on, "levels"), (GRID, "interfaces")):
        group = f"&ampt_field name = 't', 'qv', vertical_scale = 0, position = '{position}' /"
        with weather.perturber("fields = 't', 'p', 'qv'", group, on=grid) as pert:
            results.append(weather.increments(pert, weather.state(on)))
    assert results[0]["p"].any()
    assert weather.differing(*results) == []


def test_rectangles_and_collected_tendencies_give_the_step():
    fields = {name: values.astype(np.float32) for name, values in state().items()}
    fields["sst_mask"] = fields["sst"] > -1
    whole, blocks, cuts = weather.copied(fields), weather.copied(fields), [[0, 7, 26], [0, 1, 19]]
    with weather.perturber(GENERAL, GROUPS, on=GRID) as pert:
        pert.step(0, 20, **whole)
    with weather.perturber(GENERAL, GROUPS, on=GRID) as pert:
        rectangles.in_threads(pert.collect, {k: v for k, v in blocks.items() if "_tend" in k}, cuts)
        pert.renew(0, 20, sst_mask=blocks["sst_mask"])
        rectangles.step(pert, 0, 20, blocks, cuts)
    assert np.array_equal(whole["sst"] != fields["sst"], fields["sst_mask"])
    assert weather.differing(whole, blocks) == []


@pytest.mark.parametrize(
    ("name", "shape", "words"),
    [
        ("sst", (26, 19, 4), "must have 2 indices"),
        ("w", (26, 19, 4), r"is \(26, 19, 5\).*position"),
    ],
)
def test_an_array_on_the_wrong_levels_is_refused(name, shape, words):
    with (
        weather.perturber(GENERAL, GROUPS, on=GRID) as pert,
        pytest.raises(ampt.AmptError, match=words),
    ):
        pert.step(0, 20, **state() | {name: np.zeros(shape)})


def test_a_file_of_another_position_is_refused(tmp_path):
    record, moved = f"scaling_path = '{tmp_path}/s.nc', scaling_mode =", "vertical_scale = 0"
    groups = [
        f"&ampt_field name = 'w', {moved}, position = '{own}' /" for own in ("interfaces", "levels")
    ]
    with weather.perturber(f"fields = 'w', {record} 'record'", groups[0], on=GRID) as pert:
        pert.step(0, 20, **state())
        pert.save(tmp_path / "restart.nc")
    with pytest.raises(ampt.AmptError, match="'w' has 4 levels here, but 5 in the scaling record"):
        weather.perturber(f"fields = 'w', {record} 'replay'", groups[1], on=GRID)
    with pytest.raises(ampt.AmptError, match="the position of 'w' is levels here, but interfaces"):
        weather.perturber(
            f"fields = 'w', {record} 'record'", groups[1], on=GRID, restart=tmp_path / "restart.nc"
        )


@pytest.mark.parametrize(
    ("group", "words"),
    [
        ("name = 'u', position = 'surface', vertical_scale = 100", "on the surface is 2-D"),
        ("name = 'u', position = 'surface', profile_heights = 0, 9", "no effect with position"),
        ("name = 'u', position = 'interfaces', conserve = 'column'", "where layer_mass is"),
        ("name = 't', position = 'surface'", "such as 't_surface'"),
        ("name = 't_so', position = 'surface'", "position has no effect on 't_so'"),
        ("name = 'qv', position = 'interfaces'", "'t' and 'qv' differ in position"),
    ],
)
def test_mistakes(group, words):
    with pytest.raises(ampt.AmptError, match=words):
        weather.config(weather.EVERYTHING, f"&ampt_field {group} /")
