"""Short forecasts with steady tendencies, through the public interface alone.

steady.json holds what release 0.1.0 made of them, so nothing here may change. The inputs use only
+, -, * and /, which round alike on every processor.
"""

from dataclasses import dataclass

import numpy as np

import ampt

NX, NY, DX, DY = 12, 10, 12.5e3, 11e3
LEVELS = np.array([50.0, 600.0, 1800.0, 4000.0, 7000.0])
THICKNESS = np.array([0.05, 0.2, 0.6])
DT, STEPS, RESTART_STEP = 300.0, 14, 6
AIR = "fields = 't', 'u', 'p', 'qv', 'tke'"
SOIL = "fields = 't_so', 'w_so'"
SPPT = "&ampt_sppt fields = 't', 'u', 'qv' /"
TWO_TERMS = """&ampt_sppt fields = 't', 'u', stddev = 0.5, 0.2, length_scale = 80e3, 300e3,
  time_scale = 3600, 20000, clip = 0.7, taper_heights = 0, 2000, taper_values = 0, 1 /"""
WINDOWS = """&ampt_field name = 'u', window = 30e3, scaling_interval = 900 /
&ampt_field name = 't', window = 130e3, vertical_scale = 0, kappa = 1.1 /
&ampt_field name = 'qv', window = 0, length_scale = 60e3, time_scale = 5000 /"""


@dataclass(frozen=True)
class Case:
    settings: str  # of &ampt
    groups: str = ""
    real: str = "float64"
    rates: bool = False
    near_limits: bool = False
    axes: str = "xyz"
    stagger: str | None = None  # of u
    references: bool = False  # pass p_ref, theta_ref and qv_sat
    downward: bool = False
    restart: bool = False
    replay: bool = False


CASES = {
    f"{name} {'rate' if rates else 'state'} {real}": Case(settings, groups, real, rates)
    for name, settings, groups in [
        ("ampt", AIR, ""),
        ("sppt", "scheme = 'sppt'", SPPT),
        ("hybrid", f"scheme = 'hybrid', {AIR}", SPPT),
        ("soil", SOIL, ""),
    ]
    for rates in (False, True)
    for real in ("float32", "float64")
} | {
    "defaults": Case(""),
    "none": Case("scheme = 'none', patterns = 'extra'"),
    "linear": Case(f"{AIR}, time_interpolation = 'linear', seed = -5", axes="zyx"),
    "windows": Case(f"{AIR}, vertical_mapping = 'level'", WINDOWS, axes="xzy", stagger="x"),
    "late and tapered": Case(
        f"{AIR}, begin_time = 900, taper_heights = 500, 5000, taper_values = 1, 0.2", downward=True
    ),
    "saturated": Case(AIR, near_limits=True),
    "limiter": Case(f"scheme = 'hybrid', saturation_limiter = T, {AIR}", SPPT, near_limits=True),
    "references": Case("fields = 'theta', 'p', 'qv'", references=True, near_limits=True),
    "processes": Case(f"scheme = 'hybrid', processes = 'rad', 'turb', {AIR}", SPPT),
    "two terms": Case("scheme = 'sppt', time_interpolation = 'linear'", TWO_TERMS, stagger="y"),
    "soil at its bounds": Case(f"{SOIL}, initial_soil = T", near_limits=True),
    "initial soil": Case("fields = 'u', initial_soil = T", real="float32"),
    "restart": Case(f"scheme = 'hybrid', {AIR}, 'w_so'", WINDOWS + SPPT, restart=True),
    "replay": Case(f"{AIR}, 'w_so'", WINDOWS, replay=True),
}


def ripple(shape, seed):
    """Irregular numbers from -1 to 1."""
    x, y, z = np.indices(shape)
    return (7 * x * x + 13 * y + 29 * z + 5 * x * y + 17 * seed) % 41 / 20 - 1


def starting_arrays(case, config):
    """The state and its tendencies, and what the limits need, indexed [x, y, z]."""
    air, soil = (NX, NY, len(LEVELS)), (NX, NY, len(THICKNESS))
    order = slice(None, None, -1 if case.downward else 1)
    z, saturated = LEVELS[order], np.array([1.03e-2, 8.7e-3, 6e-3, 2.8e-3, 8e-4])[order]
    humidity = 0.55 + 0.54 * ripple(air, 1) if case.near_limits else 0.4 + 0.05 * ripple(air, 1)
    wetness = 0.2 + (0.11 if case.near_limits else 0.02) * ripple(soil, 2)
    state = {
        "t": (288 - 0.0065 * z + ripple(air, 3), 1e-4),
        "u": (10 + 3 * ripple(air, 4), 3e-4),
        "v": (2 * ripple(air, 5), 2e-4),
        "tke": (5 + ripple(air, 6), 1e-4),
        "qv": (saturated * humidity, saturated * (3e-4 if case.near_limits else 1e-5)),
        "t_so": (283 + ripple(soil, 7), 5e-5),
        "w_so": (THICKNESS * wetness, THICKNESS * (1e-5 if case.near_limits else 1e-6)),
        "theta": (288 + 0.0033 * z + ripple(air, 3), 1e-4),
    }
    del state["t" if "theta" in config.fields else "theta"]
    arrays = {"p": 101000 - z * (11.7 - 4.5e-4 * z) + 50 * ripple(air, 8)}
    for seed, (name, (values, size)) in enumerate(state.items()):
        arrays[name] = values
        for more, suffix in enumerate(["", *(f"_{process}" for process in config.processes)]):
            arrays[f"{name}_tend{suffix}"] = size * ripple(values.shape, 9 + seed + 11 * more)
    if case.references:
        arrays["qv_sat"] = saturated * np.ones(air)
        for name in ("p", "theta"):
            arrays[f"{name}_ref"] = np.round(arrays[name][:1, :1]) * np.ones(air)
            arrays[name] = arrays[name] - arrays[f"{name}_ref"]
    if case.rates:
        arrays |= {f"{name}_rate": np.zeros_like(arrays[name]) for name in ("p", *state)}
    arrays["wilting_point"] = np.full((NX, NY), 0.1)
    arrays["field_capacity"] = np.full((NX, NY), 0.3)
    arrays["land"] = 1.0 * (ripple(air, 0)[:, :, 0] > -0.5)
    return {name: values.astype(case.real) for name, values in arrays.items()}


def as_the_host_keeps_it(case, name, values):
    if values.ndim == 2:
        return ampt.Field(values.copy(), axes="xy")
    stagger = case.stagger if name.split("_")[0] == "u" else None
    if stagger:
        values = np.pad(values, [(0, int(axis == stagger)) for axis in "xyz"], mode="edge")
    order = ["xyz".index(axis) for axis in case.axes]
    return ampt.Field(values.transpose(order).copy(), axes=case.axes, stagger=stagger)


def output_names(config):
    suffixes = [f"_{process}" for process in config.processes] or [""]
    names = [f"{name}_pattern" for name in config.patterns]
    if config.scheme in ("sppt", "hybrid"):
        names += [f"sppt_pattern{suffix}" for suffix in suffixes]
    if config.scheme in ("ampt", "hybrid"):
        for field in sorted(set(config.fields) - {"p"}):
            for suffix in [""] if field.endswith("_so") else suffixes:
                names += [f"{field}_{kind}{suffix}" for kind in ("pattern", "scaling")]
            names.append(f"{field}_perturbation")
    return names


def forecast(case, folder, more=""):
    """Each array that changed, and each output, as (its values at the end, those at the start)."""
    if case.replay and not more:
        record = f"scaling_path = '{folder / 'scaling.nc'}'"
        forecast(case, folder, f"scaling_mode = 'record', {record}")
        return forecast(case, folder, f"scaling_mode = 'replay', {record}")
    config = ampt.Config.parse(f"&ampt quiet = T {more} {case.settings} /\n{case.groups}")
    levels = LEVELS[::-1] if case.downward else LEVELS
    grid = ampt.Grid(NX, NY, DX, DY, levels, soil_thickness=THICKNESS)
    arrays = starting_arrays(case, config)
    fields = {name: as_the_host_keeps_it(case, name, values) for name, values in arrays.items()}
    start = {name: field.array.copy() for name, field in fields.items()}
    identity = {"member": 2, "start_date": "2014020100"}
    perturber = ampt.Perturber(config, grid, **identity)
    for step in range(STEPS):
        if case.restart and step == RESTART_STEP:
            perturber.save(folder / "restart.nc")
            perturber.finalize()
            perturber = ampt.Perturber(config, grid, **identity, restart=folder / "restart.nc")
        perturber.step(step * DT, DT, **fields)
    found = {name: (perturber.get(name), 0.0) for name in output_names(config)}
    perturber.finalize()
    return found | {
        name: (field.array, start[name])
        for name, field in fields.items()
        if not np.array_equal(field.array, start[name])
    }
