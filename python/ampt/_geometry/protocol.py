"""All that the rest of ampt may ask of a grid. Each kind of grid is one class that answers.

Arrays on a rank's columns are [i, j, level], whatever those two indices mean on the grid.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

from ampt._base import Array, Doubles, Integers, Singles
from ampt._geometry.lattice import Lattice
from ampt._geometry.placement import Placement
from ampt._parallel import Boxes
from ampt._storage import SharedFile, Stored, Variable

Factors = tuple[Array | float, Singles | None]  # for each level, and for each point
SAMPLED_COLUMNS = 400
# What `describe` leaves unsaid in older files. Version 1 knew one kind of grid, and 2 one planet.
UNSTATED_GRID = {"the grid": "regular", "periodic": "", "the parent": None, "radius": None}


class Extent(NamedTuple):
    """Of the whole domain. Lengths are in metres."""

    columns: int
    spacing: float  # no pattern may have a smaller length scale
    finest_spacing: float
    width: float
    label: str  # for the log, such as "172 x 132"


class UsersField(NamedTuple):
    """A variable whose points lie in the order of the user's own files."""

    name: str
    shape: tuple[int, ...]  # (level, y, x) or (level, point)
    lon_lat: tuple[str, str] | None  # the variables with its points' coordinates, if any
    east_north: tuple[str, str] | None
    spacings: Sequence[float]  # along x and y. 0: not stated
    may_stagger: bool

    def variable(self, boxes: Boxes, coordinate: str | None = None) -> Variable:
        """Itself, or one of its coordinates."""
        sizes = {
            f"axis {axis}": size for axis, size in enumerate(self.shape) if axis or not coordinate
        }
        return Variable(coordinate or self.name, sizes, "f8" if coordinate else "f4", boxes)


class Sampler(Protocol):
    """The way from a coarse lattice to this rank's columns.

    Each rank is sent its one of `boxes`, as [y, level, x]. From those the ranks collect their
    patches: the lattice points that each one's columns need, in a form of the sampler's own.
    """

    boxes: Boxes

    def collect(self, box: Singles, reuse: Singles | None = None) -> Singles:
        """This rank's patch. `reuse` is an old one that may be overwritten. Collective."""

    def spread(self, patch: Singles) -> Singles:
        """The way back, for a file. Collective."""

    def __call__(
        self, patch: Singles, out: Singles, factors: Factors = (1.0, None), add: bool = False
    ) -> None:
        """out (+)= the factors times the interpolated patch. `out` has the `kept_shape`."""


class Coarse(Protocol):
    """A windowed scaling as a record stores it. All methods are collective."""

    def stored(self, name: str, scaling: Singles | None) -> Stored: ...
    def variable(self, name: str) -> Variable:
        """With the boxes that the ranks read."""

    def unpack(self, values: Singles) -> Singles:
        """The scaling, from what was read."""

    def squared_error(self, scaling: Singles) -> Doubles:
        """Σ error² and Σ 𝒫² of a round trip through the record."""


class Window(Protocol):
    """Means of |tendency| around each column, as a scaling in a form of the window's own."""

    def means(
        self, tendency: Array, maxima: Doubles, counted: Array | None, reuse: Singles | None
    ) -> Singles:
        """Collective. `maxima` are by level, over all ranks. `reuse` may be overwritten."""

    def at_columns(self, scaling: Singles, order: Sequence[int]) -> Singles:
        """If that takes a new array, its axes lie in memory in `order`."""

    def stored(self, name: str, levels: dict[str, int], scaling: Singles) -> Stored: ...
    def load(self, file: SharedFile, name: str, levels: dict[str, int]) -> Singles: ...
    def samples(self) -> dict[str, Any]:
        """Describes the coarse form, for a record's header."""

    def coarse(self, samples: dict[str, Any], levels: int) -> Coarse: ...
    def warnings(self, name: str) -> Iterator[str]: ...


class Geometry(Protocol):
    levels: Doubles
    soil_thickness: Doubles | None
    extent: Extent
    shape: tuple[int, int]  # of the host's arrays on this rank
    kept_shape: tuple[int, int]  # of ours, which have room for the faces of staggered fields
    indices: int  # the host's arrays have i and j, or i alone. `shape` then ends in 1
    has_faces: bool  # a field may be staggered
    owned: Array | None  # [i, j, 1]: false for halos and padding. None: true everywhere
    sections: Integers | None  # the same as rectangles, [n, (i_start, i_stop, j_start, j_stop)]
    placement: Placement
    shape_name: str  # what messages call `shape`
    weights: Doubles | None  # of the columns in a mean, [i, j, 1] and at most 1. None: all alike

    @property
    def wind_axes(self) -> tuple[Singles, Singles] | None:
        """The host's u axis along the lattice's x and y, each [i, j, 1]. None: it is x."""

    def lattice(self, length_scale: float, shortest_wave: float = 0.0) -> Lattice:
        """The horizontal lattice of a pattern. `shortest_wave` is in scales, and 0 if uncut."""

    def sampler(self, lattice: Lattice, correlations: dict[str, float]) -> Sampler:
        """Collective. `correlations` are those between neighbouring points of the lattice."""

    def window(self, half_width: float) -> Window | None:
        """Collective. None for 0, and if the window takes in the whole domain."""

    def sample_distances(self) -> tuple[Doubles, Doubles]:
        """The metres between each two of about SAMPLED_COLUMNS, and their weights. Collective."""

    def describe(self) -> dict[str, Any]:
        """The same on any layout. A file is refused by a run that differs in it."""

    def describe_windows(self) -> dict[str, Any]:
        """What else the form of a windowed scaling depends on."""

    def stored(self, name: str, levels: dict[str, int], values: Array) -> Stored:
        """Collective. An array on the columns, in an order that no layout changes."""

    def load(self, file: SharedFile, name: str, levels: dict[str, int], dtype: str) -> Array:
        """Collective. What `stored` gave, in the `kept_shape`."""

    def read_users(self, file: SharedFile, field: UsersField) -> Singles:
        """Collective. In the `kept_shape`. Refuses a field whose points are not this grid's."""

    def with_faces(self, values: Array) -> Array:
        """Collective. From the `shape` to the `kept_shape`: a face gets its column's values."""

    def locate(self, i: int, j: int, level: int) -> str:
        """A point of this rank, as a message names it."""

    def warnings(self) -> Iterator[str]:
        """Warnings for the log."""
