"""A number that no model would pass is refused at once, or gives finite results."""

import tracemalloc

import numpy as np
import pytest

import ampt
from ampt import AmptError
from ampt._settings.general import GROUP_KINDS
from support import weather

ON = weather.grid(5, 4, 20e3, 20e3)
GROUPS = {
    "ampt": "&ampt scheme = 'hybrid', fields = 'u', 't_so', initial_soil = T, patterns = 'drag',",
    "ampt_field": "&ampt_field name = '{}',",
    "ampt_sppt": "&ampt_sppt fields = 'u',",
}
OWNERS = {"initial_amplitude": "t_so", "initial_decay": "t_so", "stddev": "drag", "clip": "drag"}
NUMBERS = [
    (group, name)
    for group, settings in GROUP_KINDS.items()
    for name, kind in settings.items()
    if kind.element is float
]


@pytest.mark.parametrize(("group", "name"), NUMBERS)
def test_every_setting(group, name):
    for value in (1e300, 1e39, 1e29, 1e-30, 5e-324):
        more = {"taper_values": "taper_heights = 0,", "taper_heights": "taper_values = 1,"}
        own = f"{more.get(name, '')} {name} = {value}"
        groups = {key: f"{text} {own * (key == group)} /" for key, text in GROUPS.items()}
        text = "\n".join(groups.values()).format(OWNERS.get(name, "u"))
        fields = weather.state(ON, dtype=np.float32)
        try:
            config = ampt.Config.parse(text.replace("&ampt ", "&ampt quiet = T, "))
            with ampt.Perturber(config, ON, member=1, start_date=weather.DATE) as pert:
                for time in (0.0, 1300.0):
                    pert.step(time, 20.0, **fields)
                fields["factor"] = pert.get("drag_factor")
        except AmptError as error:
            fault = str(error)
            assert "Error" not in fault  # one of Python's own would have no cause in it
        assert all(np.isfinite(values).all() for values in fields.values()), value


def test_an_amplitude_is_refused_by_name():
    with pytest.raises(AmptError, match=r"'u': kappa = 1e\+300 would overflow"):
        weather.config("", "&ampt_field name = 'u', kappa = 1e300 /")
    with pytest.raises(AmptError, match=r"'u': kappa, scaling_min .* amplitude of 1e\+40"):
        weather.perturber("", "&ampt_field name = 'u', kappa = 1e20, scaling_min = 1e20 /")


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"nx": 10**9}, "nx = 1000000000 is over"),
        ({"ny": 10**30}, "ny = 1000.* is over"),
        ({"nx": 10**8, "ny": 10**7}, "GB for one field"),
        ({"nx": 10**8, "ny": 1, "levels": [0.0]}, "need a pattern grid"),
        ({"dx": 1e300}, r"dx = 1e\+300 is far out of range"),
        ({"dy": 5e-324}, "dy = 4.9.* is far out of range"),
    ],
)
def test_a_grid_is_refused_before_anything_of_its_size_is_allocated(grid, message):
    weather.perturber().finalize()  # the imports
    tracemalloc.start()
    try:
        with pytest.raises(AmptError, match=message):
            weather.perturber(on=weather.grid(**grid))
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


def test_a_step_length():
    with weather.perturber() as pert, pytest.raises(AmptError, match=r"dt = 1e\+300 is far out"):
        pert.step(0.0, 1e300, **weather.state())
