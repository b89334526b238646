"""Sections or a map of a pattern, and its measured statistics beside the theory."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from ampt._tools.pattern._map import draw_map
from ampt._tools.pattern._measure import Curve, LineSample, Sample
from ampt._tools.pattern._pairs import PairSample
from ampt._tools.pattern._source import Array, Source

_PLOT_UNITS = {"m": ("km", 1000.0), "s": ("h", 3600.0)}
_TIME_SCALES_SHOWN = 15
_MEASURED = "#c0392b"


def draw(
    path: Path, source: Source, first: Array, sample: LineSample | PairSample, curves: list[Curve]
) -> None:
    has_map = isinstance(sample, PairSample)
    figure = Figure(figsize=(11, 9.5) if has_map else (14, 7.5), layout="constrained")
    figure.suptitle(f"Pattern of '{source.name}', measured on {len(sample)} snapshots")
    rows = figure.add_gridspec(2, 1, height_ratios=(2 if has_map else 1.15, 1))
    top, bottom = map(figure.add_subfigure, (rows[0], rows[1]))

    limit = 3 * np.sqrt(source.variance)
    colours = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    if isinstance(sample, PairSample):
        draw_map(top, sample.mesh, first[:, first.shape[1] // 2], **colours)
    else:
        _draw_sections(top, source, first, sample, **colours)

    *panels, last = bottom.subplots(1, len(curves) + 1)
    for axes, curve in zip(panels, curves, strict=True):
        _draw_curve(axes, curve)
    panels[0].legend(frameon=False)
    _draw_distribution(last, sample, source.variance)
    figure.savefig(path, dpi=110)


def _draw_sections(
    top: SubFigure, source: Source, first: Array, sample: LineSample, **colours: Any
) -> None:
    grid = sample.grid
    x, y = np.arange(grid.nx) * grid.dx / 1000, np.arange(grid.ny) * grid.dy / 1000
    shown = _TIME_SCALES_SHOWN * max(term.time_scale for term in source.terms) / source.interval
    history = sample.hovmoeller()[: int(shown) + 2]
    sections = [
        ("Horizontal section", "y (km)", y, first[:, :, first.shape[2] // 2].T),
        (
            "One line through time",
            "time (h)",
            np.arange(len(history)) * source.interval / 3600,
            history,
        ),
    ]
    if source.is_3d:
        heights = np.asarray(grid.levels) / 1000
        sections.insert(1, ("Vertical section", "z (km)", heights, first[:, grid.ny // 2].T))
    panels = top.subplots(1, len(sections))
    for axes, (title, label, coordinate, values) in zip(panels, sections, strict=True):
        mesh = axes.pcolormesh(x, coordinate, values, **colours)
        axes.set(title=title, xlabel="x (km)", ylabel=label)
    top.colorbar(mesh, ax=panels, extend="both", pad=0.01)


def _draw_curve(axes: Axes, curve: Curve) -> None:
    unit, size = _PLOT_UNITS[curve.unit]
    axes.axhline(0.5, color="0.8", linewidth=0.8)
    axes.plot(curve.fine_lags / size, curve.theory, color="black", label="theory")
    every = max(1, len(curve.lags) // 20)
    lags, measured = curve.lags[::every] / size, curve.measured[::every]
    axes.plot(lags, measured, "o", color=_MEASURED, markersize=4, label="measured")
    axes.set(title=f"Correlation along {curve.axis}", xlabel=f"lag ({unit})")
    axes.set_ylim(min(-0.1, measured.min() - 0.05), 1.05)


def _draw_distribution(axes: Axes, sample: Sample, variance: float) -> None:
    values = np.linspace(-4, 4, 41) * np.sqrt(variance)
    axes.hist(sample.values().ravel(), values.tolist(), density=True, color=_MEASURED, alpha=0.6)
    gaussian = np.exp(-(values**2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    axes.plot(values, gaussian, color="black")
    axes.set(title=f"Variance {sample.variance():.3f} (theory {variance:.3g})", xlabel="value")
