"""What tables of forecasts and of observations share: their rows, chosen and labelled."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from functools import partial
from itertools import filterfalse
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.tables import Layout, Rows, Table, fitting, is_missing_word, station_identity
from ampt._tools.verify._labels import relabelled
from ampt._tools.verify._source import NoCasesError
from ampt._tools.verify.stations import _names
from ampt._tools.verify.stations._choice import bare_number, rough_number
from ampt._tools.verify.stations._options import Options, called
from ampt._tools.verify.stations._roles import choose_roles
from ampt._tools.verify.stations._times import Times, parsed

EXAMPLE = "station,start,lead_hours,observation,member_0,member_1,..."
_ADVICE = (
    f"expected something like {EXAMPLE!r}. Name other columns with --members A,B,C and "
    "--column ROLE=NAME, or give --observations FILE."
)
_MOST_SUBSETS = 100

Subset = dict[str, str]  # the value that its rows have for each role or column


class RepeatError(AmptError):
    """Two rows are for one case. They differ in `columns`, of which `level` may be the level."""

    def __init__(self, message: str, columns: list[str], level: str | None) -> None:
        super().__init__(message)
        self._columns, self.level = columns, level

    def is_in(self, column: str) -> bool:
        return bool(called(self._columns, column))


class Reader:
    def __init__(
        self, path: Path, options: Options, hint: Sequence[str] = (), *, forecasts: bool
    ) -> None:
        lacking = _names.lacking_in_forecasts if forecasts else _names.lacking_in_observations
        advice = _ADVICE if forecasts else "expected one like 'station,valid_time,observation'."
        layout = Layout(path, options.spelling.encoding, partial(lacking, options=options), advice)
        self.path, self.header, self._options = path, layout.header, options
        self.choice = choice = choose_roles(layout, options, hint, forecasts=forecasts)
        self.at = at = choice.at
        self.values = [at[r] for r in ("observation", "forecast") if r in at] + choice.members
        numeric = [at[r] for r in ("lead", "level") if r in at and self._holds_numbers(at[r])]
        self.table = Table(layout, self.values + numeric, options.spelling)
        self._is_one_subset, self._are_forecasts = False, forecasts
        self.times = Times(self.table, choice)
        self._wanted = [(p, v) for name, v in options.where for p in called(self.header, name)]
        if options.variable and "variable" in at:
            self._wanted.append((at["variable"], (options.variable,)))
        pooled = [p for name in options.pool for p in called(self.header, name)]
        pooled += fitting(self.header, _names.MET_REPORT) if fitting(self.header, "obssid") else []
        self._pooled = [p for p in dict.fromkeys(pooled) if p not in at.values()] * forecasts
        self.groups = {name: p for name in options.by for p in called(self.header, name)[:1]}
        times = ("start", "start_hour", "valid", "valid_hour", "lead", "observation", "forecast")
        self._texts = {
            *(p for role, p in at.items() if role not in times),
            *(*self.times.positions, *self._pooled, *self.groups.values()),
            *(p for p, _ in self._wanted),
        }
        if clash := self._texts & set(self.values):
            raise AmptError(
                f"{path}: {self.header[min(clash)]!r} holds values, and labels no rows."
            )
        if forecasts or not choice.one_variable:  # other columns may serve other variables
            self.table.note_unused({*self._texts, *self.values, *at.values()})
        if not forecasts and "observation" in choice.guessed:
            name = self.header[at["observation"]]
            self.table.notes.append(f"{path}: the values were taken to be {name!r}.")

    def subsets(self, apart: Sequence[str]) -> list[Subset]:
        """Each variable that occurs, and within it each value of the columns in `apart`."""
        # Two units betray two variables, and harp's fcst_model names rivals of any size.
        telling = fitting(self.header, "fcstmodel" if "variable" in self.at else "fcstmodel|units?")
        unasked = [self.header[p] for p in self.choice.free(telling) if p not in self._pooled]
        unasked = [n for n in unasked if self._are_forecasts and not called(apart, n)]
        names = ("variable", "layer", *apart, *unasked)
        places = {n: p for n in names if (p := self._place(n)) is not None}
        if not places:
            return [{}]
        found: dict[tuple[str, ...], Subset] = {}
        for rows in self._chosen_rows((), {*places.values(), *(p for p, _ in self._wanted)}):
            frame = pd.DataFrame({name: rows.texts[p] for name, p in places.items()})
            for cells in frame.drop_duplicates().to_numpy().tolist():
                subset = dict(zip(places, map(str.strip, cells), strict=True))
                found.setdefault(tuple(map(str.casefold, subset.values())), subset)
            if len(found) > _MOST_SUBSETS:
                listed = " and ".join(repr(self.header[p]) for p in places.values())
                raise AmptError(
                    f"{self.path}: {listed} would split the table into over {_MOST_SUBSETS} parts. "
                    "Choose with --where, or pass --column variable= if that is no variable."
                )
        # A gap in the name of the only variable makes no second one.
        values = [{*filterfalse(is_missing_word, column)} for column in zip(*found, strict=True)]
        varying = [name for name, distinct in zip(places, values, strict=True) if len(distinct) > 1]
        subsets = [
            {
                name: value
                for name, value in subset.items()
                if name in varying or name not in unasked
            }
            for subset in found.values()
        ]
        self._is_one_subset = not varying
        if self._is_one_subset:
            return [min(subsets, key=lambda s: sum(map(is_missing_word, s.values())))]
        return subsets

    def refuse_mixture(self, subsets: Sequence[Subset], roles: Iterable[str]) -> None:
        """Raises AmptError if the subsets differ in one of these roles."""
        for role in filter(self.at.__contains__, roles):
            if len(names := dict.fromkeys(subset[role] for subset in subsets)) > 1:
                column = self.header[self.at[role]]
                raise AmptError(
                    f"{self.path} has several values of {column!r}. "
                    f"Choose with --where {column}=VALUE from: {', '.join(names)}."
                )

    def only(self, subset: Subset) -> Self:
        """The reader of those rows alone. What this table has no column for is not asked."""
        if self._is_one_subset:
            return self
        reader = copy(self)
        places = ((self._place(name), value) for name, value in subset.items())
        reader._wanted = self._wanted + [(p, (value,)) for p, value in places if p is not None]
        reader._texts = self._texts | {p for p, _ in reader._wanted}
        return reader

    def rows(self) -> Iterator[tuple[Rows, dict[str, pd.Categorical]]]:
        """Each block, with the keys of its rows."""
        at = self.at
        for rows in self._chosen_rows(self.values, self._texts):
            keys = {}
            if "station" in at:
                keys["station"] = rows.texts[at["station"]]
            elif "latitude" in at:
                lat, lon = self.position(rows).values()
                codes, points = pd.factorize(np.round(lat, 4) + 1j * np.round(lon, 4))
                names = [f"{point.real:.7g} {point.imag:.7g}" for point in points]
                keys["station"] = pd.Categorical.from_codes(codes, names)
            has_value = np.any([~np.isnan(rows.numbers[p]) for p in self.values], axis=0)
            keys |= self.times.keys(rows, has_value)
            if "level" in at:
                keys["level"] = pd.Categorical(self._numbers(rows, at["level"]))
            for p in self._pooled:  # in quotes, so that NA is a value like any other
                keys[f"{self.header[p]!r}"] = relabelled(rows.texts[p], lambda v: repr(v.strip()))
            yield rows, keys

    def position(self, rows: Rows) -> dict[str, NDArray[np.float64]]:
        """The latitude and longitude, if the table has them. A longitude of -99 is no code."""
        lowest = {"latitude": np.inf, "longitude": -180} if "latitude" in self.at else {}
        return {role: self._numbers(rows, self.at[role], low) for role, low in lowest.items()}

    def units(self, position: int | None) -> list[str]:
        """What a column's header says, or else a column of units in the first rows."""
        stated = [] if position is None else self.table.units(position)
        chosen = [(p, _is_among(values)) for p, values in self._wanted]
        rows = [row for row in self.choice.layout.sample if all(fits(row[p]) for p, fits in chosen)]
        cells = [row[p].strip() for p in fitting(self.header, "(fcst)?units?") for row in rows[:1]]
        return stated or list(filterfalse(is_missing_word, cells))

    def refuse_repeat(self, finding: str, lines: Sequence[int]) -> RepeatError:
        """The error for two rows of one case. It names the columns that tell them apart."""
        one, other = self.table.cells_of({int(line) for line in lines})
        used = {*self.at.values(), *self.values}
        differing = [p for p, name in enumerate(self.header) if name and one[p] != other[p]]
        # Words tell most, then whole numbers. Fractions are mostly further values.
        kind = {
            p: 0 if not bare_number(one[p] or other[p]) else 2 if rough_number(one[p]) % 1 else 1
            for p in differing
            if p not in used
        }
        names = [self.header[p] for p in sorted(kind, key=kind.__getitem__)]
        advice = "No other column tells them apart. Remove one of them."
        if names:
            cells = {self.header[p]: f"{one[p]} and {other[p]}" for p in kind}
            advice = (
                f"They differ in {', '.join(f'{name!r} ({cells[name]})' for name in names[:3])}. "
                f"Choose with --where {names[0]}=VALUE"
            )
            if self.choice.members or "member" in self.at:
                advice += f", score each value with --by {names[0]}, or all with --pool {names[0]}"
            advice += f". If it is a level or a time, pass --column ROLE={names[0]}."
        levels = [names[n] for n in fitting(names, f"{_names.MAYBE_LEVEL}|.*(lev|height|depth).*")]
        has_level = {"level", "layer"} & set(self.at) or self.choice.is_given("level")
        level = levels[0] if levels and all(kind.values()) and not has_level else None
        return RepeatError(f"{self.path}: ambiguous: {finding}. {advice}", names, level)

    def _place(self, name: str) -> int | None:
        if name in ("variable", "layer"):
            return self.at.get(name)
        return next(iter(called(self.header, name)), None)

    def _holds_numbers(self, position: int) -> bool:
        return all(map(bare_number, self.choice.cells(position)))

    def _numbers(self, rows: Rows, position: int, lowest: float = np.inf) -> NDArray[np.float64]:
        number = partial(self.table.number, lowest=lowest)
        return parsed(self.table, rows, position, lambda v: number(bare_number(v) or v))

    def _chosen_rows(self, numbers: Sequence[int], texts: set[int]) -> Iterator[Rows]:
        seen: dict[int, set[str]] = {p: set() for p, _ in self._wanted}
        found = False
        for rows in self.table.blocks(numbers, texts):
            chosen = np.ones(len(rows.lines), bool)
            for position, values in self._wanted:
                cells = rows.texts[position]
                seen[position].update(cells.categories[:20].str.strip())
                chosen &= np.take([*map(_is_among(values), cells.categories)], cells.codes)
            if chosen.any():
                found = True
                yield rows if chosen.all() else rows[chosen]
        if not found:
            held = {p: ", ".join(sorted(cells)[:20]) for p, cells in seen.items()}
            wishes = dict.fromkeys(
                f"{self.header[p]} = {' or '.join(values)} (there is {held[p]})"
                for p, values in self._wanted
            )
            raise NoCasesError(f"{self.path}: no row has {' and '.join(wishes)}.")


def _is_among(values: Sequence[str]) -> Callable[[str], bool]:
    """Letter case does not matter, and 850 is 850.0."""
    wanted = set(map(station_identity, values))
    return lambda cell: station_identity(cell) in wanted
