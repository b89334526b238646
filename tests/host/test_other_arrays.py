"""Arrays that are not NumPy's, and the forms in which `get` gives its own."""

import numpy as np
import pytest
import xarray as xr

import ampt
from support import meshes, weather

STATE = weather.state()
GENERAL = f"{weather.EVERYTHING}, scheme = 'hybrid'"


class OnDevice:
    """As a JAX array on a device: each conversion is a new copy."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values.copy()


def with_a_mask_coordinate(values):
    array = xr.DataArray(values)
    return array.assign_coords(mask=(array.dims[0], np.ones(len(values), bool)))


def turned(values):
    return ampt.Field(xr.DataArray(values.T), "zyx")


@pytest.mark.parametrize(
    "wrap", [OnDevice, with_a_mask_coordinate, turned, np.ndarray.tolist, memoryview]
)
@pytest.mark.parametrize("applies", [False, True])
def test_what_is_only_read_may_be_any_array(wrap, applies):
    results = []
    for convert in (np.asarray, wrap):
        fields = weather.copied(STATE)
        written = {name: fields.pop(name) for name in ("t", "u", "v", "p", "qv", "t_so", "w_so")}
        with weather.perturber(GENERAL) as pert:
            for time in (0, 20, 40, 60):  # SPPT must see each step's own tendencies
                read = {k: convert(v * (1 + time * ("_tend" in k))) for k, v in fields.items()}
                if applies:
                    pert.renew(time, 20, **read)
                    pert.apply(time, 20, (0, 0), **read, **written)
                else:
                    pert.step(time, 20, **read, **written)
        results.append(written)
    assert weather.differing(*results) == []


def test_other_kinds_of_number_are_converted():
    with weather.perturber("fields = 'u'") as pert:
        pert.collect((0, 0), u_tend=xr.DataArray(np.full((26, 19, 8), 3)))
        pert.renew(0, 20, u_mask=xr.DataArray(STATE["land"] > 0.5))
        assert np.array_equal(pert.get("u_scaling")[:, :, 0], 3 * (STATE["land"] > 0.5))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"u": xr.DataArray(STATE["u"])}, "'u' is a DataArray. It must be a NumPy array, since"),
        ({"u_tend": "u_tend.nc"}, "'u_tend' is a str, and no array of real numbers"),
        ({"u_tend": [[1.0], []]}, "'u_tend' is a list, and no array of real numbers"),
        ({"u_tend": OnDevice(STATE["u"] * 1j)}, "it holds complex128"),
    ],
)
def test_mistakes(changes, words):
    fields = weather.copied(STATE)
    with weather.perturber("fields = 'u'") as pert:
        with pytest.raises(ampt.AmptError, match=words):
            pert.step(0, 20, **fields | changes)
        pert.renew(0, 20, **fields)
        with pytest.raises(ampt.AmptError, match=words):
            pert.apply(0, 20, (0, 0), **fields | changes)
    assert weather.differing(fields, STATE) == []


@pytest.fixture
def stepped():
    with weather.perturber(GENERAL) as pert:
        weather.increments(pert, STATE)
        yield pert


@pytest.mark.parametrize("axes", ["xyz", "zyx", "yzx"])
@pytest.mark.parametrize(("name", "stagger"), [("u_perturbation", "x"), ("sppt_pattern", None)])
def test_get_takes_axes_and_out(stepped, name, stagger, axes):
    plain = stepped.get(name, stagger=stagger)
    expected = plain.transpose(["xyz".index(axis) for axis in axes if axis in "xyz"[: plain.ndim]])
    assert np.array_equal(stepped.get(name, stagger=stagger, axes=axes), expected)
    out = np.zeros(expected.shape, np.float32)
    assert stepped.get(name, stagger=stagger, axes=axes, out=out) is out
    assert np.array_equal(out, expected.astype(np.float32))
    out = np.zeros((*expected.shape, 2))[..., 0]
    assert stepped.get(name, out=ampt.Field(out, axes, stagger)) is out
    assert np.array_equal(out, expected)


def test_axes_on_columns():
    groups, on = "&ampt_field name = 'xi', length_scale = 2e6 /", meshes.icon_globe().columns()
    with weather.perturber("fields = '', patterns = 'xi'", groups, on=on) as pert:
        assert np.array_equal(pert.get("xi_factor", axes="zx"), pert.get("xi_factor").T)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"axes": "xy"}, "Give the letters 'xyz'"),
        ({"out": np.zeros((8, 19, 26))}, "These would fit: zyx"),
        ({"out": np.zeros((26, 19, 8), int)}, "real32 or real64"),
        ({"out": np.broadcast_to(0.0, (26, 19, 8))}, "read-only"),
        ({"out": xr.DataArray(np.zeros((26, 19, 8)))}, "must be a NumPy array"),
    ],
)
def test_get_refuses(stepped, arguments, words):
    with pytest.raises(ampt.AmptError, match=words):
        stepped.get("t_pattern", **arguments)
