"""A case with every part of the scheme, run in Python and by compiled hosts."""

import functools
import itertools

import numpy as np

import ampt
from support.mpi import mpirun

NX, NY, LAYERS, STEPS, DT = 13, 11, 3, 6, 500.0
LEVELS = np.array([9000.0, 5000.0, 2000.0, 500.0, 10.0])
STATE = ("t", "u", "v", "qv", "p", "t_so", "w_so")
DIAGNOSTICS = ("t_pattern", "qv_scaling", "sppt_pattern")
SETTINGS = """
&ampt
  scheme = 'hybrid', fields = 't', 'u', 'v', 'p', 'qv', 't_so', 'w_so', initial_soil = .true.,
  time_interpolation = 'linear', saturation_limiter = .true., quiet = .true.
/
&ampt_field name = 'qv', scaling_interval = 1000 /
"""
# What other centres run. The C host alone passes the mass and asks for the factor.
MORE_SCHEMES = """
&ampt
  fields = 't', 'u', 'v', 'p', 'qv', 't_so', 'w_so', patterns = 'drag', scheme = 'hybrid',
  pattern_clock = 'calendar', pattern_interval = 1100, paired_members = .true.,
  divergent_share = 0.2, quiet = .true.
/
&ampt_field name = 't', conserve = 'column' /
&ampt_field name = 'qv', 'w_so', conserve = 'level' /
&ampt_field name = 'drag', clip = 1.5 /
"""


def strips(x_edges, y_edges):
    """Tiles as (x_first, x_last, y_first, y_last)."""
    columns, rows = itertools.pairwise([0, *x_edges, NX]), itertools.pairwise([0, *y_edges, NY])
    return [(x0 + 1, x1, y0 + 1, y1) for (x0, x1), (y0, y1) in itertools.product(columns, rows)]


# Uneven, one point wide, and empty.
TILINGS = {
    1: strips([], []),
    2: strips([], [4]),
    3: strips([1, 9], []),
    4: strips([5], [7]),
    6: strips([6, 6], [10]),
    12: strips([3, 4, 4], [1, 6]),
}


def initial_state(like_wrf):
    """Arrays indexed [x, y, z]. WRF's are real32 and staggered, with volumetric soil water."""
    random = np.random.default_rng(7)

    def noise(depth=LEVELS.size, x=0, y=0):
        return random.uniform(-1, 1, (NX + x * like_wrf, NY + y * like_wrf, depth))

    t = 288 - 0.0065 * LEVELS + noise()
    arrays = {
        "t": t,
        "u": 10 * noise(x=1),
        "v": 10 * noise(y=1),
        "qv": 0.006 * np.exp(-LEVELS / 2500) * (1 + noise()),
        "p": 100 * noise(),
        "p_ref": 1e5 * np.exp(-LEVELS / 8000) + noise(),
        "t_so": 280 + noise(LAYERS),
        "w_so": (0.25 + 0.2 * noise(LAYERS)) * soil_thickness(like_wrf),
        "t_tend": 1e-4 * noise(),
        "u_tend": 1e-3 * noise(x=1),
        "v_tend": 1e-3 * noise(y=1),
        "qv_tend": 1e-7 * noise(),
        "t_so_tend": 1e-4 * noise(LAYERS),
        "w_so_tend": 1e-6 * noise(LAYERS),
        "surface": [0.6, 0.1, 0.4] + [0.4, 0.02, 0.02] * noise(3),
    }
    return {name: a.astype(np.float32 if like_wrf else np.float64) for name, a in arrays.items()}


def soil_thickness(like_wrf):
    return np.ones(LAYERS) if like_wrf else np.array([0.125, 0.25, 0.5])


@functools.cache
def python_result(like_wrf, settings):
    """From one rank, with no restart on the way."""
    arrays = initial_state(like_wrf)
    land, wilting, capacity = np.moveaxis(arrays.pop("surface"), 2, 0)
    stagger = {"u": "x", "v": "y"} if like_wrf else {}
    fields = {name: ampt.Field(a, stagger=stagger.get(name[0])) for name, a in arrays.items()}
    fields.update(land=land, wilting_point=wilting, field_capacity=capacity)
    fields["layer_mass"] = arrays["p_ref"]
    grid = ampt.Grid(
        nx=NX, ny=NY, dx=7000.0, dy=9000.0, levels=LEVELS, soil_thickness=soil_thickness(like_wrf)
    )
    config = ampt.Config.parse(settings)
    with ampt.Perturber(config, grid, member=3, start_date="2014020100") as pert:
        for step in range(STEPS):
            pert.step(step * DT, DT, **fields)
        arrays.update({name: np.atleast_3d(pert.get(name)) for name in DIAGNOSTICS})
        arrays.update({f"{name}_factor": pert.get(f"{name}_factor") for name in config.patterns})
    before = initial_state(like_wrf)
    assert all(np.mean(arrays[name] != before[name]) > 0.3 for name in STATE)
    return arrays


def assert_same_as_python(
    host, ranks, folder, *, like_wrf=False, diagnostics=(), env=None, settings=SETTINGS
):
    (folder / "INPUT_AMPT").write_text(settings)
    np.savetxt(folder / "tiles.txt", TILINGS[ranks], fmt="%d")
    arrays = initial_state(like_wrf)
    for name, array in arrays.items():
        values = array.astype(np.float64).tobytes(order="F")
        (folder / f"{name}.in").write_bytes(np.int32(array.shape).tobytes() + values)
    mpirun(ranks, [host], cwd=folder, env=env, timeout=120)

    for name in [*arrays.keys() - {"surface"}, *diagnostics]:
        expected = python_result(like_wrf, settings)[name].astype(np.float64)
        seen = np.zeros(expected.shape, bool)
        for rank, (x_first, _, y_first, _) in enumerate(TILINGS[ranks]):
            path = folder / f"{name}.out.{rank}"
            shape = np.fromfile(path, np.int32, 3)
            tile = np.fromfile(path, offset=12).reshape(shape, order="F")
            x, y = x_first - 1, y_first - 1
            place = np.s_[x : x + shape[0], y : y + shape[1]]
            assert tile.tobytes() == expected[place].tobytes(), f"{name} differs on rank {rank}"
            seen[place] = True
        assert seen.all()
