"""`apply` needs only the plan that an advance hands over, so threads may share it out."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise, product
from types import SimpleNamespace

import numpy as np
import pytest

from ampt._host.arrays import HostArrays
from ampt._plan.needs import needs_of_step
from ampt._schemes.apply import BoundArrays, StepPlan
from support import weather

SETTINGS = [
    f"{weather.EVERYTHING}, initial_soil = T, saturation_limiter = T",
    f"{weather.EVERYTHING}, scheme = 'hybrid', processes = 'rad', 'turb'",
    "fields = 'theta', 'p', 'u', time_interpolation = 'linear'",
]
X_CUTS, Y_CUTS = (0, 1, 11, 26), (0, 7, 8, 19)


def arrays(grid, order):
    state = weather.state(grid)
    state |= {"qv_rate": np.zeros_like(state["qv"]), "u_mask": state["u"] > 5}
    return {name: np.array(values, order=order) for name, values in state.items()}


def apply_rectangle(pert, handed_over, fields, x, y, tallies):
    plan, piece = pert._run.domain.plan, {k: v[slice(*x), slice(*y)] for k, v in fields.items()}
    shape = SimpleNamespace(shape=piece["u"].shape[:2], indices=2, has_faces=True, owned=None)
    host = HostArrays(piece, needs_of_step(plan, initial=True), plan, shape, 0)
    handed_over.apply(BoundArrays(plan, host), 20.0, (x[0], y[0]), tallies)


@pytest.mark.parametrize("order", "FC")
@pytest.mark.parametrize("rising", [False, True])
@pytest.mark.parametrize("general", SETTINGS)
def test_rectangles_in_threads_give_the_bits_of_a_step(general, rising, order, monkeypatch):
    grid = weather.grid(levels=weather.LEVELS[::-1] if rising else weather.LEVELS)
    before, expected, found = (arrays(grid, order) for _ in range(3))
    weather.perturber(general, on=grid).step(300.0, 20.0, **expected)

    pert, handed_over = weather.perturber(general, on=grid), []
    with monkeypatch.context() as patch:
        patch.setattr(StepPlan, "apply", lambda plan, *_: handed_over.append(plan))
        pert.step(300.0, 20.0, **before)
    rectangles = list(product(pairwise(X_CUTS), pairwise(Y_CUTS)))
    tallies = np.zeros((len(rectangles), len(pert._run.domain.plan.fields), 5))
    with ThreadPoolExecutor(4) as pool:
        for job in [
            pool.submit(apply_rectangle, pert, *handed_over, found, *rectangle, own)
            for rectangle, own in zip(rectangles, tallies, strict=True)
        ]:
            job.result()

    assert {"p", "u"} <= set(weather.differing(before, expected))
    assert not weather.differing(found, expected)
    points = dict(zip(pert._run.domain.plan.fields, tallies.sum(axis=0)[:, 0], strict=True))
    assert (points["p"], points["u"]) == (before["p"].size, before["u_mask"].sum())


def test_nothing_in_a_plan_can_be_changed():
    plan = weather.perturber(f"{weather.EVERYTHING}, initial_soil = T")._run.domain.plan
    soil = plan.fields["t_so"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        soil.conserve = "level"
    with pytest.raises(TypeError):
        plan.fields["t"] = soil
    for values in (plan.sppt_taper, *plan.fields["t"].amplitude[:2], *soil.initial.values()):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 0
