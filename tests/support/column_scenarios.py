"""The scenarios, on the columns of a mesh."""

from dataclasses import replace

import numpy as np

import ampt
from support import meshes, scenarios, weather

MESHES = {  # with the factor on all horizontal scales that suits each
    "limited": (lambda: meshes.icon_limited().moved(175, 83), 16),
    "torus": (meshes.icon_torus, 1),
    "stretched": (meshes.stretched, 2),
    "icosahedral": (lambda: meshes.icon_globe("R2B2"), 130),
    "refined": (lambda: meshes.refined(10, 45, 24)[0], 20),
    "sites": (meshes.sites, 10),
    "voronoi": (lambda: meshes.voronoi(1200), 130),
    "lon_lat": (lambda: meshes.lon_lat(6.0), 130),
}


def config_of(name, factor, record):
    general, groups = scenarios.SCENARIOS[name]
    if name in ("record", "replay"):
        general += f", scaling_path = '{record}'"
    config = weather.config(general, groups)
    names = [n for n in (*config.fields, *config.patterns) if n != "p"]
    names += ["t_so", "w_so"] * config.initial_soil
    overrides = {name: dict(changes) for name, changes in config.overrides.items()}
    for name in names:
        own, changes = config.field(name), overrides.setdefault(name, {})
        changes |= {
            "length_scale": factor * max(own.length_scale, 35e3),
            "time_scale": own.time_scale,
        }
        changes |= {"window": factor * own.window} if own.window and name in config.fields else {}
    sppt = replace(config.sppt, length_scale=[factor * n for n in config.sppt.length_scale])
    return replace(config, overrides=overrides, sppt=sppt)


class Forecast:
    """The host integrates what is added, and its tendencies change from step to step."""

    def __init__(self, name, mesh_name, record, layout=None, comm=None, mesh=None):
        make, factor = MESHES[mesh_name]
        self.name, self.mesh, self._comm = name, mesh or make(), comm
        self.layout = layout or meshes.Layout(np.arange(len(self.mesh)))
        self._config, state = config_of(name, factor, record), self.mesh.state()
        state["layer_mass"] = state["p"] / 10
        if name == "masked":
            column, level = np.indices(state["t"].shape)
            state |= {"qv_mask": (column + level) % 5 > 0, "t_mask": column[:, 0] > 3}
        self.fields = {name: self.layout.field(values) for name, values in state.items()}

    def run(self, times, *, restart=None, save=None):
        """The fields and outputs after the steps at `times`, on the own columns in mesh order."""
        arguments = {
            "member": 1,
            "start_date": weather.DATE,
            "comm": self._comm,
            "restart": restart,
        }
        with ampt.Perturber(self._config, self.mesh.columns(self.layout), **arguments) as pert:
            for time in times:
                passed = {
                    name: replace(f, array=f.array * (time + 50) / 2000) if "_tend" in name else f
                    for name, f in self.fields.items()
                }
                pert.step(time, scenarios.DT, **passed)
            if save:
                pert.save(save)
            outputs = {name: pert.get(name) for name in scenarios.OUTPUTS[self.name]}
        assert not any(values[~self.layout.owned].any() for values in outputs.values())
        found = {k: v for k, v in self.fields.items() if "_tend" not in k} | outputs
        return {name: self.layout.unpack(values) for name, values in found.items()}
