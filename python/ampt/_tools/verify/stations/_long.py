"""Gathers the rows of a long table, one for each member, into cases."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ampt._base.errors import AmptError
from ampt._tools.scores import VALUES_IN_A_BLOCK
from ampt._tools.verify._labels import (
    concatenated,
    describe,
    first_twins,
    identities,
    missing_as_gaps,
)
from ampt._tools.verify._source import Block, NoCasesError
from ampt._tools.verify.stations._reader import Reader

_MOST_GAPS_FOR_A_VALUE = 20


class LongTable:
    """`rows` have one value each, and its member among their keys. They may come in any order."""

    def __init__(self, reader: Reader, rows: list[Block]) -> None:
        self._path = path = reader.path
        lines = np.concatenate([block.origin for block in rows])
        observed = np.concatenate([block.observation for block in rows])
        values = np.concatenate([block.members[:, 0] for block in rows])
        keys = {key: concatenated([b.keys[key] for b in rows]) for key in rows[0].keys}
        groups = {name: concatenated([b.groups[name] for b in rows]) for name in rows[0].groups}
        rows.clear()
        keys = {key: missing_as_gaps(key, labels) for key, labels in keys.items()}
        member = keys.pop("member")
        if not keys:
            raise AmptError(
                f"{path}: each member has a row, but no station or time tells which rows belong "
                "together. Name such a column with --column station=NAME."
            )
        self.member_names = [str(name) for name in member.categories]
        if not self.member_names:
            raise NoCasesError(f"{path}: no row names its member.")
        case = pd.factorize(identities(list(keys.values())))[0]
        known = np.flatnonzero(np.all([k.codes >= 0 for k in (member, *keys.values())], axis=0))
        if twins := first_twins(case[known] * len(self.member_names) + member.codes[known]):
            pair = known[twins[0]]
            what = describe(keys | {"member": member}, pair[0])
            finding = f"line {lines[pair[0]]} and line {lines[pair[1]]} are both for {what}"
            raise reader.refuse_repeat(finding, lines[pair].tolist())
        first = np.unique(case, return_index=True)[1]
        if first.size * len(self.member_names) > _MOST_GAPS_FOR_A_VALUE * (len(lines) + 1000):
            raise AmptError(
                f"{path}: the {len(lines)} rows have {len(self.member_names)} members, but few "
                "cases share them. Name the right column with --column member=NAME."
            )
        members = np.full((first.size, len(self.member_names)), np.nan)
        members[case[known], member.codes[known]] = values[known]
        observation = np.full(first.size, np.nan)
        stated = known[~np.isnan(observed[known])]
        observation[case[stated]] = observed[stated]
        differing = {"the observation": stated[observed[stated] != observation[case[stated]]]} | {
            repr(name): known[labels.codes[known] != labels.codes[first][case[known]]]
            for name, labels in groups.items()
        }
        for name, found in differing.items():
            if found.size:
                raise AmptError(
                    f"{path}: line {lines[found[0]]}: {name} differs among the members' rows for "
                    f"{describe(keys, found[0])}."
                )
        self._cases = Block(
            lines[first],
            observation,
            members,
            {key: labels.take(first) for key, labels in keys.items()},
            groups={name: labels.take(first) for name, labels in groups.items()},
        )
        self._kept = list(range(len(self.member_names)))

    def take_observations_from(self, member: int) -> None:
        self._cases = replace(self._cases, observation=self._cases.members[:, member])

    def keep(self, members: list[int]) -> None:
        self._kept, self.member_names = members, [self.member_names[n] for n in members]

    def refuse_members_that_never_meet(self) -> None:
        """One misspelt name makes a member of its own, and leaves every case incomplete."""
        present = ~np.isnan(self._cases.members)[:, self._kept]
        counts = present.sum(axis=0)
        if not present[:, counts > 0].all(axis=1).any():
            rarest = min(np.flatnonzero(counts), key=counts.__getitem__)
            raise NoCasesError(
                f"{self._path}: no case has all members. {self.member_names[rarest]!r} has a "
                f"value in {counts[rarest]} of {len(present)} cases. Choose with --members."
            )

    def blocks(self) -> Iterator[Block]:
        cases, size = self._cases, max(1, VALUES_IN_A_BLOCK // len(self._kept))
        for first in range(0, len(cases.origin), size):
            part = slice(first, first + size)
            yield Block(
                cases.origin[part],
                cases.observation[part],
                cases.members[part][:, self._kept],
                {key: labels[part] for key, labels in cases.keys.items()},
                groups={name: labels[part] for name, labels in cases.groups.items()},
            )
