"""Bilinear interpolation from a coarse grid to points that may lie anywhere on it."""

import numpy as np

from ampt._base import Array, Doubles, Integers, Singles
from ampt._base.c_views import pointer, view
from ampt._geometry.charts import Chart
from ampt._geometry.interpolation import unit_variance_weights
from ampt._geometry.lattice import Lattice
from ampt._geometry.protocol import Factors
from ampt._kernels import lib
from ampt._parallel import Boxes, Team, boxes_of
from ampt._parallel.boxes import box_shape, share
from ampt._parallel.points import PointExchange
from ampt._parallel.threads import Threads


def strip_boxes(ranks: int, rows: int, levels: int, columns: int) -> Boxes:
    """Whole rows for each rank, as (y, level, x). With few rows, some ranks have none."""
    return boxes_of(share(rows, ranks, np.arange(ranks)), (0, levels), (0, columns))


def home_ranks(nodes: Integers, shape: tuple[int, int], ranks: int) -> Integers:
    """The rank whose strip holds each node."""
    return ((nodes // shape[1] + 1) * ranks - 1) // shape[0]


def corner_points(x: Doubles, y: Doubles, shape: tuple[int, int]) -> Integers:
    """The numbers of the four nodes around each position, [point, 4]. Nodes count along rows."""
    (rows, columns), west, south = shape, np.floor(x).astype(int), np.floor(y).astype(int)
    east, north = np.ceil(x).astype(int), np.ceil(y).astype(int)
    corners = [j % rows * columns + i % columns for j in (south, north) for i in (west, east)]
    return np.stack(corners, axis=1)


class Strips:
    """A coarse grid that the ranks hold in strips, and the nodes of it that this rank wants.

    A strip is [y, level, x], and the wanted nodes are [node, level]. All is collective.
    """

    def __init__(self, team: Team, shape: tuple[int, int], nodes: Integers) -> None:
        self._team, self.shape, (rows, columns) = team, shape, shape
        self._exchange = PointExchange(team, nodes, home_ranks(nodes, shape, team.size))
        first = rows * team.rank // team.size * columns
        self._asked = [
            np.divmod((asked - first).astype(np.int32), columns) for asked in self._exchange.asked
        ]

    def boxes(self, levels: int) -> Boxes:
        return strip_boxes(self._team.size, self.shape[0], levels, self.shape[1])

    def collect(self, strip: Singles, out: Singles) -> Singles:
        answers, threads = self._exchange.room_for_answers(out), self._team.threads

        def gather(part: list[Array]) -> None:
            y, x, answer = part
            nodes = pointer(y, "int32_t"), pointer(x, "int32_t"), len(y)
            lib.gather_nodes(pointer(answer, "float"), view(strip), strip.shape[1], *nodes)

        parts = [
            [y[span], x[span], answer[span]]
            for (y, x), answer in zip(self._asked, answers, strict=True)
            for span in threads.split(*answer.shape)
        ]
        threads.run(gather, parts)
        self._exchange.from_homes(answers, out)
        return out

    def spread(self, values: Singles) -> Singles:
        """The strip, with 0 where no rank has a value."""
        strip = np.zeros(box_shape(self.boxes(values.shape[1])[self._team.rank]), values.dtype)
        for (y, x), part in zip(self._asked, self._exchange.to_homes(values), strict=True):
            strip[y, :, x] = part
        return strip


class PointStencil:
    """`x` and `y` are positions in nodes, for the points [i, j] where `used` is true.

    A patch is [node, level], with only the `nodes` next to those points. Other points get 0.
    `correlations` are those between neighbouring nodes along x and y.
    """

    def __init__(
        self,
        threads: Threads,
        shape: tuple[int, int],  # of the coarse grid: rows, columns
        used: Array,
        x: Doubles,
        y: Doubles,
        correlations: tuple[Array | float, float] = (1.0, 1.0),
    ) -> None:
        self._threads = threads
        self.nodes, corners = np.unique(corner_points(x, y, shape), return_inverse=True)
        along_x = unit_variance_weights(x - np.floor(x), correlations[0])
        along_y = unit_variance_weights(y - np.floor(y), correlations[1])
        self._corners = np.zeros((*used.T.shape, 4), np.int32)  # [j, i, corner]
        self._weights = np.zeros(self._corners.shape, np.float32)
        self._corners.transpose(1, 0, 2)[used] = corners.reshape(-1, 4)
        weights = np.stack([b * a for b in along_y for a in along_x], axis=1)
        self._weights.transpose(1, 0, 2)[used] = weights

    def __call__(
        self, patch: Singles, out: Singles, factors: Factors = (1.0, None), add: bool = False
    ) -> None:
        if not len(self.nodes):
            out[...] = 0
            return
        ni, nj, levels = out.shape
        factor = np.full(levels, factors[0], np.float32)
        stencil = pointer(self._corners, "int32_t"), pointer(self._weights, "float")
        source = pointer(patch, "float"), patch.shape[1], *stencil
        target = ni, levels, pointer(factor, "float"), view(factors[1]), view(out), add

        def blend(columns: slice) -> None:
            scratch = np.empty(lib.COLUMNS_AT_ONCE * levels, np.float32)
            lib.resample_points(
                *source, columns.start, columns.stop, *target, pointer(scratch, "float")
            )

        self._threads.run(blend, self._threads.split(ni * nj, levels))


class PointSampler(PointStencil):
    """For a coarse grid of rows, levels and columns, which the ranks hold in strips."""

    def __init__(
        self,
        team: Team,
        shape: tuple[int, int, int],
        used: Array,
        positions: tuple[Doubles, Doubles],
        correlations: tuple[Array | float, float],
    ) -> None:
        super().__init__(team.threads, shape[::2], used, *positions, correlations)
        self.strips, self._levels = Strips(team, shape[::2], self.nodes), shape[1]
        self.boxes = self.strips.boxes(shape[1])

    def collect(self, box: Singles, reuse: Singles | None = None) -> Singles:
        shape = len(self.nodes), self._levels
        return self.strips.collect(box, np.empty(shape, np.float32) if reuse is None else reuse)

    def spread(self, patch: Singles) -> Singles:
        return self.strips.spread(patch)


def lattice_sampler(
    team: Team,
    chart: Chart,
    lattice: Lattice,
    correlations: dict[str, float],
    used: Array,
    places: tuple[Doubles, Doubles],
) -> PointSampler:
    """For a pattern. `places` are x and y, or longitude and latitude, of the points `used`."""
    x, y = chart.coordinates(*places)
    along_x = 1 - (1 - correlations["x"]) * chart.squeeze(y) ** 2
    shape = lattice.y.kept, lattice.levels, lattice.x.kept
    positions = lattice.x.positions(x), lattice.y.positions(y)
    return PointSampler(team, shape, used, positions, (along_x, correlations["y"]))
