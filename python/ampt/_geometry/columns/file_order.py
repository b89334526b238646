"""An order of all columns that no partition changes, for the arrays that a file holds."""

import numpy as np

from ampt._base import Array, Integers
from ampt._geometry.columns.survey import key_homes
from ampt._parallel import Team, boxes_of
from ampt._parallel.points import PointExchange
from ampt._storage import Stored, Variable


class FileOrder:
    """The `owned` columns are sorted by their keys, and each rank looks after one range of those.

    Arrays are [i, j, level] on this rank, and [level, column] in the file. All is collective.
    """

    def __init__(self, team: Team, owned: Array, keys: Integers) -> None:
        own, self._first, self._place = np.unique(keys, return_index=True, return_inverse=True)
        self._owned, self._exchange = owned, PointExchange(team, own, key_homes(team, own))
        counts = team.gather_all(np.array([len(self._exchange.held)]))[:, 0]
        self._total = int(counts.sum())
        self._boxes = boxes_of((np.cumsum(counts) - counts, np.cumsum(counts)))

    def is_single(self) -> Array:
        """[i, j]: whether no other column has the same key."""
        copies = self._exchange.totals(np.bincount(self._place))
        return np.asarray(self.unpack(copies[None])[:, :, 0] == 1)

    def variable(self, name: str, levels: dict[str, int], dtype: str) -> Variable:
        return Variable(name, levels | {"column": self._total}, dtype, self._boxes)

    def stored(self, name: str, levels: dict[str, int], values: Array) -> Stored:
        held = np.zeros((len(self._exchange.held), values.shape[2]), values.dtype)
        parts = self._exchange.to_homes(values[self._owned][self._first])
        for places, part in zip(self._exchange.places, parts, strict=True):
            held[places] = part
        return self.variable(name, levels, values.dtype.str[1:]), held.T

    def unpack(self, held: Array) -> Array:
        values = np.empty((self._exchange.count, len(held)), held.dtype)
        self._exchange.from_homes((held.T[places] for places in self._exchange.places), values)
        return at_owned(self._owned, values[self._place])


def at_owned(owned: Array, values: Array) -> Array:
    """From the own columns to [i, j, level], with 0 at the others."""
    values = values if values.ndim == 2 else values[:, None]
    whole = np.zeros((*owned.shape, values.shape[1]), values.dtype, order="F")
    whole[owned] = values
    return whole
