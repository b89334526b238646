"""A model of one domain. Every rank holds all of it, as [i, j, level].

Its tendencies spin up, vary and damp what ampt has added.
"""

import numpy as np

from ampt._plan.amplitude import heights_at
from drawn.domains import THICKNESS
from drawn.settings import TYPICAL_TENDENCY, initial_fields, position_of
from support.weather import saturation


class Model:
    def __init__(self, case, number, config):
        self.case, self.domain, self._number = case, case.domains[number], number
        self._config = config
        self._processes = ["", *(f"_{process}" for process in config.processes)]
        named = {*config.fields, *initial_fields(config)}
        named |= set(config.sppt.fields if config.scheme in ("sppt", "hybrid") else ())
        self.fields = sorted(named - {"p"})
        self._random = np.random.default_rng([case.seed, number])
        levels, noise = heights_at(position_of(config, "p"), self.domain.levels), self._noise
        t, p = 288 - 0.0065 * levels + noise("t"), 1e5 * np.exp(-levels / 8000) + 20 * noise("p")
        start = {"p": p, "qv": saturation(t, p) * (0.55 + 0.55 * noise("qv"))}
        start |= {"theta": t * (1e5 / p) ** 0.286} if "theta" in named else {"t": t}
        start |= {"u": 3 * noise("u"), "v": 3 * noise("v"), "tke": 0.5 + 0.4 * noise("tke")}
        start |= {"qc": 1e-4 * np.maximum(0, noise("qc")), "t_so": 280 + 2 * noise("t_so")}
        start["sst"] = 280 + 2 * noise("sst")
        start["w_so"] = THICKNESS * (0.2 + 0.105 * noise("w_so"))
        self.start = {name: values.astype(case.real) for name, values in start.items()}
        self.state = dict(self.start)
        self._onsets = {name: self._random.choice([-1e3, -1e3, 0, 600]) for name in self.fields}

    def stagger(self, name):
        return self.case.staggers.get(name.split("_")[0])

    def is_flat(self, name):
        """Whether ampt takes or gives this array without its one level."""
        return position_of(self._config, name.split("_")[0]) == "surface"

    def arrays(self, step, time):
        """All that the host passes on this step."""
        case, real = self.case, self.case.real
        self._random = np.random.default_rng([case.seed, self._number, step * case.masks_vary, 1])
        flat = np.ones(self.domain.shape(), real)
        arrays = {"wilting_point": 0.1 * flat, "field_capacity": 0.3 * flat}
        arrays["land"] = self._noise("land")[:, :, 0] > -0.5
        arrays["layer_mass"] = (2 + self._noise("layer_mass")).astype(real)
        for name in (name for name in self.fields if name in case.masks):
            mask = self._noise(name) > -0.4
            arrays[f"{name}_mask"] = mask if case.masks[name] == 3 else mask[:, :, 0]

        self._random = np.random.default_rng([case.seed, self._number, step, 2])
        for name in self.fields:
            age = max(0.0, time - self._onsets[name])
            damping = (self.start[name] - self.state[name]) / 5000
            for process in self._processes:
                tendency = TYPICAL_TENDENCY[name] * self._noise(name) + damping
                arrays[f"{name}_tend{process}"] = (age / (age + 300) * tendency).astype(real)
        for name in case.rates & {*self.fields, "p"}:
            arrays[f"{name}_rate"] = np.zeros_like(self.state[name])
        return arrays | self.state

    def integrate(self, arrays, dt):
        """`arrays` are those of the step, as ampt has left them."""
        for name in self.state:
            change = arrays.get(f"{name}_tend", 0) + arrays.get(f"{name}_rate", 0)
            self.state[name] = (arrays[name] + dt * change).astype(self.case.real)

    def _noise(self, name):
        """From -1 to 1. On a periodic axis the last face is the first."""
        layers = {"t_so": self.case.soil_layers, "w_so": len(THICKNESS)}
        heights = heights_at(position_of(self._config, name), self.domain.levels)
        stagger, depth = self.stagger(name), layers.get(name, len(heights))
        values = self._random.uniform(-1, 1, (*self.domain.shape(stagger), depth))
        if stagger and stagger in self.domain.arguments.get("periodic", ""):
            faces = np.moveaxis(values, "xy".index(stagger), 0)
            faces[-1] = faces[0]
        return values
