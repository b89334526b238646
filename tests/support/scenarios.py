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
    "masked": (
        "scheme = 'hybrid', fields = 't','u','qv','p'",
        f"{SHORT_WINDOW} &ampt_field name = 'u', lower_bound = 5, scaling_max = 1e-4 /",
    ),
    "cycling": (
        "fields = 'u', patterns = 'drag','cloud', pattern_clock = 'calendar', paired_members = T, "
        "pattern_interval = 1100, time_interpolation = 'linear'",
        "&ampt_field name = 'drag', clip = 1 / "
        "&ampt_field name = 'cloud', vertical_scale = 0, distribution = 'uniform' /",
    ),
    "winds": (
        "fields = 'u','v', divergent_share = 0.1, time_interpolation = 'linear'",
        "&ampt_field name = 'u', window = 12e3, scaling_interval = 1500 /",
    ),
    "periodic": (
        "fields = 'u','v','qv', time_interpolation = 'linear'",
        f"{SHORT_WINDOW} &ampt_field name = 'u', window = 29e3, length_scale = 9e3 /",
    ),
    "conserving": (
        "fields = 't','u','v','qv','w_so', processes = 'rad','turb', time_interpolation = 'linear'",
        "&ampt_field name = 'u', conserve = 'column', window = 12e3 / "
        "&ampt_field name = 't', conserve = 'column', processes = '' / "
        "&ampt_field name = 'v','qv','w_so', conserve = 'level', window = 9e3 /",
    ),
    "windows": (
        "fields = 'u', threads = 2",
        "&ampt_field name = 'u', window = 3500, length_scale = 200e3, scaling_interval = 1500, "
        "shortest_wavelength = 1500e3, interval = 2400 /",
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
    "masked": ["qv_scaling", "t_scaling", "u_perturbation"],
    "cycling": ["drag_factor", "cloud_factor"],
    "winds": ["u_pattern", "v_scaling"],
    "periodic": ["u_scaling", "qv_scaling"],
    "conserving": ["u_perturbation_rad", "qv_perturbation", "w_so_perturbation"],
    "windows": ["u_scaling", "u_pattern"],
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
        self.grid = weather.grid(x=x, y=y, periodic="xy" if name == "periodic" else "")
        self._general, self._groups = SCENARIOS[name]
        if name in ("record", "replay"):
            self._general += f", scaling_path = '{record}'"
        self.fields = {name: self.cut(name, values) for name, values in whole_state().items()}
        if name in ("masked", "conserving"):
            self.fields |= {name: self.cut(name, mask) for name, mask in whole_masks().items()}

    def cut(self, name, values):
        x, y = self.grid.x, self.grid.y
        is_output = name[:2] in ("u_", "v_") and not ("_tend" in name or "_mask" in name)
        face = None if is_output else stagger(name)
        return values[x.start : x.stop + (face == "x"), y.start : y.stop + (face == "y")]

    def run(self, times, *, restart=None, save=None):
        """The fields and outputs after the steps at `times`."""
        settings = (self._general, self._groups)
        arguments = {"comm": self._comm, "restart": restart, "member": 1 + (self.name == "cycling")}
        with weather.perturber(*settings, on=self.grid, **arguments) as pert:
            for time in times:
                passed = {
                    name: values * (time + 50) / 2000 if "_tend" in name else values
                    for name, values in self.fields.items()
                }
                if self.name == "conserving":
                    passed["layer_mass"] = self.fields["p"] + time
                if self.name == "masked":  # a NumPy mask, which only a few ranks get
                    hidden = ~passed.pop("t_mask")
                    if hidden.any():
                        passed["t_tend"] = np.ma.array(passed["t_tend"], mask=hidden)
                pert.step(
                    time, DT, **{k: ampt.Field(v, stagger=stagger(k)) for k, v in passed.items()}
                )
            if save:
                pert.save(save)
            outputs = {name: pert.get(name) for name in OUTPUTS[self.name] if times or restart}
        return {k: v.copy() for k, v in self.fields.items() if "_tend" not in k} | outputs


def stagger(name):
    return {"u": "x", "v": "y"}.get(name.partition("_")[0])


def whole_masks():
    x, y, level = np.indices((27, 19, 8))
    return {
        "t_mask": ((x > 2) | (y > 0) | (level > 5))[:26],
        "u_mask": (x + y)[:, :, 0] % 7 > 0,
        "qv_mask": (x * y + level)[:26] % 5 > 0,
    }


def whole_state():
    faces = {"x": ((0, 1), (0, 0), (0, 0)), "y": ((0, 0), (0, 1), (0, 0))}
    return {
        name: np.pad(values, faces[stagger(name)], "reflect") if stagger(name) else values
        for name, values in weather.state().items()
    }
