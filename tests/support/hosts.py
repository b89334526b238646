"""A host that behaves like a model: its tendencies spin up, and it integrates what it is given."""

import numpy as np

from support import weather


class SpinningHost:
    """Each tendency begins at `first` times its settled size, and settles in `settling` seconds."""

    def __init__(self, first=30.0, settling=60.0, on=None):
        self.first, self.settling = first, settling
        self.fields = weather.state(on)
        self.settled = {k: v.copy() for k, v in self.fields.items() if k.endswith("_tend")}

    def step(self, pert, time, dt):
        size = 1 + (self.first - 1) * np.exp(-time / self.settling)
        for name, settled in self.settled.items():
            self.fields[name][...] = size * settled
        pert.step(time, dt, **self.fields)

    def run(self, pert, times, dt):
        for time in times:
            self.step(pert, float(time), dt)
        return self.fields


def damped_wind(pert, on, hours, forcing, dt=120.0):
    """Physics damps `u` in 900 s, and adds `forcing(time)`. Yields after each step."""
    u = np.zeros((on.nx, on.ny, len(on.levels)))
    tendency = np.empty_like(u)
    for time in np.arange(0, hours * 3600, dt):
        tendency[...] = forcing(time) - u / 900
        u += dt * tendency
        pert.step(time, dt, u=u, u_tend=tendency)
        yield u
