"""The order of the columns, their blocks and the memory order change no bit."""

import numpy as np
import pytest

from support import weather
from support.column_scenarios import MESHES, Forecast
from support.meshes import Layout
from support.scenarios import SCENARIOS, TIMES


def layouts(count):
    random = np.random.default_rng(1)
    shuffled = random.permutation(count)
    with_halos = np.insert(shuffled, random.integers(0, count, 40), -1)
    return [
        Layout(shuffled, 32, "xzy"),  # ICON
        Layout(np.append(shuffled, [-1] * 9), 0, "zx"),  # MPAS
        Layout(with_halos, 7, "xzy", "C"),
        Layout(with_halos, 0, "xz", "C"),
        Layout(shuffled[::-1], count + 5, "zyx"),
        Layout(shuffled, 1),
    ]


@pytest.mark.parametrize("name", [name for name in SCENARIOS if name != "replay"])
def test_every_scheme_through_a_restart_on_to_another_layout(name, tmp_path):
    record, restart = tmp_path / "scaling.nc", tmp_path / "restart.nc"
    plain = Forecast(name, "stretched", record)
    expected, ways = plain.run(TIMES), layouts(len(plain.mesh))
    number = list(SCENARIOS).index(name)
    before, after = (Forecast(name, "stretched", record, ways[(number + n) % 6]) for n in (0, 1))
    halfway = before.run(TIMES[:3], save=restart)
    after.fields |= {k: after.layout.field(v) for k, v in halfway.items() if k in after.fields}
    assert weather.differing(after.run([], restart=restart), halfway) == []
    assert weather.differing(after.run(TIMES[3:], restart=restart), expected) == []


@pytest.mark.parametrize("mesh", MESHES)
def test_every_mesh_in_every_layout_and_padding_stays(mesh):
    plain = Forecast("everything", mesh, None)
    start, expected = plain.mesh.state(), plain.run(TIMES[:3])
    assert set(weather.differing(start, {k: expected.get(k, v) for k, v in start.items()})) == {
        *("t", "u", "v", "p", "qv", "t_so", "w_so")
    }
    for layout in layouts(len(plain.mesh))[:3]:
        forecast = Forecast("everything", mesh, None, layout)
        assert weather.differing(forecast.run(TIMES[:3]), expected) == []
        for name in ("t", "u", "p", "qv", "w_so"):
            assert np.isnan(forecast.fields[name].array).sum() * len(plain.mesh) == (
                (~layout.owned).sum() * start[name].size
            )


@pytest.mark.parametrize("mesh", ["torus", "voronoi"])
def test_a_member_replays_the_controls_scaling_exactly(mesh, tmp_path):
    control = Forecast("record", mesh, tmp_path / "scaling.nc")
    recorded = control.run(TIMES)["qv_scaling"]
    member = Forecast("replay", mesh, tmp_path / "scaling.nc", layouts(len(control.mesh))[0])
    assert recorded.all()
    assert np.array_equal(member.run(TIMES)["qv_scaling"], recorded)
