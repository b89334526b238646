"""Masked points keep their bits, and what they hold reaches no other point."""

import numpy as np
import pytest

from support import plain, weather
from support.weather import assert_close, increments

NAMES = ("t", "u", "v", "p", "qv", "t_so", "w_so")
SIGNALLING = {np.float32: np.uint32(0x7FA00001), np.float64: np.uint64(0x7FF4000000000001)}


def in_order(values, order):
    """A copy whose axes lie in memory in `order`, fastest first."""
    axes = ["xyz".index(axis) for axis in order if "xyz".index(axis) < values.ndim]
    return np.asfortranarray(values.transpose(axes)).transpose(np.argsort(axes))


def spoil(values, valid, random):
    dtype = values.dtype.type
    rubbish = np.array([np.nan, np.inf, 1e20, -999, -0.0, 0], dtype)
    rubbish[-1:].view(SIGNALLING[dtype].dtype)[:] = SIGNALLING[dtype]
    values[~valid] = random.choice(rubbish, np.count_nonzero(~valid))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("by_rate", [False, True])
@pytest.mark.parametrize(
    ("scheme", "order"), [("ampt", "xyz"), ("ampt", "zyx"), ("sppt", "xyz"), ("hybrid", "xzy")]
)
def test_masked_points_may_hold_anything_for_many_steps(scheme, order, by_rate, dtype):
    random, clean = np.random.default_rng(3), weather.state(dtype=dtype)
    clean |= {f"{name}_rate": np.zeros_like(clean[name]) for name in NAMES if by_rate}
    clean = {name: in_order(values, order) for name, values in clean.items()}
    valid = {name: random.random(clean[name].shape) < 0.8 for name in NAMES}
    valid["qv"] &= valid["t"] & valid["p"]  # its saturation comes from them
    valid["u"][...], valid["t_so"][...] = valid["u"][:, :, :1], valid["t_so"][:, :, :1]
    masks = {f"{name}_mask": mask for name, mask in valid.items()}
    masks |= {"u_mask": valid["u"][:, :, 0].astype(np.int32), "t_so_mask": valid["t_so"][:, :, 0]}
    masks["v_mask"] = np.where(valid["v"], 0.5, 0.49)
    own = {key: name for name in NAMES for key in (name, f"{name}_tend", f"{name}_rate")}
    own = {key: name for key, name in own.items() if key in clean}
    dirty = weather.copied(clean)
    for key, name in own.items():
        spoil(dirty[key], valid[name], random)
    first = weather.copied(dirty)

    general = f"scheme = '{scheme}', {weather.EVERYTHING}, initial_soil = T, saturation_limiter = T"
    groups = "&ampt_field name = 'v', lower_bound = -3 /"
    for fields in (clean, dirty):
        with weather.perturber(general, groups) as pert:
            for step in range(12):
                pert.step(200.0 * step, 200.0, **fields, **masks)
    for key, name in own.items():
        assert dirty[key][~valid[name]].tobytes() == first[key][~valid[name]].tobytes(), key
        assert np.array_equal(dirty[key][valid[name]], clean[key][valid[name]]), key
    for name in NAMES if scheme != "sppt" else ("t", "u", "v", "qv"):
        key = f"{name}_rate" if by_rate else name
        assert np.mean((dirty[key] != first[key])[valid[name]]) > 0.2, key


@pytest.mark.parametrize("upward", [False, True])
@pytest.mark.parametrize("order", ["xyz", "xzy", "zyx"])
def test_pressure_passes_over_masked_levels_and_masked_temperatures_do_not_warm(order, upward):
    grid = weather.grid(levels=weather.LEVELS[:: -1 if upward else 1])
    fields = {name: in_order(values, order) for name, values in weather.state(grid).items()}
    has_t, has_p = np.random.default_rng(0).random((2, *fields["t"].shape)) < 0.7
    has_p[0], has_p[1, :, 4:] = False, False
    with weather.perturber("fields = 't','p'", on=grid) as pert:
        found = increments(pert, fields | {"t_mask": has_t, "p_mask": has_p})
        warming = 20 * pert.get("t_perturbation") * has_t
    expected = np.zeros(has_p.shape)
    for i, j in np.ndindex(has_p.shape[:2]):
        column = (warming, fields["t"], fields["p"])
        kept = [values[i, j, has_p[i, j]][None, None] for values in column]
        expected[i, j, has_p[i, j]] = plain.pressure_increment(*kept, grid.levels[has_p[i, j]])
    assert_close(found["t"], warming, floor=1e-13)
    assert_close(found["p"], expected, floor=2e-11)
