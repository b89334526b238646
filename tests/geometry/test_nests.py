"""A nest has its parent's patterns over the same ground."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import ampt
from ampt import AmptError
from support import meshes, weather

NAMES = ("t_pattern", "u_pattern", "v_pattern", "sppt_pattern", "drag_pattern")


def start(grid, general="", length=50e3, **arguments):
    scales = f"length_scale = {length}, time_scale = 4000"
    return weather.perturber(
        f"scheme = 'hybrid', fields = 't','u','v', patterns = 'drag', {general}",
        f"&ampt_field name = 't','u','v', {scales}, scaling_min = 1e-4, scaling_max = 1e-4 /"
        f"&ampt_field name = 'drag', {scales}, vertical_scale = 0 /"
        f"&ampt_sppt fields = 'u', length_scale = {2 * length}, clip = 9 /",
        on=grid,
        **arguments,
    )


def patterns(pert, shape, *times):
    for time in times:
        pert.step(time, 60.0, **{name: np.zeros(shape) for name in ("t", "u", "v", "u_tend")})
    return {name: pert.get(name) for name in NAMES}


def axes(grid, origin=(0, 0)):
    return origin[0] + grid.dx * np.arange(grid.nx), origin[1] + grid.dy * np.arange(grid.ny)


def shape_of(grid):
    return grid.nx, grid.ny, len(grid.levels)


def rms(a, b):
    assert np.mean(b**2) > 0.04
    return np.sqrt(np.mean((a - b) ** 2))


def assert_same_ground(outer, outer_axes, inner, inner_axes):
    """At the parent's points, which the finer grid can be interpolated to."""
    points = np.stack(np.meshgrid(*outer_axes, indexing="ij"), axis=-1)
    for name in NAMES:
        seen = RegularGridInterpolator(inner_axes, inner[name], bounds_error=False)(points)
        inside = np.isfinite(seen)
        assert rms(seen[inside], outer[name][inside]) < 0.15


@pytest.mark.parametrize("spacing", [3e3, 18e3])  # finer and coarser than the lattice
@pytest.mark.parametrize("general", ["", "time_interpolation = 'linear', divergent_share = 0"])
def test_a_nest_and_a_nest_in_it(spacing, general):
    outer = weather.grid(60, 50, spacing, spacing)
    middle = weather.grid(91, 82, spacing / 3, spacing / 3, origin=(11.33 * spacing, 9 * spacing))
    inner = weather.grid(130, 100, spacing / 9, spacing / 9, origin=(5 * spacing, 7.2 * spacing))
    with (
        start(outer, general) as a,
        start(middle, general, parent=a) as b,
        start(inner, general, parent=b) as c,
    ):
        found = [
            patterns(p, shape_of(g), 0, 3000) for p, g in ((a, outer), (b, middle), (c, inner))
        ]
    assert_same_ground(found[0], axes(outer), found[1], axes(middle, middle.origin))
    place = np.add(middle.origin, inner.origin)
    assert_same_ground(found[0], axes(outer), found[2], axes(inner, place))


@pytest.mark.parametrize("general", ["", "pattern_clock = 'calendar', paired_members = T"])
@pytest.mark.parametrize(("date", "time"), [(weather.DATE, 30000), ("2014-02-01T08:10", 600)])
def test_a_nest_that_starts_late_by_its_time_or_by_its_date(general, date, time, tmp_path):
    outer, inner = weather.grid(40, 30, 6e3, 6e3), weather.grid(61, 46, 2e3, 2e3, origin=(3e4, 6e4))
    with start(outer, general, member=2) as parent:
        expected = patterns(parent, shape_of(outer), 0, 30000, 33000)
        nest = {"parent": parent, "member": 2, "start_date": date}
        with start(inner, general, **nest) as pert:
            patterns(pert, shape_of(inner), time)
            pert.save(tmp_path / "nest.nc")
            found = patterns(pert, shape_of(inner), time + 3000)
        with start(inner, general, restart=tmp_path / "nest.nc", **nest) as pert:
            assert weather.differing(patterns(pert, shape_of(inner), time + 3000), found) == []
    assert_same_ground(expected, axes(outer), found, axes(inner, inner.origin))


def test_a_late_nests_scaling_follows_its_own_spin_up():
    inner, wind = weather.grid(9, 9, origin=(0, 0)), np.zeros((9, 9, 8))
    with weather.perturber("fields = 'u'") as parent:
        nest = weather.perturber("fields = 'u'", on=inner, parent=parent)
    for step, tendency in enumerate([2e-3, 7e-5, 7e-5]):
        nest.step(21600 + 10 * step, 10, u=wind, u_tend=np.full(wind.shape, tendency))
    assert nest.get("u_scaling") == pytest.approx(7e-5)


def test_a_nest_with_levels_of_its_own():
    outer = weather.grid(30, 30, 6e3, 6e3)
    inner = weather.grid(11, 11, 6e3, 6e3, weather.LEVELS[:2:-1], origin=(6e3, 0))
    with start(outer) as parent, start(inner, parent=parent) as nest:
        expected = patterns(parent, shape_of(outer), 0)["t_pattern"][1:12, :11, :2:-1]
        assert rms(patterns(nest, shape_of(inner), 0)["t_pattern"], expected) < 1e-5


@pytest.mark.parametrize(
    ("mesh", "length"),
    [
        (lambda: meshes.icon_limited().moved(-178, 86), 300e3),
        (meshes.icon_torus, 50e3),
        (meshes.icon_globe, 2000e3),
    ],
    ids=["limited area", "torus", "globe"],
)
def test_columns_in_columns_and_columns_in_those(mesh, length):
    """The nests are made of the parent's own columns, so their patterns must be the very same."""
    mesh = mesh()
    distance = mesh.distance(np.arange(len(mesh)), np.argmax(mesh.second))
    ranks, parent = np.argsort(distance), start(mesh.columns(), length=length)
    expected = patterns(parent, (len(mesh), 8), 0, 2500)
    for chosen in (ranks[: len(mesh) // 12], ranks[: len(mesh) // 30]):
        parent = start(mesh.part(chosen).columns(), length=length, parent=parent)
        found = patterns(parent, (len(chosen), 8), 2500)
        assert weather.differing(found, {k: v[chosen] for k, v in expected.items()}) == []


INSIDE = weather.grid(9, 9, origin=(0, 0))


@pytest.mark.parametrize(
    ("grid", "changes", "message"),
    [
        (weather.grid(9, 9, origin=(45e3, 0)), {}, "reaches 7600 m outside its parent"),
        (weather.grid(9, 9, origin=(0, -4e3)), {}, "reaches 4000 m outside its parent"),
        (weather.grid(9, 9), {}, "has a parent, but no origin"),
        (replace(INSIDE, periodic="x"), {}, "a nest cannot be periodic"),
        (INSIDE, {"member": 2}, "member is 2 in the nest, but 1 in its parent"),
        (INSIDE, {"length": 40e3}, "length_scale of 't' is 40000 in the nest"),
        (INSIDE, {"start_date": "2014013118"}, "before its parent"),
        (INSIDE, {"parent": INSIDE}, "parent is a Grid"),
        (ampt.Columns([0], area=[1e6], lon=[5], lat=[50]), {}, "not described alike"),
    ],
)
def test_what_cannot_be_a_nest_is_refused(grid, changes, message):
    with start(weather.grid()) as parent, pytest.raises(AmptError, match=message):
        start(grid, **{"parent": parent, **changes})


def test_columns_outside_their_parent_are_refused():
    mesh = meshes.icon_limited()
    with start(mesh.columns(), length=3e5) as parent, pytest.raises(AmptError, match="outside"):
        start(mesh.moved(3, 0).columns(), length=3e5, parent=parent)


def test_only_unrelated_live_perturbers_with_the_same_streams_draw_a_warning(capsys):
    def warns(**arguments):
        start(INSIDE, quiet=False, **{"member": 77, **arguments}).finalize()
        return "another live perturber" in capsys.readouterr().out

    with start(weather.grid(), member=77) as parent:
        assert warns()
        assert not warns(parent=parent)
        assert not warns(member=78)
    assert not warns()
