"""Some fields of an ensemble with their observations, read together and handed over as cases."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ampt._base.errors import AmptError
from ampt._tools.gridded.points import Points
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.intervals import Interval
from ampt._tools.pairing.reading import Reader
from ampt._tools.pairing.series import Sample
from ampt._tools.scores import VALUES_IN_A_BLOCK
from ampt._tools.verify._source import Block, Source


@dataclass(frozen=True)
class Slot:
    """The cases of one start, lead time and level: one for each of the `points`."""

    labels: dict[str, str | float]
    interval: Interval
    members: list[Sample]
    truth: Sample | None
    points: Points


@dataclass
class Piece:
    """`slots` go by their place in the piece, which gives a baseline's cases the same origins."""

    whole: Source
    reader: Reader
    slots: Mapping[int, Slot]
    points: Points
    names_points: bool
    groups: Mapping[str, pd.Categorical]  # of --by, for each point

    def __post_init__(self) -> None:
        self.path, self.notes, self.subject = self.whole.path, self.whole.notes, self.whole.subject
        self.member_names = self.whole.member_names
        self.unobserved = self.points.count * sum(not slot.truth for slot in self.slots.values())

    def blocks(self) -> Iterator[Block]:
        points, reader = self.points, self.reader
        if not (truths := {n: slot.truth for n, slot in self.slots.items() if slot.truth}):
            return
        slots = [self.slots[n] for n in truths]
        members, weight = self._members(slots), reader.weights(points)
        if not slots[0].members[0].first.stack.observed:
            reader.fit(next(iter(truths.values())).points, points)  # for its note, if by position
        observation = reader.read([*truths.values()], points)
        if weight is not None:
            observation[:, weight == 0] = np.nan
        by_slot = {k: pd.Categorical([s.labels.get(k) for s in slots]) for k in slots[0].labels}
        is_named = self.names_points or points.are_stations
        by_point = {"station": pd.Categorical(points.names())} if is_named else {}
        step = max(1, VALUES_IN_A_BLOCK // len(members))
        for first in range(0, observation.size, step):
            part = slice(first, min(first + step, observation.size))
            slot, point = np.divmod(np.arange(part.start, part.stop), points.count)
            keys = {key: labels.take(point) for key, labels in by_point.items()}
            yield Block(
                np.take(list(truths), slot) * points.count + point,
                observation.ravel()[part],
                members[:, part].T,
                keys | {key: labels.take(slot) for key, labels in by_slot.items()},
                None if weight is None else weight[point],
                {name: labels.take(point) for name, labels in self.groups.items()},
            )

    def where(self, origin: int) -> str:
        slot, point = divmod(origin, self.points.count)
        labels = self.slots[slot].labels
        return ", ".join([f"point {point + 1}", *(f"{key} {x}" for key, x in labels.items())])

    def _members(self, slots: Sequence[Slot]) -> Array:
        """[member, slot and point]. A slot that lacks a member has NaN for it."""
        size = len(self.member_names)
        for first, *others in ([member.points for member in slot.members] for slot in slots):
            for other in (other for other in others if other.key != first.key):
                try:
                    self.reader.fit(other, first)
                except AmptError as error:
                    raise AmptError(
                        f"{other.path} has other variables, members or coordinates than "
                        f"{first.path}: {error}"
                    ) from None
        samples = [slot.members[n % len(slot.members)] for n in range(size) for slot in slots]
        values = self.reader.read(samples, self.points, keep_inf=True).reshape(size, len(slots), -1)
        for n, slot in enumerate(slots):
            values[len(slot.members) :, n] = np.nan
        return values.reshape(size, -1)
