"""A small made-up model state, and short ways to perturb it."""

import numpy as np

import ampt

DATE = "2014020100"
THICKNESS = np.array([0.01, 0.02, 0.06])
LEVELS = np.array([19000.0, 17000, 12000, 7000, 3500, 1500, 400, 20])
EVERYTHING = "fields = 't','u','v','p','qv','t_so','w_so'"
TYPICAL_TENDENCIES = {"t": 1e-4, "u": 1e-3, "v": 1e-3, "qv": 1e-7, "t_so": 1e-4, "w_so": 1e-7}


def grid(nx=26, ny=19, dx=2200.0, dy=3100.0, levels=LEVELS, **more):
    return ampt.Grid(nx, ny, dx, dy, levels, **{"soil_thickness": THICKNESS, **more})


def config(general="", groups="", quiet=True):
    return ampt.Config.parse(f"&ampt quiet = {quiet}, {general} /\n{groups}")


def perturber(general="", groups="", *, on=None, quiet=True, **arguments):
    arguments = {"member": 1, "start_date": DATE, **arguments}
    return ampt.Perturber(config(general, groups, quiet), on or grid(), **arguments)


def saturation(t, p):
    e = np.minimum(610.78 * np.exp(17.2693882 * (t - 273.16) / (t - 35.86)), p)
    epsilon = 287.05 / 461.51
    return epsilon * e / (p - (1 - epsilon) * e)


def state(on=None, seed=0, dtype=np.float64):
    """On the whole of the grid. Some air is supersaturated, and some soil is out of range."""
    on, random = on or grid(), np.random.default_rng(seed)
    surface, air = (on.nx, on.ny), (on.nx, on.ny, len(on.levels))
    fields = {
        "t": np.maximum(290 - 0.0065 * on.levels, 215) + random.normal(size=air),
        "p": 1e5 * np.exp(-on.levels / 7500) * random.uniform(0.995, 1.005, air),
        "u": random.normal(10, 5, air),
        "v": random.normal(0, 5, air),
        "t_so": random.normal(280, 2, (*surface, len(THICKNESS) + 1)),
        "w_so": random.uniform(0.09, 0.36, (*surface, len(THICKNESS))) * THICKNESS,
        "land": random.uniform(0.2, 1, surface) * (np.arange(on.nx) > on.nx // 3)[:, None],
        "wilting_point": random.choice([0.042, 0.11, 0.257], surface),
    }
    fields["field_capacity"] = fields["wilting_point"] + 0.2
    fields["theta"] = fields["t"] * (1e5 / fields["p"]) ** (287.05 / 1005)
    fields["qv"] = saturation(fields["t"], fields["p"]) * random.uniform(0, 1.05, air)
    for name, size in {**TYPICAL_TENDENCIES, "theta": 1e-4}.items():
        shape = fields[name].shape
        by_level = size * np.logspace(-3, 0, shape[2])
        for suffix in ("", "_rad", "_turb"):
            fields[f"{name}_tend{suffix}"] = by_level * random.standard_t(3, shape)
    return {name: np.asfortranarray(values, dtype) for name, values in fields.items()}


def copied(fields):
    return {name: values.copy(order="K") for name, values in fields.items()}


def increments(pert, fields, time=0.0, dt=20.0):
    """What one step adds to copies of `fields`."""
    after = copied(fields)
    pert.step(time, dt, **after)
    return {name: after[name].astype(float) - fields[name] for name in fields}


def differing(a, b):
    """The names of the arrays whose bits differ."""
    assert a.keys() == b.keys()
    return [k for k in a if a[k].shape != b[k].shape or a[k].tobytes() != b[k].tobytes()]


def assert_close(found, expected, *, rtol=2e-6, floor=0.0):
    """Within `rtol` of each level's largest value: patterns are real32, and pass through zero."""
    assert found.shape == expected.shape
    scale = np.abs(expected).max(axis=(0, 1))
    assert np.any(scale > floor), "the expected values are too small to test anything"
    assert np.all(np.abs(found - expected) <= rtol * scale + floor)
