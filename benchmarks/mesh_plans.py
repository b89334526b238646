"""The real communication plans of large meshes, computed without starting their ranks."""

from collections.abc import Iterator
from math import isqrt, prod
from typing import Any

import numpy as np
from harness import levels
from meshes import RADIUS, spiral
from plans import traffic_by_rank

import ampt
from ampt._geometry.columns.geometry import ColumnGeometry
from ampt._geometry.point_sampler import corner_points, home_ranks, strip_boxes
from ampt._parallel.team import Team
from ampt._patterns.pencils import redistributions, worker_grid
from ampt._patterns.scales import choose_lattice
from ampt._plan import Scales

LIMITED = {"L = 50 km": (50e3, 3e3), "L = 35 km": (35e3, 2e3), "2-D, L = 500 km": (500e3, 0)}
GLOBAL = {"L = 500 km": (500e3, 3e3), "L = 200 km": (200e3, 3e3), "2-D, L = 500 km": (500e3, 0)}


def limited_area(count: int = 1_000_000, spacing: float = 2200.0) -> ampt.Columns:
    """An even disc."""
    distance = spacing * np.sqrt((np.arange(count) + 0.5) / np.pi)
    angle = np.arange(count) * np.pi * (3 - np.sqrt(5))
    x, y = distance * np.cos(angle), distance * np.sin(angle)
    return ampt.Columns(levels(80), area=np.full(count, spacing**2), x=x, y=y)


def globe(count: int = 2_949_120) -> ampt.Columns:
    (lon, lat), area = spiral(count), np.full(count, 4 * np.pi * RADIUS**2 / count)
    return ampt.Columns(levels(120), area=area, lon=lon, lat=lat)


def compact_partition(x: Any, y: Any, ranks: int) -> Any:
    """Each column's rank. Bands in y are cut along x, into parts with equally many columns."""
    count, band = len(x), np.empty(len(x), int)
    per_band = next(n for n in range(isqrt(ranks), ranks + 1) if ranks % n == 0)
    band[np.argsort(y, kind="stable")] = np.arange(count) * (ranks // per_band) // count
    owner = np.empty(count, int)
    owner[np.lexsort((x, band))] = np.arange(count) * ranks // count
    return owner


def rows(name: str, domain: ampt.Columns, patterns: dict[str, Any], *jobs: int) -> Iterator[str]:
    geometry = ColumnGeometry(Team(None), domain, None)
    x, y = geometry.placement.chart.coordinates(*geometry._places)
    for ranks in jobs:
        owner = compact_partition(x, y, ranks)
        for pattern, scales in patterns.items():
            lattice = choose_lattice(geometry, Scales(*scales, 1), "height")
            shape = lattice.y.kept, lattice.x.kept
            strips = strip_boxes(ranks, shape[0], lattice.levels, shape[1])
            totals = traffic_by_rank(redistributions(lattice, strips), [8, 8, 4])

            corners = corner_points(lattice.x.positions(x), lattice.y.positions(y), shape)
            asker, node = np.divmod(np.unique(owner[:, None] * prod(shape) + corners), prod(shape))
            pairs = np.stack([asker, home_ranks(node, shape, ranks)], axis=1)
            pairs, nodes = np.unique(pairs[pairs[:, 0] != pairs[:, 1]], axis=0, return_counts=True)
            for end in pairs.T:
                totals[:, 0] += np.bincount(end, minlength=ranks)
                np.add.at(totals[:, 1], end, 4 * lattice.levels * nodes)
            messages, volume = totals.max(axis=0)
            workers = prod(worker_grid(lattice, ranks))
            yield f"| {name} | {ranks} | {pattern} | {workers} | {messages} | {volume / 1e3:.0f} |"


def table() -> Iterator[str]:
    yield "| mesh | ranks | one renewal | workers | messages | kB moved |"
    yield "|---|---|---|---|---|---|"
    yield from rows("limited area", limited_area(), LIMITED, 1000, 10_000)
    yield from rows("globe", globe(), GLOBAL, 4000)
