"""Where a domain lies, as a nest needs to know it."""

import math
import zlib
from typing import Any, NamedTuple

import numpy as np

from ampt._base import AmptError, Doubles
from ampt._geometry.charts import Chart, Globe
from ampt._settings.grid_rules import GridFacts


class Outermost(NamedTuple):
    """The domain that has no parent. Patterns are laid out on it, for all its nests too."""

    chart: Chart
    levels: Doubles
    columns: int
    spacing: float
    description: dict[str, Any]

    @property
    def facts(self) -> GridFacts:
        """What defaults = 'grid' goes by."""
        chart, spacing, top = self.chart, self.spacing, float(self.levels.max())
        if isinstance(chart, Globe):
            return GridFacts(spacing, math.pi * chart.radius, top, on_sphere=True)
        sides = zip(chart.size, chart.periodic, strict=True)
        width = max(size / 2 if wraps else size + spacing for size, wraps in sides)
        # Only on a regular grid does a window shrink toward the edges.
        axes = zip(chart.counts, chart.spacings, chart.periodic, strict=False)
        breadth = min(
            (n * step for n, step, wraps in axes if n > 1 and not wraps), default=math.inf
        )
        return GridFacts(spacing, width, top, periodic=any(chart.periodic), breadth=breadth)

    @property
    def label(self) -> str:
        """For the files of a nest."""
        facts = {k: v for k, v in self.description.items() if v and not isinstance(v, list)}
        return ", ".join(f"{key} {value}" for key, value in facts.items())


class Placement(NamedTuple):
    outermost: Outermost
    chart: Chart  # of this domain
    margin: float  # metres by which its cells may reach beyond the chart
    origin: tuple[float, float]  # what a nest's x and y count from, in the outermost domain's
    place: str  # tells it from its parent's other nests. Files are named by it, so it must stay

    @property
    def tag(self) -> str:
        return f"{zlib.crc32(self.place.encode()):08x}"

    @property
    def is_nest(self) -> bool:
        return self.chart is not self.outermost.chart

    def require_inside(self, first: Doubles, second: Doubles, *, geographic: bool) -> None:
        """For a nest's columns, by x and y or by longitude and latitude."""
        if geographic != self.chart.is_geographic:
            raise AmptError(
                "the nest and its parent are not described alike. Give both lon and lat, as "
                "Columns, or give both in metres."
            )
        if (overhang := np.max(self.chart.overhang(first, second), initial=0)) > self.margin:
            raise AmptError(
                f"the nest reaches {overhang:.0f} m outside its parent. Check its coordinates, or "
                "its origin, which is in metres from the parent's first point."
            )
