"""The drawn forecasts cover every setting, and their laws can fail."""

import numpy as np
import pytest

from ampt._settings.general import GROUP_KINDS
from drawn import laws
from drawn.case import draw_case
from drawn.domains import Domain
from drawn.settings import config_of, draw_manners


def test_every_setting_is_drawn():
    drawn = {("ampt", name) for name in draw_manners(np.random.default_rng(0))}
    drawn |= {("ampt", "scaling_mode"), ("ampt", "scaling_path")}  # by a case that replays
    drawn |= {("ampt", "mean_error_path")}  # by a case that has one
    for seed in range(60):
        drawn |= {(group, name) for group, settings in draw_case(seed).groups for name in settings}
    assert drawn == {(group, name) for group, kinds in GROUP_KINDS.items() for name in kinds}


CONFIG = config_of(
    [
        ("ampt", {"fields": "u"}),
        ("ampt_field", {"name": "u", "upper_bound": 1, "conserve": "level"}),
    ]
)
BEFORE = {"u": np.zeros((2, 1, 1)), "u_mask": np.array([[True], [False]])}


@pytest.mark.parametrize(
    ("after", "message"),
    [([2, 0], "above its limit"), ([0, 0.5], "u_mask"), ([np.nan, 0], "finite")],
)
def test_a_broken_limit_is_noticed(after, message):
    with pytest.raises(AssertionError, match=message):
        laws.check_limits(CONFIG, ["u"], BEFORE, {"u": np.reshape(after, (2, 1, 1))}, 1.0)


def test_a_perturbation_after_the_end_is_noticed():
    config = config_of([("ampt", {"end_time": 60})])
    with pytest.raises(AssertionError, match="after end_time"):
        laws.check_end(config, 60, BEFORE, BEFORE | {"u": np.ones((2, 1, 1))}, {})
    with pytest.raises(AssertionError, match="beyond end_time"):
        laws.check_end(config, 60, BEFORE, BEFORE, {"sppt_factor": np.zeros(1)})


def test_a_pattern_that_strays_is_noticed():
    config = config_of([("ampt", {}), ("ampt_field", {"name": "u", "same_as": "t"})])
    with pytest.raises(AssertionError, match="does not follow"):
        laws.check_sharing(config, {"u_pattern": np.ones(2), "t_pattern": -np.ones(2)})


def test_a_net_input_is_noticed():
    outputs = {
        "u_perturbation": np.reshape([1, -0.9999], (2, 1, 1)),
        "u_scaling": np.ones((2, 1, 1)),
    }
    with pytest.raises(AssertionError, match="not conserved"):
        laws.check_conservation(CONFIG, Domain(np.ones((2, 1)), [0], 1, {}), BEFORE, outputs)
