"""A source's complete cases: what identifies each, and its terms of the scores."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from tqdm import tqdm

from ampt._base.errors import AmptError
from ampt._tools.scores import Ensemble, Event, Terms
from ampt._tools.tables import parse_dates, station_identity
from ampt._tools.verify._labels import describe, first_twins, identities, in_natural_order
from ampt._tools.verify._screening import Screening
from ampt._tools.verify._source import KEYS, Block, Source


@runtime_checkable
class _ExplainsRepeats(Protocol):
    def refuse_repeat(self, finding: str, lines: Sequence[int]) -> AmptError: ...


@dataclass(frozen=True)
class Cases:
    path: Path
    origin: NDArray[np.integer]
    keys: dict[str, pd.Categorical]  # with sorted categories
    labels: dict[str, pd.Categorical]  # the columns of --by
    terms: Terms

    def __len__(self) -> int:
        return len(self.origin)

    def __getitem__(self, cases: NDArray[np.integer] | slice) -> "Cases":
        keys = {key: labels[cases] for key, labels in self.keys.items()}
        labels = {name: labels[cases] for name, labels in self.labels.items()}
        return replace(
            self, origin=self.origin[cases], keys=keys, labels=labels, terms=self.terms[cases]
        )

    def describe(self, case: int) -> str:
        return describe(self.keys, case)


def read_cases(
    source: Source, screening: Screening, event: Event | None, date_order: str | None
) -> Cases | None:
    """One pass over a source, which keeps a few numbers of each case. None if none is complete."""
    pieces: dict[str, list[NDArray[Any]]] = defaultdict(list)
    keys: dict[str, _Labels] = defaultdict(_Labels)
    groups: dict[str, _Labels] = defaultdict(_Labels)

    def add(block: Block, complete: NDArray[np.bool_] | slice) -> None:
        origin, observation = block.origin[complete], block.observation[complete]
        members = block.members if screening.used.all() else block.members[:, screening.used]
        with np.errstate(over="ignore", invalid="ignore"):  # the screening refuses such values
            ensemble = Ensemble(members[complete])
        screening.look_at(
            observation, ensemble.sorted, lambda case: source.where(int(origin[case]))
        )
        weight = None if block.weight is None else block.weight[complete]
        for name, values in ensemble.terms(observation, event, weight).arrays().items():
            pieces[name].append(values)
        pieces["origin"].append(origin.astype(np.min_scalar_type(origin[-1])))
        for ours, theirs in ((keys, block.keys), (groups, block.groups)):
            for name, labels in theirs.items():
                ours[name].add(labels[complete])

    with tqdm(
        desc="reading", unit=" cases", unit_scale=True, delay=5, leave=False, disable=None
    ) as bar:
        for block in source.blocks():
            if (complete := screening.complete(block)).any():
                add(block, slice(None) if complete.all() else complete)
            bar.update(len(complete))
    screening.missing.add(source.unobserved, source.unobserved)
    if not pieces:
        return None
    canonical: dict[str, Callable[[list[Any]], Sequence[Any]]] = {
        "station": lambda names: [station_identity(name) for name in names],
        "start": lambda dates: (
            parse_dates([text.strip() for text in dates], date_order)
            if isinstance(dates[0], str)
            else dates
        ),
    }
    joined = {}
    for key in filter(keys.__contains__, dict.fromkeys([*KEYS, *keys])):
        try:
            joined[key] = keys.pop(key).joined(canonical.get(key, list))
        except ValueError as error:
            raise AmptError(f"{source.path}: {key}: {error}") from None
    labels = {name: labels.joined(in_natural_order) for name, labels in groups.items()}
    arrays = {name: np.concatenate(pieces.pop(name)) for name in list(pieces)}
    cases = Cases(source.path, arrays.pop("origin"), joined, labels, Terms(**arrays))
    if "station" in joined and "start" in joined:
        _refuse_repeats(source, cases)
    return cases


def _refuse_repeats(source: Source, cases: Cases) -> None:
    if not (found := first_twins(identities(list(cases.keys.values())))):
        return
    twins, count = found
    origins = cases.origin[twins].tolist()
    first, second = map(source.where, origins)
    finding = (
        f"{first} and {second} are both for {cases.describe(twins[0])} (repeats in all: {count})"
    )
    if isinstance(source, _ExplainsRepeats):
        raise source.refuse_repeat(finding, origins)
    raise AmptError(f"{cases.path}: ambiguous: {finding}. Keep one of them.")


class _Labels:
    """One column's labels over all blocks, as small codes."""

    def __init__(self) -> None:
        self._codes: dict[Any, int] = {}
        self._pieces: list[NDArray[np.integer]] = []

    def add(self, labels: pd.Categorical) -> None:
        kept, codes = labels.remove_unused_categories(), self._codes
        ours = [codes.setdefault(label, len(codes)) for label in kept.categories.tolist()]
        self._pieces.append(np.array(ours, np.min_scalar_type(len(codes)))[kept.codes])

    def joined(self, canonical: Callable[[list[Any]], Sequence[Any]]) -> pd.Categorical:
        return pd.Categorical(canonical(list(self._codes))).take(np.concatenate(self._pieces))
