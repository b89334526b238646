"""A nest on its parent's ranks takes the parent's snapshots, and has the bits of its own."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ampt._parallel import Team
from ampt._patterns.generator import Generator
from ampt._patterns.modes import ModeStepper
from support import meshes, weather

GENERAL = "fields = 'u', 'v', paired_members = T, divergent_share = 0.2"
TIMES = [0, 600, 1300, 2400, 7300, 8500]


def domains(kind):
    if kind == "globe":
        inner = replace(meshes.icon_limited(), levels=weather.LEVELS[2:])
        return meshes.voronoi().columns(), inner.columns(), 5000e3
    spacing = 20e3 if kind == "coarse parent" else 5e3
    levels = weather.LEVELS * (0.9 if kind == "other levels" else 1)
    inner = weather.grid(20, 15, spacing / 3, spacing / 3, levels, origin=(9e3, 7e3))
    return weather.grid(dx=spacing, dy=spacing), inner, 50e3


def family(kind, interpolation):
    outer, inner, length = domains(kind)
    own = f"length_scale = {length}, time_scale = 4000, scaling_min = 1, scaling_max = 1"
    settings = (
        f"{GENERAL}, time_interpolation = '{interpolation}'",
        f"&ampt_field name = 'u', 'v', {own} /",
    )
    parent = weather.perturber(*settings, on=outer, member=2)
    return parent, weather.perturber(*settings, on=inner, member=2, parent=parent)


def after_step(pert, time, folder=None):
    """A save shows the modes too."""
    pert.renew(time, 60)
    found = [pert.get("u_perturbation").tobytes(), pert.get("v_pattern").tobytes()]
    if folder and time == 2400:
        pert.save(folder / "restart.nc")
        found.append((folder / "restart.nc").read_bytes())
    return found


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
@pytest.mark.parametrize("kind", ["plane", "globe", "coarse parent", "other levels"])
def test_either_may_lead_or_lag(kind, interpolation, tmp_path):
    parent, nest = family(kind, interpolation)
    nest.finalize()
    expected = {(0, time): after_step(parent, time) for time in TIMES}
    parent, nest = family(kind, interpolation)
    parent.finalize()
    expected |= {(1, time): after_step(nest, time, tmp_path) for time in TIMES}

    for turns in ("010101010101", "101010101010", "000111100110"):
        both, times = family(kind, interpolation), (iter(TIMES), iter(TIMES))
        for who in map(int, turns):
            time = next(times[who])
            found = after_step(both[who], time, tmp_path if who else None)
            assert found == expected[who, time], (turns, who, time)


@pytest.mark.parametrize(
    ("kind", "transforms"), [("plane", 0), ("globe", 0), ("coarse parent", 1), ("other levels", 1)]
)
def test_the_nest_does_not_repeat_the_work(kind, transforms, monkeypatch):
    parent, nest = family(kind, "linear")
    for time in (0, 1200):
        parent.renew(time, 60)
    nest.renew(0, 60)
    calls, transform = [], Generator.transform_winds
    monkeypatch.setattr(ModeStepper, "step", None)
    monkeypatch.setattr(Generator, "transform_winds", lambda *a: calls.append(1) or transform(*a))
    before = nest.get("u_pattern")
    nest.renew(1200, 60)
    assert len(calls) == transforms
    assert not np.array_equal(nest.get("u_pattern"), before)


def test_the_nests_fingerprint_is_that_of_its_own_levels(capsys, monkeypatch):
    def logged():
        outer, inner, _ = domains("globe")
        settings = "fields = 'u'", "&ampt_field name = 'u', length_scale = 5000e3 /"
        with weather.perturber(*settings, on=outer) as parent:
            weather.perturber(*settings, on=inner, parent=parent, quiet=False).finalize()
        return re.findall("fingerprint .*", capsys.readouterr().out)

    together = logged()
    monkeypatch.setattr(Team, "members", lambda _: object())  # as on other ranks
    assert logged() == together != []
