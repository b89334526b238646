"""The direct loops give the bits of the general path, which any mask selects."""

import numpy as np
import pytest

from support import mean_errors, weather

AIR = "fields = 't', 'u', 'p', 'qv'"
SETTINGS = {
    "ampt": AIR,
    "linear theta": "fields = 'theta', 'u', 'p', 'qv', time_interpolation = 'linear'",
    "sppt": "scheme = 'sppt'",
}
# The order in memory, the shape, and the halo. The length of a row decides which loops serve it.
LAYOUTS = [
    ("xyz", (111, 45, 4), 2),  # more columns than the pressure integral holds at once
    ("xyz", (563, 3, 4), 0),  # a row is more than a block
    ("xyz", (32, 19, 4), 1),
    ("xyz", (13, 5, 4), 1),
    ("xzy", (32, 3, 21), 0),
    ("xzy", (99, 3, 5), 1),
    ("zyx", (3, 17, 37), 1),
    ("zxy", (17, 3, 37), 0),
    ("yxz", (3, 101, 4), 1),
]


def laid_out(values, order, halo):
    """A section of an array with halos, whose axes lie in memory in `order`, fastest first."""
    axes = ["xyz".index(axis) for axis in order]
    whole = np.pad(values, [(halo, halo), (halo, halo), (0, 0)], constant_values=7)
    whole = np.asfortranarray(whole.transpose(axes)).transpose(np.argsort(axes))
    return whole, whole[halo : halo + len(values), halo : halo + values.shape[1]]


def air(shape, dtype=np.float64, rising=False):
    levels = np.linspace(21000, 20, shape[2])  # the top has a taper of 0
    grid = weather.grid(*shape[:2], levels=levels[::-1] if rising else levels)
    state = weather.state(grid, dtype=dtype)
    state = {name: values for name, values in state.items() if values.ndim == 3}
    state = {name: values for name, values in state.items() if "_so" not in name}
    state["qv"][:, :, 1] *= 0.5  # a level with no cloud
    state["qv"][::5] *= 1e-6  # so dry that the limits cut
    state["u"][::2] = state["qv"][::7] = -0.0
    return grid, state


def assert_masks_change_nothing(general, grid, state, order="xyz", halo=1):
    names = ("t", "theta", "u", "v", "p", "qv")
    everywhere = {f"{name}_mask": np.ones((grid.nx, grid.ny), bool) for name in names}
    results = []
    for masks in ({}, everywhere):
        arrays = {name: laid_out(values, order, halo) for name, values in state.items()}
        sections = {name: section for name, (_, section) in arrays.items()}
        with weather.perturber(general, on=grid) as pert:
            for time in (0.0, 170.0):
                pert.step(time, 170.0, **sections, **masks)
        results.append({name: whole for name, (whole, _) in arrays.items()})
    assert weather.differing(sections, state)
    assert not weather.differing(*results)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("order", "shape", "halo"), LAYOUTS)
@pytest.mark.parametrize("case", SETTINGS)
def test_states_in_any_layout(case, order, shape, halo, dtype):
    assert_masks_change_nothing(SETTINGS[case], *air(shape, dtype), order, halo)


@pytest.mark.parametrize(("order", "shape", "halo"), LAYOUTS)
def test_dry_air_on_rising_levels(order, shape, halo):
    assert_masks_change_nothing("fields = 't', 'p'", *air(shape, rising=True), order, halo)


@pytest.mark.parametrize(("order", "shape", "halo"), LAYOUTS[2::2])
def test_a_steady_rate_beside_two_snapshots(order, shape, halo, tmp_path):
    grid, state = air(shape)
    rates = {n: {"rate": state[f"{n}_tend"], "height": grid.levels} for n in ("theta", "u", "qv")}
    path = mean_errors.write(tmp_path / "mean.nc", rates)
    general = f"{SETTINGS['linear theta']}, mean_error_path = '{path}'"
    assert_masks_change_nothing(general, grid, state, order, halo)


@pytest.mark.parametrize("name", ["u", "p", "qv"])
@pytest.mark.parametrize("by_rate", [False, True])
@pytest.mark.parametrize("case", SETTINGS)
def test_one_field_by_rate_or_in_real32(case, by_rate, name):
    grid, state = air((101, 4, 5))
    if by_rate:
        state[f"{name}_rate"] = np.full_like(state[name], -0.0)
    else:
        state[name] = state[name].astype(np.float32)
    assert_masks_change_nothing(SETTINGS[case], grid, state)


@pytest.mark.parametrize(
    ("general", "more"),
    [
        (AIR, {"qv_sat": 0.004}),
        (AIR, {"p_ref": 500.0}),
        (f"{AIR}, saturation_limiter = T", {}),
        (f"{AIR}, scheme = 'hybrid'", {}),
        ("scheme = 'sppt', saturation_limiter = T", {}),
        ("scheme = 'sppt', processes = 'rad', 'turb'", {}),
    ],
)
def test_what_the_direct_loops_must_leave_alone(general, more):
    grid, state = air((101, 4, 5))
    state |= {name: np.full_like(state["p"], value) for name, value in more.items()}
    assert_masks_change_nothing(general, grid, state)
