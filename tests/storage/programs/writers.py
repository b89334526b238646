"""Each way in which ampt writes a file, as a call that may fail and be made again."""

from contextlib import contextmanager
from pathlib import Path

import numpy as np

import ampt

KINDS = ("restart", "first entry", "later entry", "end of the record")
GRID = ampt.Grid(24, 20, 20e3, 20e3, 100.0 + 500 * np.arange(12))
TENDENCY = np.random.default_rng(0).normal(0, 1e-4, (24, 20, 12))
SETTINGS = """&ampt fields = 'u', quiet = T {more} /
&ampt_field name = 'u', window = 40e3, length_scale = 200e3, vertical_scale = 0,
  scaling_interval = 1000 /"""


def step(perturber, time, dt=100.0):
    perturber.step(time, dt, u=np.zeros_like(TENDENCY), u_tend=(1 + time) * TENDENCY)


@contextmanager
def writer(kind, folder):
    """Gives the file, which is already a good one, and the call that changes it."""
    path = Path(folder, "good.nc")
    more = "" if kind == "restart" else f"scaling_mode = 'record', scaling_path = '{path}'"
    config = ampt.Config.parse(SETTINGS.format(more=more))

    def start():
        return ampt.Perturber(config, GRID, member=1, start_date="2014020100")

    if kind == "first entry":
        with start() as earlier:
            step(earlier, 0.0, 50.0)
        with start() as perturber:
            yield path, lambda: step(perturber, 0.0)
        return
    with start() as perturber:
        step(perturber, 0.0)
        if kind == "restart":
            perturber.save(path)
            step(perturber, 1200.0)
            yield path, lambda: perturber.save(path)
        elif kind == "later entry":
            yield path, lambda: step(perturber, 1200.0)
        else:
            step(perturber, 0.0, 700.0)
            yield path, perturber.finalize
