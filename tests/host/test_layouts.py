"""Memory order, level order, strides, precision and stagger change no bit."""

import gc
import itertools
import tracemalloc
import weakref

import numpy as np
import pytest

import ampt
from support import weather

GENERAL = f"scheme = 'hybrid', {weather.EVERYTHING}, saturation_limiter = T, initial_soil = T"
AIR = ("t", "u", "v", "p", "qv", "t_tend", "u_tend", "v_tend", "qv_tend")


def run(fields, general=GENERAL, grid=None):
    with weather.perturber(general, on=grid) as pert:
        for time in (0.0, 20.0, 1200.0):
            pert.step(time, 300.0, **fields)
    return fields


@pytest.fixture(scope="module", params=itertools.product([GENERAL, ""], [np.float32, np.float64]))
def reference(request):
    general, dtype = request.param
    return general, dtype, run(weather.state(dtype=dtype), general)


def in_halo(values, axes, step=1):
    """The values as a section of a larger array with these axes, and its [x, y, z] view."""
    letters = axes if values.ndim == 3 else axes.replace("z", "")
    permuted = values.transpose(["xyz".index(axis) for axis in letters])
    whole = np.full([abs(step) * n + 6 for n in permuted.shape], np.nan, values.dtype, order="F")
    section = whole[(slice(3, -3),) * values.ndim][(slice(None, None, step),) * values.ndim]
    section[...] = permuted
    return whole, section, section.transpose([letters.index(axis) for axis in "xyz"[: values.ndim]])


@pytest.mark.parametrize(
    ("axes", "step"), [("xzy", 1), ("zyx", 1), ("yxz", -1), ("zxy", 2), ("mixed", 1)]
)
def test_memory_order_and_strides(reference, axes, step):
    general, dtype, expected = reference
    orders = itertools.cycle(["xyz", "zyx", "yzx", "xzy", "zxy"] if axes == "mixed" else [axes])
    passed, wholes, views = {}, {}, {}
    for (name, values), order in zip(weather.state(dtype=dtype).items(), orders, strict=False):
        wholes[name], section, views[name] = in_halo(values, order, step)
        passed[name] = ampt.Field(section, axes=order)
    run(passed, general)
    assert not weather.differing(views, expected)
    assert all(np.isfinite(wholes[name]).sum() == views[name].size for name in views)


@pytest.mark.parametrize("order", ["F", "C"])
@pytest.mark.parametrize("mapping", ["height", "level"])
def test_level_order(order, mapping):
    general = (
        f"{GENERAL}, vertical_mapping = '{mapping}', taper_heights = 0, 9e3, taper_values = 1, 0.5"
    )

    def flipped(fields):
        return {k: v[:, :, ::-1].copy(order) if k in AIR else v for k, v in fields.items()}

    found = run(flipped(weather.state()), general, weather.grid(levels=weather.LEVELS[::-1]))
    assert not weather.differing(flipped(found), run(weather.state(), general))


@pytest.mark.parametrize(
    "narrow", [AIR[:5], ("t", "u_tend", "qv", "p_ref", "w_so", "land"), ("p",)]
)
def test_real32_gets_the_rounded_result_of_real64(narrow):
    exact = {name: values.astype(float) for name, values in weather.state(dtype=np.float32).items()}
    exact["p_ref"] = np.round(exact["p"])
    exact["p"] -= exact["p_ref"]
    mixed = {k: v.astype(np.float32 if k in narrow else float) for k, v in exact.items()}
    for fields in (exact, mixed):
        with weather.perturber(GENERAL) as pert:
            pert.step(0.0, 300.0, **fields)
    for name in ("t", "u", "v", "p"):
        assert np.array_equal(mixed[name], exact[name].astype(mixed[name].dtype))
    for name in ("qv", "w_so"):  # whose limits keep a margin that depends on the precision
        np.testing.assert_allclose(mixed[name], exact[name], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(("stagger", "axis"), [("x", 0), ("y", 1)])
def test_the_last_face_is_not_averaged_and_repeats_the_last_column(stagger, axis):
    tendency, extra = weather.state()["u_tend"], [(0, axis == a) for a in range(3)]
    extra = np.array(extra, int)
    plain, staggered = np.zeros(tendency.shape), np.pad(np.zeros(tendency.shape), extra)
    window = "&ampt_field name = 'u', window = 9e3 /"
    with weather.perturber("fields = 'u'", window) as pert:
        pert.step(0.0, 20.0, u=plain, u_tend=tendency)
    with weather.perturber("fields = 'u'", window) as pert:
        faces = np.pad(tendency, extra, constant_values=np.nan)
        pert.step(
            0.0,
            20.0,
            u=ampt.Field(staggered, stagger=stagger),
            u_tend=ampt.Field(faces, stagger=stagger),
        )
        assert np.array_equal(20 * pert.get("u_perturbation", stagger=stagger), staggered)
    assert np.array_equal(staggered, np.pad(plain, extra, "edge"))


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 9, 4), (9, 1, 1), (1500, 2, 2)])
def test_extreme_shapes(shape):
    grid = weather.grid(*shape[:2], levels=np.linspace(10, 3000, shape[2]))
    fields = weather.state(grid)
    with weather.perturber(weather.EVERYTHING, on=grid) as pert:
        found = weather.increments(pert, fields)
        weather.assert_close(found["t"], 20 * pert.get("t_perturbation"), floor=1e-13)
    assert all(np.isfinite(values).all() for values in found.values())


def test_time_levels_may_alternate_and_no_array_is_kept():
    levels, start = [weather.state() for _ in range(20)], weather.state()
    with weather.perturber() as pert:
        for fields in levels * 2:
            pert.step(0.0, 20.0, **fields)
        assert all(not weather.differing(fields, levels[0]) for fields in levels)
        assert weather.differing(levels[0], start) == ["t", "p", "u", "v"]
        references = [weakref.ref(values) for values in levels[-1].values()]
        del levels, fields
        gc.collect()
        assert not any(reference() is not None for reference in references)


@pytest.mark.parametrize("order", ["F", "C"])
def test_a_step_makes_no_temporary_the_size_of_a_field(order):
    grid = weather.grid(150, 120, 1000.0, 1000.0, np.linspace(15e3, 10, 40))
    fields = {
        k: v.astype(np.float32, order=order) for k, v in weather.state(grid).items() if k in AIR
    }
    flat = " ".join(
        f"&ampt_field name='{n}', vertical_scale=0, scaling_interval=40 /" for n in ("t", "qv")
    )
    with weather.perturber("fields = 't','p','qv', scaling_spin_up = F", flat, on=grid) as pert:
        pert.step(0.0, 20.0, **fields)
        tracemalloc.start()
        pert.step(20.0, 20.0, **fields)
        ordinary = tracemalloc.get_traced_memory()[1]
        pert.step(1200.0, 20.0, **fields)
        renewing = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert ordinary < 20_000
    assert renewing < fields["t"].nbytes / 2
