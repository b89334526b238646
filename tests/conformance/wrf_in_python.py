"""The model of wrf.py once more, in plain Python. It knows nothing of mass or of moist θ."""

import numpy as np

import ampt
from conformance.mock import STEPS
from conformance.wrf import (
    AIR,
    DRAG,
    DT,
    FACES,
    ICE,
    LAYERS,
    NZ,
    PARENT_START,
    RATIO,
    RV_OVER_RD,
    SOIL,
    TABLES,
)

RADIUS = 6370e3


class Model:
    """One domain. Each of `schemes` is its settings, and whether it is given latent heating."""

    def __init__(self, wrf, schemes, parent=None, faces=FACES):
        self.wrf, self.domain = wrf, wrf.domain(1 + bool(parent))
        self.on_globe = wrf.spacing[0] * wrf.ends[0][0] > 6 * RADIUS
        periodic = "" if parent else wrf.periodic
        self.rim = np.array([axis not in periodic for axis in "xy"], int)
        if self.on_globe and not parent:
            self.rim[:] = 0
        self.points = wrf.ends[bool(parent)] - 2 * self.rim - 1
        vertical = {"levels": (faces[1:] + faces[:-1]) / 2, "soil_thickness": np.ones(LAYERS)}
        spacing = np.array(wrf.spacing) / (RATIO if parent else 1)
        if self.on_globe:
            grid = self._columns(spacing, parent, vertical)
        else:
            # The nest's second cell is the middle third of the parent's cell at PARENT_START.
            origin = tuple((PARENT_START - 1 - parent.rim) * wrf.spacing) if parent else (0, 0)
            grid = ampt.Grid(*self.points, *spacing, periodic=periodic, origin=origin, **vertical)
        self.perturbers = [
            ampt.Perturber(
                ampt.Config.parse(text),
                grid,
                member=3,
                start_date="2024022923",
                parent=parent and parent.perturbers[index],
            )
            for index, (text, _) in enumerate(schemes)
        ]
        self.latent = [latent for _, latent in schemes]

    def _columns(self, spacing, parent, vertical):
        cell = np.degrees(spacing / RADIUS)
        edge = (PARENT_START - 1) * cell * RATIO * bool(parent) - [180, 90]
        along = zip(edge, cell, self.rim, self.points, strict=True)
        axes = [start + size * (rim + 0.5 + np.arange(n)) for start, size, rim, n in along]
        lon, lat = np.meshgrid(*axes, indexing="ij")
        area = spacing.prod() * np.cos(np.radians(lat))
        return ampt.Columns(area=area, lon=lon, lat=lat, radius=RADIUS, **vertical)

    def stagger(self, name):
        return None if self.on_globe else {"u": "x", "v": "y"}.get(name)

    def inner(self, values, name=""):
        (i, j), (nx, ny), stagger = self.rim, self.points, self.stagger(name)
        levels = LAYERS if name in SOIL else NZ
        return values[i : i + nx + (stagger == "x"), j : j + ny + (stagger == "y"), :levels]

    def step(self, time, dt):
        d, wrf = self.domain, self.wrf
        spin_up = 1 + wrf.excess * 0.5 ** (time / DT)
        dry = {name: spin_up * d[f"physics_{name}"] for name in AIR + SOIL}
        for wind in "uv":
            dry[wind] -= DRAG * d[wind]
        whole = {name: dry[name] + spin_up * d[f"latent_{name}"] for name in AIR}
        for name in SOIL:
            d[name][..., :LAYERS] += dt * dry[name][..., :LAYERS]
        rates = {name: np.zeros_like(d[name]) for name in AIR}
        water, arrays = d["w_so"].copy(), self._limits()

        for name in ("t_so", "w_so"):
            arrays |= {name: self.inner(d[name], name), f"{name}_tend": self.inner(dry[name], name)}
        for pert, latent in zip(self.perturbers, self.latent, strict=True):
            for name in AIR:
                for kind, source in {"tend": whole if latent else dry, "rate": rates}.items():
                    section = self.inner(source[name], name)
                    arrays[f"{name}_{kind}"] = ampt.Field(section, stagger=self.stagger(name))
            pert.step(time, dt, **arrays)

        if self.on_globe and not self.rim[0]:
            rates["u"][-1] = rates["u"][0]
        d["liquid"] += d["w_so"] - water
        increments = wrf.grid_fdda - 3 * wrf.iau + 4 * wrf.obs_nudge
        for name in AIR:
            d[name] += dt * (whole[name] + rates[name] + increments * d[f"nudging_{name}"])

    def _limits(self):
        d, inner = self.domain, self.inner
        t = d["theta"] * (d["p"] / 1e5) ** (2 / 7)
        vapour = 610.78 * np.exp(17.2693882 * (t - 273.16) / (t - 35.86))
        is_ice = (d["isltyp"] == ICE) | ((d["xice"] > 0) & (self.wrf.lines == "today"))
        is_first_type = inner(d["isltyp"])[..., 0] == 1
        wilting, capacity = TABLES[self.wrf.land_model]
        return {
            "theta": inner(d["theta"]),
            "qv": inner(d["qv"]),
            "qv_sat": inner(vapour / (d["p"] - vapour) / RV_OVER_RD),
            "layer_mass": inner(self._layer_mass()),
            "land": inner((d["xland"] == 1) & ~is_ice)[..., 0],
            "wilting_point": np.where(is_first_type, *wilting),
            "field_capacity": np.where(is_first_type, *capacity),
            "w_so_mask": inner(d["t_so"], "t_so") > 273.15,
        }

    def _layer_mass(self):
        c1h, dnw = np.array([1, 1.25, 0.75, 0.25, 0]), np.array([0.125, 0.25, 0.25, 0.375, 0])
        return dnw * (c1h * self.domain["mu_theta"] + 9e4 * (1 - c1h))

    def finalize(self):
        for pert in self.perturbers:
            pert.finalize()


def in_python(wrf, *schemes, nest=False):
    """Each domain's state at the end."""
    models = [Model(wrf, schemes)]
    for step in range(STEPS):
        models[0].step(step * DT, DT)
        if nest and step == wrf.nest_opens:
            models.append(Model(wrf, schemes, parent=models[0]))
        for inner in models[1:]:
            for substep in range(RATIO * step, RATIO * (step + 1)):
                inner.step(substep * DT / RATIO, DT / RATIO)
    for model in reversed(models):
        model.finalize()
    return [model.domain for model in models]
