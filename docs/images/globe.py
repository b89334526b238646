"""Draws globe.png: a pattern on the globe, and rotational winds round the north pole."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import ampt

SETTINGS = """
&ampt fields = 't', 'u', 'v', divergent_share = 0, quiet = .true. /
&ampt_field name = 't', 'u', 'v', length_scale = 1000e3, vertical_scale = 0 /
"""

lon, lat = np.meshgrid(np.arange(-180.0, 180), np.arange(-89.5, 90))
area = 111_199.0**2 * np.cos(np.radians(lat))
columns = ampt.Columns([0], area=area, lon=lon, lat=lat)
with ampt.Perturber(ampt.Config.parse(SETTINGS), columns, member=1, start_date="2014020100") as p:
    shape = (*lon.shape, 1)
    p.step(0, 60, **{n + end: np.full(shape, 280.0) for n in "tuv" for end in ("", "_tend")})
    t, u, v = (p.get(f"{name}_pattern") for name in "tuv")

figure = plt.figure(figsize=(11, 3.8), layout="constrained")
left, right = figure.add_gridspec(1, 2, width_ratios=(2.2, 1))
globe = figure.add_subplot(left, projection="mollweide")
globe.set(title="The pattern of t", xticks=[], yticks=[])
colours = globe.pcolormesh(np.radians(lon), np.radians(lat), t, cmap="RdBu_r", vmin=-3, vmax=3)
figure.colorbar(colours, shrink=0.7)

# Seen from above the pole, in km. The winds are turned from east and north to the picture's axes.
x, y = np.meshgrid(*2 * [np.linspace(-2500, 2500, 26)])
row = np.clip(180 - np.hypot(x, y) / 111.2, 0, 179).astype(int)
column = np.rint(np.degrees(np.arctan2(y, x)) + 180).astype(int) % 360
wind = (1j * u - v)[row, column] * np.exp(1j * np.radians(lon[row, column]))
pole = figure.add_subplot(right, title="The winds round the north pole", aspect=1, xlabel="km")
pole.quiver(x, y, wind.real, wind.imag, pivot="middle")
pole.plot(0, 0, "o", color="tab:red")
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
