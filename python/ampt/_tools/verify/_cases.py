"""A file's complete cases: what identifies each, and its terms of the scores."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from ampt._base.errors import AmptError
from ampt._tools.tables import FillCheck, parse_dates
from ampt._tools.verify._event import Event
from ampt._tools.verify._labels import (
    describe,
    first_twins,
    identities,
    in_natural_order,
    is_missing,
    station_identity,
)
from ampt._tools.verify._mixed_units import CelsiusCheck
from ampt._tools.verify._scores import Counts, Terms, case_terms
from ampt._tools.verify._source import KEYS, Block, Source

_ABSURD = 1e30  # fill values lie beyond, and so do squares that would overflow


class NoCasesError(AmptError):
    """Nothing is left to score. Other variables of the same file may still have cases."""


@runtime_checkable
class _ExplainsRepeats(Protocol):
    def refuse_repeat(self, finding: str, lines: Sequence[int]) -> AmptError: ...


@dataclass
class Missing:
    """The cases left out, and the missing values that caused it."""

    cases: int = 0
    observations: int = 0
    member_values: int = 0
    labels: int = 0  # of station, start, lead time or level
    empty_members: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Cases:
    path: Path
    size: int  # members
    keys: dict[str, pd.Categorical]  # with sorted categories
    labels: dict[str, pd.Categorical]  # the columns of --by
    terms: Terms
    missing: Missing

    def __len__(self) -> int:
        return len(self.terms.error)

    def __getitem__(self, cases: Counts) -> "Cases":
        keys = {key: labels.take(cases) for key, labels in self.keys.items()}
        labels = {name: labels.take(cases) for name, labels in self.labels.items()}
        return replace(self, keys=keys, labels=labels, terms=self.terms[cases])

    def describe(self, case: int) -> str:
        return describe(self.keys, case)

    def groups(self, codes: Counts) -> Iterator[tuple[int, Terms]]:
        """Each code that occurs, in rising order, with the terms of its cases."""
        order = np.argsort(codes, kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
            yield int(codes[group[0]]), self.terms[group]


def read_cases(source: Source, event: Event | None, date_order: str | None) -> Cases:
    """A case that lacks any value is left out, so that all cases have the same members."""
    reading = _Reading(source, event, np.ones(len(source.member_names), bool))
    if reading.has_values.any() and not reading.has_values.all():
        reading = _Reading(source, event, reading.has_values)  # without the empty members
    return reading.cases(date_order)


class _Reading:
    """One pass over a source, which keeps a few numbers of each case."""

    def __init__(self, source: Source, event: Event | None, used: NDArray[np.bool_]) -> None:
        self._source, self._event, self._used = source, event, used
        self.has_values = np.zeros_like(used)
        empty = [name for name, use in zip(source.member_names, used, strict=True) if not use]
        self._missing = Missing(empty_members=empty)
        self._pieces: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self._keys: dict[str, _Labels] = defaultdict(_Labels)
        self._groups: dict[str, _Labels] = defaultdict(_Labels)
        self._celsius = {"observations": CelsiusCheck(), "forecasts": CelsiusCheck()}
        self._fills = FillCheck()
        with tqdm(
            desc="reading", unit=" cases", unit_scale=True, delay=2, leave=False, disable=None
        ) as progress:
            for block in source.blocks():
                self._add(block)
                progress.update(len(block.origin))

    def cases(self, date_order: str | None) -> Cases:
        path, missing = self._source.path, self._missing
        if not self._pieces:
            raise NoCasesError(
                f"{path}: none of the {missing.cases} cases is complete. Missing are "
                f"{missing.observations} observations, {missing.member_values} values of members "
                f"and {missing.labels} stations, starts, lead times or levels."
            )
        self._check_celsius()
        self._source.notes += self._fills.notes(path)
        canonical: dict[str, Callable[[list[Any]], Sequence[Any]]] = {
            "station": lambda names: [station_identity(name) for name in names],
            "start": lambda dates: (
                parse_dates([text.strip() for text in dates], date_order)
                if isinstance(dates[0], str)
                else dates
            ),
        }
        keys = {}
        for key in filter(self._keys.__contains__, dict.fromkeys([*KEYS, *self._keys])):
            try:
                keys[key] = self._keys.pop(key).joined(canonical.get(key, list))
            except ValueError as error:
                raise AmptError(f"{path}: {key}: {error}") from None
        groups = {name: labels.joined(in_natural_order) for name, labels in self._groups.items()}
        terms = Terms(
            **{t.name: self._joined(t.name) for t in fields(Terms) if t.name in self._pieces}
        )
        cases = Cases(path, int(self._used.sum()), keys, groups, terms, missing)
        if "station" in keys and "start" in keys:
            self._refuse_repeats(cases)
        return cases

    def _joined(self, name: str) -> NDArray[Any]:
        return np.concatenate(self._pieces.pop(name))

    def _add(self, block: Block) -> None:
        self.has_values |= ~np.isnan(block.members).all(axis=0)
        members = block.members[:, self._used]
        no_member, no_observation = np.isnan(members), np.isnan(block.observation)
        no_label = [is_missing(labels) for labels in block.keys.values()]
        complete = ~np.any([no_member.any(axis=1), no_observation, *no_label], axis=0)
        self._missing.cases += int(np.sum(~complete))
        self._missing.observations += int(no_observation.sum())
        self._missing.member_values += int(no_member.sum())
        self._missing.labels += int(np.sum(no_label))
        if not complete.any():
            return
        origin, observation = block.origin[complete], block.observation[complete]
        members = members[complete]
        everything = np.column_stack([observation, members])
        self._refuse_absurd(origin, everything)
        self._fills.add(everything)
        self._celsius["observations"].add(origin, observation[:, None], members)
        self._celsius["forecasts"].add(origin, members, observation[:, None])
        weight = None if block.weight is None else block.weight[complete]
        if weight is not None and not np.all(np.isfinite(weight) & (weight > 0)):
            raise AmptError(f"{self._source.path}: the cases' weights must all be above 0.")
        for name, values in case_terms(observation, members, self._event, weight).arrays().items():
            self._pieces[name].append(values)
        self._pieces["origin"].append(origin.astype(np.min_scalar_type(origin[-1])))
        for key, labels in block.keys.items():
            self._keys[key].add(labels[complete])
        for name, labels in block.groups.items():
            self._groups[name].add(labels[complete])

    def _where(self, origin: int) -> str:
        return f"{self._source.origin_name} {origin}"

    def _refuse_absurd(self, origin: NDArray[np.int64], values: NDArray[np.float64]) -> None:
        absurd = np.abs(values) >= _ABSURD
        if absurd.any():
            value = values[absurd][0]
            raise AmptError(
                f"{self._source.path}: {self._where(origin[absurd.any(axis=1)][0])}: {value:g} is "
                f"too large. If it marks a missing value, pass --missing={value:.9g}."
            )

    def _check_celsius(self) -> None:
        for (side, check), other in zip(
            self._celsius.items(), reversed(self._celsius), strict=True
        ):
            origin, value, reference = check.first
            finding = (
                f"{side} seem to be in Celsius, and {other} in kelvin, in {check.suspects} of "
                f"the cases: {self._where(origin)} has {value:g} against {reference:g}."
            )
            if check.failed:
                raise AmptError(
                    f"{self._source.path}: {finding} "
                    f"Add 273.15 to those {side}, or mark them as missing."
                )
            if check.doubtful:
                self._source.notes.append(
                    f"{self._source.path}: if these are temperatures, {finding} "
                    "Nothing was converted."
                )
        if count := self._celsius["observations"].wholly_in_celsius:
            self._source.notes.append(
                f"{self._source.path}: if these are temperatures, {count} of the cases seem to be "
                "in Celsius, and others in kelvin. An event needs one unit throughout."
            )

    def _refuse_repeats(self, cases: Cases) -> None:
        if not (found := first_twins(identities(list(cases.keys.values())))):
            return
        twins, count = found
        origins = self._joined("origin")[twins].tolist()
        first, second = map(self._where, origins)
        finding = (
            f"{first} and {second} are both for {cases.describe(twins[0])} "
            f"(repeats in all: {count})"
        )
        if isinstance(self._source, _ExplainsRepeats):
            raise self._source.refuse_repeat(finding, origins)
        raise AmptError(f"{cases.path}: ambiguous: {finding}. Keep one of them.")


class _Labels:
    """One column's labels over all blocks, as small codes."""

    def __init__(self) -> None:
        self._codes: dict[Any, int] = {}
        self._pieces: list[Counts] = []

    def add(self, labels: pd.Categorical) -> None:
        kept, codes = labels.remove_unused_categories(), self._codes
        ours = [codes.setdefault(label, len(codes)) for label in kept.categories.tolist()]
        self._pieces.append(np.array(ours, np.min_scalar_type(len(codes)))[kept.codes])

    def joined(self, canonical: Callable[[list[Any]], Sequence[Any]]) -> pd.Categorical:
        return pd.Categorical(canonical(list(self._codes))).take(np.concatenate(self._pieces))
