"""SPP, cycling, pairs, branching and conservation, on limited areas and on the sphere."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import ampt
from support import weather
from support.column_scenarios import MESHES

pytestmark = pytest.mark.parametrize("kind", ["limited", "torus", "voronoi"])


def perturber(kind, general, settings="", names="'u', 'v'", **arguments):
    make, factor = MESHES[kind]
    scales = f"length_scale = {20e3 * factor}, time_scale = 3000"
    general = f"fields = 'u', 'v', time_interpolation = 'linear', {general}"
    groups = f"&ampt_field name = {names}, {scales}, {settings} /"
    return weather.perturber(general, groups, on=make().columns(), **arguments)


def state_of(kind):
    state = MESHES[kind][0]().state()
    return state | {"u": 0 * state["u"], "v": 0 * state["v"], "layer_mass": state["p"]}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_cycles_agree_across_a_year_s_end_from_a_start_between_snapshots(kind):
    general, state = "pattern_clock = 'calendar', divergent_share = 0.2", state_of(kind)

    def patterns(start, times):
        with perturber(kind, general, start_date=start) as pert:
            for time in times:
                pert.step(time, 1.0, **state)
                yield np.array([pert.get("u_pattern"), pert.get("v_pattern")])

    first, later = datetime(2023, 12, 31, 22), 7620
    old = list(patterns(first, [0, later, later + 1500]))
    new = list(patterns(first + timedelta(seconds=later), [0, 1500]))
    assert max(rms(a - b) for a, b in zip(old[1:], new, strict=True)) < 0.002
    assert rms(old[0] - old[1]) > 1


def test_paired_members_get_opposite_winds_and_reciprocal_factors(kind):
    found = []
    for member in (1, 2):
        general = "paired_members = T, patterns = 'drag'"
        with perturber(kind, general, names="'u', 'v', 'drag'", member=member) as pert:
            added = weather.increments(pert, state_of(kind), 500.0)
            found.append([added["u"], added["v"], np.log(pert.get("drag_factor")) + 0.3**2 / 2])
            np.testing.assert_allclose(found[-1][2], 0.3 * pert.get("drag_pattern"), atol=1e-9)
    assert all(rms(values) > 1e-3 for values in found[0])
    assert np.array_equal(found[0][:2], np.negative(found[1][:2]))
    np.testing.assert_allclose(found[0][2], -found[1][2], atol=1e-9)


def test_members_branch_as_the_refusal_says(kind, tmp_path):
    with perturber(kind, "", member=0) as control:
        for time in (0.0, 5000.0):
            control.step(time, 60.0, **state_of(kind))
        control.save(tmp_path / "control.nc")
    with pytest.raises(ampt.AmptError, match=r"To branch .* begin_time = 5060"):
        perturber(kind, "", restart=tmp_path / "control.nc")
    with perturber(kind, "begin_time = 5060") as member:
        assert weather.increments(member, state_of(kind), 5060.0)["u"].all()


@pytest.mark.parametrize("conserve", ["level", "column"])
def test_the_sums_vanish_with_every_option(kind, conserve):
    make, factor = MESHES[kind]
    state = state_of(kind)
    column, level = np.indices(state["u"].shape)
    state["u_mask"] = (column + level) % 5 > 0
    general = "processes = 'rad', 'turb', taper_heights = 400, 25e3, taper_values = 1, 0"
    m, axis = (make().area[:, None], 0) if conserve == "level" else (state["layer_mass"], 1)
    with perturber(kind, general, f"conserve = '{conserve}', window = {15e3 * factor}") as pert:
        for time in (0.0, 700.0, 1300.0):
            added = weather.increments(pert, state, time)
            assert np.array_equal(added["u"] != 0, state["u_mask"])
            for weighted in (m * added["u"], m * added["v"]):
                assert np.all(np.abs(weighted.sum(axis)) < 1e-6 * np.abs(weighted).sum(axis))
