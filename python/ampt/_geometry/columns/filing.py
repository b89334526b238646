"""An order of all columns that no partition changes, for the arrays that a file holds on them."""

import numpy as np

from ampt._base import Array, Integers
from ampt._geometry.columns.survey import key_homes
from ampt._parallel import Team, boxes_of
from ampt._parallel.points import PointExchange
from ampt._storage import Variable


class Filing:
    """Columns are filed by their keys, and each rank looks after one range of those.

    Arrays are [column, level] on this rank's own columns, and [level, column] in the file.
    Everything here is collective.
    """

    def __init__(self, team: Team, keys: Integers) -> None:
        own, self._first, self._place = np.unique(keys, return_index=True, return_inverse=True)
        self._exchange = PointExchange(team, own, key_homes(team, own))
        held = np.unique(np.concatenate([own[:0], *self._exchange.asked]))
        self._asked = [held.searchsorted(asked) for asked in self._exchange.asked]
        counts = team.gather_all(np.array([len(held)]))[:, 0]
        self._held, self._total = len(held), int(counts.sum())
        self._boxes = boxes_of((np.cumsum(counts) - counts, np.cumsum(counts)))

    def variable(self, name: str, levels: dict[str, int], dtype: str) -> Variable:
        return Variable(name, levels | {"column": self._total}, dtype, self._boxes)

    def to_file(self, values: Array) -> Array:
        held = np.zeros((self._held, values.shape[1]), values.dtype)
        parts = self._exchange.to_homes(values[self._first])
        for places, part in zip(self._asked, parts, strict=True):
            held[places] = part
        return held.T

    def from_file(self, held: Array) -> Array:
        values = np.empty((self._exchange.count, len(held)), held.dtype)
        self._exchange.from_homes((held.T[places] for places in self._asked), values)
        return values[self._place]
