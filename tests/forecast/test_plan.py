import dataclasses

import pytest

from support import weather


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
