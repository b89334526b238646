"""Exchanges of scattered points, each of which has its home on one rank."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ampt._base import Array, Integers
from ampt._parallel.team import Team


class PointExchange:
    """`points` are the numbers of those that this rank wants, and `homes` their ranks, ascending.

    `asked` holds the numbers that each of some ranks wants from this one. All is collective.
    """

    def __init__(self, team: Team, points: Integers, homes: Integers) -> None:
        self._team, self.count = team, len(points)
        counts = np.bincount(homes, minlength=team.size)
        ends = np.cumsum(counts)
        self._homes = [
            (int(r), slice(ends[r] - counts[r], ends[r])) for r in np.flatnonzero(counts)
        ]
        theirs = team.swap_counts(counts)
        self._askers = [(int(rank), int(theirs[rank])) for rank in np.flatnonzero(theirs)]
        self.asked = self.to_homes(points)

    @cached_property
    def held(self) -> Integers:
        """All that this rank is asked for, each once and ascending."""
        return np.unique(np.concatenate([np.zeros(0, np.int64), *self.asked]))

    @cached_property
    def places(self) -> list[Integers]:
        """Of each entry of `asked`, in `held`."""
        return [self.held.searchsorted(asked) for asked in self.asked]

    def totals(self, counts: Integers) -> Integers:
        """For each of `held`, the sum of the ranks' `counts`. No rank may want a point twice."""
        totals = np.zeros(len(self.held), np.int64)
        for places, part in zip(self.places, self.to_homes(counts), strict=True):
            totals[places] += part
        return totals

    def room_for_answers(self, out: Array) -> list[Array]:
        """For `from_homes`. The answer to this rank itself lies in `out`, and so needs no copy."""
        homes, rank = dict(self._homes), self._team.rank
        return [
            out[homes[rank]] if asker == rank else np.empty((n, *out.shape[1:]), out.dtype)
            for asker, n in self._askers
        ]

    def from_homes(self, answers: Iterable[Array], out: Array) -> None:
        """There is one answer for each entry of `asked`. They and `out` are [point, …]."""
        leaving = [(rank, values) for (rank, _), values in zip(self._askers, answers, strict=True)]
        self._team.trade(leaving, [(rank, out[part]) for rank, part in self._homes])

    def to_homes(self, values: Array) -> list[Array]:
        """From [point, …], to one such array for each entry of `asked`."""
        places = [(r, np.empty((n, *values.shape[1:]), values.dtype)) for r, n in self._askers]
        self._team.trade([(rank, values[part]) for rank, part in self._homes], places)
        return [place for _, place in places]
