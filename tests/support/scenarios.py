"""Short forecasts that between them use every scheme and option, on any tile."""

import numpy as np

import ampt
from support import weather

TWO_SCALES = "&ampt_sppt stddev = 0.4, 0.2, length_scale = 100e3, 20e3, time_scale = 9000, 2500 /"
SHORT_WINDOW = "&ampt_field name = 'qv', window = 9e3, scaling_interval = 1500 /"
SCENARIOS = {
    "defaults": ("", ""),
    "everything": (f"{weather.EVERYTHING}, initial_soil = T, saturation_limiter = T", ""),
    "sppt": ("scheme = 'sppt', saturation_limiter = T", TWO_SCALES),
    "hybrid_linear": (
        "scheme = 'hybrid', fields = 't','qv','p', time_interpolation = 'linear', "
        "vertical_mapping = 'level', taper_heights = 0, 15e3, taper_values = 1, 0.2",
        SHORT_WINDOW + TWO_SCALES,
    ),
    "linear": ("fields = 'u', time_interpolation = 'linear'", ""),
    "processes": (
        "scheme = 'hybrid', fields = 'theta','u','p', processes = 'rad','turb', patterns = 'drag'",
        "&ampt_field name = 'u', window = 12e3 / &ampt_field name = 'drag', vertical_scale = 0 /",
    ),
    "late_and_fine": (
        "fields = 'v','t_so', begin_time = 1400, initial_soil = T",
        "&ampt_field name = 'v', length_scale = 6e3, vertical_scale = 9e3, time_scale = 3000 /",
    ),
    "none": ("scheme = 'none'", ""),
    "record": ("fields = 'u','qv','t_so','w_so', scaling_mode = 'record'", SHORT_WINDOW),
    "replay": ("fields = 'u','qv','t_so','w_so', scaling_mode = 'replay'", SHORT_WINDOW),
}
OUTPUTS = {
    "defaults": ["t_pattern", "u_scaling", "v_perturbation"],
    "everything": ["qv_scaling", "w_so_scaling", "t_so_pattern", "t_so_perturbation"],
    "sppt": ["sppt_pattern"],
    "hybrid_linear": ["qv_pattern", "qv_perturbation", "sppt_pattern"],
    "linear": ["u_perturbation"],
    "processes": ["drag_pattern", "u_scaling_rad", "u_perturbation", "sppt_pattern_turb"],
    "late_and_fine": ["v_pattern"],
    "none": [],
    "record": ["qv_scaling"],
    "replay": ["qv_scaling", "w_so_scaling"],
}
TIMES = (0.0, 700.0, 1400.0, 2100.0, 3500.0, 6100.0)
DT = 60.0


class Forecast:
    """The winds are staggered, and the tendencies change from step to step."""

    def __init__(self, name, record, *, x=None, y=None, comm=None):
        self.name, self._comm = name, comm
        self.grid = weather.grid(x=x, y=y)
        self._general, self._groups = SCENARIOS[name]
        if name in ("record", "replay"):
            self._general += f", scaling_path = '{record}'"
        self.fields = {name: self.cut(name, values) for name, values in whole_state().items()}

    def cut(self, name, values):
        x, y = self.grid.x, self.grid.y
        face = stagger(name) if name[:2] not in ("u_", "v_") or "_tend" in name else None
        return values[x.start : x.stop + (face == "x"), y.start : y.stop + (face == "y")]

    def run(self, times, *, restart=None, save=None):
        """The fields and outputs after the steps at `times`."""
        settings = (self._general, self._groups)
        with weather.perturber(*settings, on=self.grid, comm=self._comm, restart=restart) as pert:
            for time in times:
                passed = {
                    name: values * (time + 50) / 2000 if "_tend" in name else values
                    for name, values in self.fields.items()
                }
                pert.step(
                    time, DT, **{k: ampt.Field(v, stagger=stagger(k)) for k, v in passed.items()}
                )
            if save:
                pert.save(save)
            outputs = {name: pert.get(name) for name in OUTPUTS[self.name] if times or restart}
        return {k: v.copy() for k, v in self.fields.items() if "_tend" not in k} | outputs


def stagger(name):
    return {"u": "x", "v": "y"}.get(name.partition("_")[0])


def whole_state():
    faces = {"x": ((0, 1), (0, 0), (0, 0)), "y": ((0, 0), (0, 1), (0, 0))}
    return {
        name: np.pad(values, faces[stagger(name)], "reflect") if stagger(name) else values
        for name, values in weather.state().items()
    }
