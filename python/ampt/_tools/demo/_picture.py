"""The demo's picture: terrain, pattern, scaling, and the growth of spread."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.style
import netCDF4
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ampt._tools.ensemble.statistics import Scores
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.quantities import QUANTITIES

_STYLE = {"font.size": 10, "axes.titlesize": 11, "axes.titlelocation": "left"}
_LAND = LinearSegmentedColormap.from_list(
    "land", ["#b5cf9a", "#e3dca0", "#c49a62", "#8d6748", "#b9aca4", "#ffffff"]
)
_SEA = "#cfe3f2"
_HEIGHT_TICKS = (0.1, 0.3, 1, 3, 10)  # km
_ARROWS_ACROSS = 16


@dataclass(frozen=True)
class _Map:
    x: Array  # km
    y: Array
    height: Array
    land: Array

    def shade(self, axes: Axes, values: Array, title: str, units: str, **style: Any) -> None:
        shading = axes.contourf(self.x, self.y, values, **style)
        axes.figure.colorbar(shading, ax=axes, label=units, pad=0.02)
        axes.contour(self.x, self.y, self.land, [0.5], colors="0.15", linewidths=0.9)
        axes.set(title=title, xlabel="km east of 40° E", ylabel="km north of 44° N")


def draw(control: Path, members: Sequence[Path], scores: Mapping[str, Scores], path: Path) -> None:
    """The first member must hold t_pattern and t_scaling."""
    with netCDF4.Dataset(control) as data:
        ground = _Map(data["x"][:] / 1e3, data["y"][:] / 1e3, data["hsurf"][:], data["land"][:])
        hours, heights = data["time"][:] / 3600, data["level"][:] / 1e3
        wind, rain = (data["u"][-1, -1], data["v"][-1, -1]), data["precipitation"][-1]
    with netCDF4.Dataset(members[0]) as data:
        pattern, scaling = data["t_pattern"][-1, -1], data["t_scaling"][1:, :, 0, 0]
    t_2m = []
    for member in members:
        with netCDF4.Dataset(member) as data:
            t_2m.append(np.array(data["t_2m"][-1], float))

    with matplotlib.style.context(["default", _STYLE]):
        figure = Figure(figsize=(15.0, 7.2), layout=ConstrainedLayoutEngine(h_pad=0.08))
        axes = figure.subplots(2, 3).ravel()
        figure.suptitle(
            f"AMPT in the demo model: {len(members)} members, {hours[-1]:g} hours over the western "
            "Caucasus and the Black Sea",
            fontsize=14,
        )
        _draw_weather(axes[0], ground, wind, rain)
        title = "Temperature pattern of member 1, lowest level"
        levels = np.linspace(-3, 3, 13)
        ground.shade(axes[1], pattern, title, "ξ", levels=levels, cmap="RdBu_r", extend="both")
        title = "Its scaling: the level mean of |tendency|"
        _draw_section(axes[2], hours[1:], heights, scaling * 3600, title, "K/h", "Purples")
        _draw_growth(axes[3], hours, scores)
        title = f"Spread of 2 m temperature at hour {hours[-1]:g}"
        ground.shade(axes[4], np.std(t_2m, 0, ddof=1), title, "K", levels=10, cmap="YlOrRd")
        title = "Spread of temperature by height"
        _draw_section(axes[5], hours, heights, scores["t"].spread, title, "K", "YlOrRd")
        figure.savefig(path, dpi=100)


def _draw_weather(axes: Axes, ground: _Map, wind: tuple[Array, Array], rain: Array) -> None:
    title = "Terrain, with the control's wind and rain"
    ground.shade(axes, ground.height, title, "m", levels=np.arange(0, 3501, 250), cmap=_LAND)
    axes.contourf(ground.x, ground.y, ground.land, [-0.5, 0.5], colors=_SEA)
    axes.contourf(ground.x, ground.y, rain, [1, 5, 1e3], colors=["#1f6fd655", "#0b3fa8aa"])
    stride = max(1, len(ground.x) // _ARROWS_ACROSS)
    some = slice(stride // 2, None, stride)
    u, v = (component[some, some] for component in wind)
    axes.quiver(ground.x[some], ground.y[some], u, v, color="0.2", width=0.003, pivot="middle")
    label = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2}
    axes.text(
        0.02, 0.03, "rain over 1 and 5 mm", transform=axes.transAxes, color="#0b3fa8", bbox=label
    )


def _draw_section(
    axes: Axes, hours: Array, heights: Array, values: Array, title: str, units: str, colours: str
) -> None:
    shading = axes.contourf(hours, heights, values.T, levels=10, cmap=colours)
    axes.figure.colorbar(shading, ax=axes, label=units, pad=0.02)
    axes.set(title=title, xlabel="Lead time (h)", ylabel="Model level (km over the sea)")
    axes.set(yscale="log", ylim=(heights.min(), heights.max()))
    ticks = [tick for tick in _HEIGHT_TICKS if tick >= heights.min()]
    axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks])


def _draw_growth(axes: Axes, hours: Array, scores: Mapping[str, Scores]) -> None:
    for name, units, colour in (
        ("wind_10m", "m/s", "#009e73"),
        ("t_2m", "K", "#d55e00"),
        ("precipitation", "mm", "#0072b2"),
    ):
        label = f"{QUANTITIES[name].title} ({units})"
        axes.plot(hours, scores[name].spread[:, 0], "o-", color=colour, markersize=4, label=label)
    axes.set(title="The growth of spread", xlabel="Lead time (h)", ylabel="Spread")
    axes.set(xlim=(0, hours[-1]), ylim=(0, 1.3 * axes.get_ylim()[1]))
    axes.grid(color="0.9")
    axes.legend(frameon=False, loc="upper left")
