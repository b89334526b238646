"""A table of forecasts as a source of cases: wide, or long with a row for each member."""

from collections import Counter
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ampt._base.errors import AmptError
from ampt._tools.tables import Rows, fitting
from ampt._tools.verify._labels import relabelled
from ampt._tools.verify._mixed_units import unit_notes
from ampt._tools.verify._source import Block, NoCasesError, Subject
from ampt._tools.verify.stations import _members
from ampt._tools.verify.stations._long import LongTable
from ampt._tools.verify.stations._names import NO_MEMBER
from ampt._tools.verify.stations._options import Options
from ampt._tools.verify.stations._reader import Reader, Subset
from ampt._tools.verify.stations._roles import is_observation


class StationTable:
    unobserved = 0

    def __init__(self, path: Path, options: Options, *, is_baseline: bool = False) -> None:
        """A baseline need not have the members that --members names, if it has others."""
        self.path, self._options, self._is_baseline = path, options, is_baseline
        self._variable = options.variable or ""
        self.reader = reader = Reader(path, options, forecasts=True)
        self.notes = reader.table.notes
        choice, units = reader.choice, reader.table.units
        forecasts = choice.members or [reader.at["forecast"]]
        observed = units(reader.at["observation"]) if "observation" in reader.at else []
        self.units = [unit for position in forecasts for unit in units(position)]
        self.notes += unit_notes(path, self.units, observed)
        names = [reader.header[p] for p in choice.members]
        if names:
            self._check_members(names)
        if "members" in choice.guessed and not options.members:
            self.notes.append(
                f"{path}: the members were taken to be {names[0]} to {names[-1]}. "
                "--members names others, such as a control."
            )
        for role in sorted(choice.guessed & {"member", "forecast", "observation"}):
            name = reader.header[reader.at[role]]
            self.notes.append(f"{path}: the {role}s were taken to be in {name!r}.")
        if reader.times.doubt:
            self.notes.append(f"{path}: {reader.times.doubt} The start and lead time were used.")

    def only(self, subset: Subset) -> Self:
        table = copy(self)
        table.reader = self.reader.only(subset)
        table._variable = subset.get("variable", self._variable)
        return table

    @property
    def subject(self) -> Subject:
        reader = self.reader
        column = reader.at.get("observation")
        source = "rows" if column is None else f"the column {reader.header[column]!r}"
        units = [*self.units, *reader.units(column), ""]
        return Subject(self._variable, units[0], f"{source} of the same table")

    def where(self, origin: int) -> str:
        return f"line {origin}"

    @property
    def member_names(self) -> list[str]:
        wide = [self.reader.header[p] for p in self.reader.choice.members]
        return wide or self._long.member_names

    def blocks(self) -> Iterator[Block]:
        members = self.reader.choice.members
        return self._blocks(members) if members else self._long.blocks()

    def refuse_repeat(self, finding: str, lines: Sequence[int]) -> AmptError:
        return self.reader.refuse_repeat(finding, lines)

    def _blocks(self, values: list[int], *, long: bool = False) -> Iterator[Block]:
        at = self.reader.at
        for rows, keys in self.reader.rows():
            missing = np.full(len(rows.lines), np.nan)
            observation = rows.numbers[at["observation"]] if "observation" in at else missing
            forecasts = np.column_stack([rows.numbers[p] for p in values])
            if long:
                keys["member"] = self._member_of(rows)
            groups = {name: rows.texts[p] for name, p in self.reader.groups.items()}
            yield Block(rows.lines, observation, forecasts, keys, groups=groups)

    @cached_property
    def _long(self) -> LongTable:
        rows = self._blocks([self.reader.at["forecast"]], long=True)
        table = LongTable(self.reader, list(rows))
        names = table.member_names
        observed = [n for n, name in enumerate(names) if is_observation(name)]
        if observed and "observation" not in self.reader.at:
            table.take_observations_from(observed[0])
        others = [] if self._options.members else fitting(names, NO_MEMBER)
        if others:
            listed = ", ".join(names[n] for n in others)
            self.notes.append(f"{self.path}: rows that were not taken as members: {listed}.")
        members = [n for n in range(len(names)) if n not in (*observed, *others)]
        if not members:
            raise NoCasesError(f"{self.path}: no row holds a member.")
        chosen = self._check_members([names[n] for n in members])
        table.keep([members[n] for n in chosen] or members)
        table.refuse_members_that_never_meet()
        return table

    def _member_of(self, rows: Rows) -> pd.Categorical:
        at = self.reader.at
        member = relabelled(rows.texts[at["member"]], str.strip)
        if "model" not in at:
            return member
        model = rows.texts[at["model"]]
        codes, pairs = pd.MultiIndex.from_arrays([model, member]).factorize()
        return pd.Categorical.from_codes(codes, ["_".join(pair) for pair in pairs])

    def _check_members(self, names: list[str]) -> list[int]:
        """Where those of --members are among the names; [] if all are meant."""
        wanted = self._options.members
        chosen = [_members.matching(names, pattern) for pattern in wanted]
        if not all(chosen) and (any(chosen) or not self._is_baseline):
            raise AmptError(
                f"{self.path}: --members: there is no {wanted[chosen.index([])]!r}. "
                f"The members are: {', '.join(names)}."
            )
        if not any(chosen) and len(models := Counter(map(_members.model_of, names))) > 1:
            sizes = ", ".join(f"{size} of {model or 'no name'}" for model, size in models.items())
            self.notes.append(
                f"{self.path}: the ensemble joins the members of several models: {sizes}. "
                "--members chooses among them."
            )
        return sorted({position for found in chosen for position in found})
