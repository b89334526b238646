"""Perturbs the temperature of a column model for an hour, on any number of ranks.

mpirun -n 2 python minimal.py
"""

import numpy as np
from mpi4py import MPI

import ampt

nx, ny, dx, dt = 60, 40, 7000.0, 60.0
heights = [10.0, 500.0, 1500.0, 3000.0]
comm = MPI.COMM_WORLD
rows = slice(ny * comm.rank // comm.size, ny * (comm.rank + 1) // comm.size)
t = np.full((nx, rows.stop - rows.start, len(heights)), 280.0)

config = ampt.Config.read("INPUT_AMPT")
grid = ampt.Grid(nx=nx, ny=ny, dx=dx, dy=dx, levels=heights, y=rows)
with ampt.Perturber(config, grid, member=1, start_date="2014020100", comm=comm) as pert:
    for step in range(60):
        t_tend = (270 - t) / 86400  # the physics: cooling towards 270 K
        t += dt * t_tend
        pert.step(step * dt, dt, t=t, t_tend=t_tend)

if rows.start == 0 and t.size:
    print(f"t in the corner: {t[0, 0, 0]:10.6f} K")
