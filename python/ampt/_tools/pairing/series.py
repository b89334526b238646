"""A quantity after one start, by level, interval and member, as the fields that make it up."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import Literal, NamedTuple

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Field
from ampt._tools.gridded.levels import Level
from ampt._tools.gridded.points import Points
from ampt._tools.pairing.intervals import Interval, Sums

Runs = Literal["one", "members", "any"]  # what several fields for one time and level may be


class Sample(NamedTuple):
    """One member's value of a quantity: the fields to add up, for each of its components."""

    components: tuple[tuple[tuple[float, Field], ...], ...]  # each field with its factor

    @property
    def first(self) -> Field:
        return self.components[0][0][1]

    @property
    def is_staggered(self) -> bool:
        u, v = (self.components[n][0][1].stack.points for n in (0, -1))
        if u is v or not len(u.shape) == len(v.shape) == 2:
            return False
        on_faces = {v.shape[0] - u.shape[0], u.shape[1] - v.shape[1]} <= {0, 1}
        return on_faces and (u.shape != v.shape or (u.path == v.path and u.sizes != v.sizes))

    @property
    def points(self) -> Points:
        u, v = (self.components[n][0][1].stack.points for n in (0, -1))
        return u.centres(v) if self.is_staggered else u


Members = dict[str, Sample]


def first_of(members: Members) -> Field:
    return next(iter(members.values())).first


def is_unlabelled(member: str) -> bool:
    return member.startswith("#")


class Series:
    """`components` name the variables to add up, and `end` gives a field's time after the start.

    With `assumed`, fields that state no interval are sums, which begin where that function says.
    """

    def __init__(
        self,
        components: Sequence[Sequence[str]],
        fields: Mapping[str, Sequence[Field]],
        runs: Runs,
        end: Callable[[Field], float],
        assumed: Callable[[Field], float] | None,
    ) -> None:
        levels = [dict.fromkeys(field.level for field in own) for own in fields.values()]
        # Rain at the surface may be added to snow that states no level.
        stated = [level for own in levels for level in own if level]
        is_lone = all(len(own) == 1 for own in levels) and all(x.fits(stated[0]) for x in stated)
        lone = [*levels[0]] if is_lone else []
        tables = [[_table(fields[n], runs, end, assumed, lone) for n in c] for c in components]
        self._samples: dict[Level | None, dict[Interval, Members]] = defaultdict(dict)
        self._ends: dict[Level | None, dict[float, list[Interval]]] = defaultdict(dict)
        self.method = ""
        for key in sorted(tables[0][0], key=lambda key: (key[1].end, key[1].length)):
            found = [[table.get(key, {}) for table in some] for some in tables]
            if members := {
                member: Sample(tuple(tuple((1.0, x[member]) for x in some) for some in found))
                for member in found[0][0]
                if all(member in fields for some in found for fields in some)
            }:
                level, interval = key
                self._samples[level][interval] = members
                self._ends[level].setdefault(interval.end, []).append(interval)
                first = first_of(members)
                self.method = "sum" if assumed and first.when.span is None else first.stack.method
        self.levels = list(self._samples)
        if not any(level is None or level.is_axis for level in self.levels):  # files have no order
            self.levels.sort(
                key=lambda x: (x and x.size * (-1 if x.kind == "pressure" else 1)) or 0
            )
        adds_up = self.method in ("sum", "mean")
        self._sums = {level: Sums(self._samples[level] if adds_up else ()) for level in self.levels}

    @classmethod
    def of_forecast(
        cls,
        components: Sequence[Sequence[str]],
        fields: Mapping[str, Sequence[Field]],
        runs: Runs,
        accumulation: float | None,
    ) -> "Series":
        """With an `accumulation`, fields that state no interval are sums since the start."""
        assumed = (lambda _: 0.0) if accumulation else None
        return cls(components, fields, runs, lambda field: field.when.lead or 0.0, assumed)

    @property
    def first(self) -> Sample:
        return next(iter(next(self.all()).values()))

    def ends(self, level: Level | None) -> dict[float, list[Interval]]:
        """The intervals that the files hold, by their end, the shortest first."""
        return self._ends.get(level, {})

    def can_make(self, level: Level | None, end: float) -> Iterator[Interval]:
        return (interval for interval, _ in self._sums[level].ending_at(end))

    def all(self) -> Iterator[Members]:
        return (members for own in self._samples.values() for members in own.values())

    def at(self, level: Level | None, interval: Interval) -> Members:
        """Empty if the files neither hold it, nor the sums to make it."""
        held = self._samples.get(level, {})
        if interval in held or not held:
            return held.get(interval, {})
        pieces = [
            (sign * (part.length / interval.length if self.method == "mean" else 1), held[part])
            for sign, part in self._sums[level].recipe(interval)
        ]
        members = [m for _, first in pieces[:1] for m in first if all(m in p for _, p in pieces)]
        return {m: _added([(factor, piece[m]) for factor, piece in pieces]) for m in members}


def _added(pieces: Sequence[tuple[float, Sample]]) -> Sample:
    return Sample(
        tuple(
            tuple((factor, field) for factor, sample in pieces for _, field in sample.components[n])
            for n in range(len(pieces[0][1].components))
        )
    )


def _table(
    fields: Sequence[Field],
    runs: Runs,
    end: Callable[[Field], float],
    assumed: Callable[[Field], float] | None,
    lone: Sequence[Level | None],
) -> dict[tuple[Level | None, Interval], dict[str, Field]]:
    groups = defaultdict(list)
    ends = [end(field) for field in fields]
    begins: list[float | None] = [
        time - span if (span := field.when.span) is not None else assumed and assumed(field)
        for field, time in zip(fields, ends, strict=True)
    ]
    # A running sum that is written at its start need not be 0 there. It is then subtracted.
    written = {begin for begin, time in zip(begins, ends, strict=True) if begin == time}
    for field, begin, time in zip(fields, begins, ends, strict=True):
        if begin is not None and begin in written and field.when.span is None:
            begin -= 1
        groups[lone[0] if lone else field.level, Interval(begin, time)].append(field)
    return {key: _by_member(found, runs) for key, found in groups.items()}


def _by_member(fields: Sequence[Field], runs: Runs) -> dict[str, Field]:
    """Files that do not say which member they are count in their order: '#0', '#1' and so on."""
    stated = [field.member for field in fields if field.member]
    is_anonymous = runs != "members" or len(stated) > len(set(stated)) == 1
    members: dict[str, Field] = {}
    seen: dict[object, Field] = {}
    order = count()
    for field in fields:
        label = "" if is_anonymous else field.member
        other = seen.setdefault(runs == "one" or label or field.stack.path, field)
        if other is not field and runs != "any":
            raise given_twice(field, other)
        members[label or f"#{next(order)}"] = field
    return members


def given_twice(field: Field, other: Field) -> AmptError:
    stack = field.stack
    if stack.path == other.stack.path:
        return AmptError(
            f"{stack.path}: {stack.name!r} is given twice for {field.time}, with the same "
            "variable, member, time and level. Keep one of each."
        )
    return AmptError(
        f"{stack.name!r} is given for {field.time} in both {other.stack.path} and {stack.path}. "
        "Choose among the files with --files, as in --files 'wrfout_d01_*'."
    )
