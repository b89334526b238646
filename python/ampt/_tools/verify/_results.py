"""From the files to the scores of each variable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ampt._tools.scores import VALUES_IN_A_BLOCK, Event
from ampt._tools.verify._cases import read_cases
from ampt._tools.verify._comparison import Comparison, common_cases, compare
from ampt._tools.verify._ranks import Ranks
from ampt._tools.verify._screening import Screening
from ampt._tools.verify._source import Divisible, NoCasesError, Source
from ampt._tools.verify._summary import Summary
from ampt._tools.verify._tally import Tally
from ampt._tools.verify._verdict import verdict_on_one, verdict_on_two
from ampt._tools.verify.stations import Inputs, Options, RepeatError


@dataclass(frozen=True)
class Result:
    """The scores of one variable. `subset` names it, or is '' if the files hold no other."""

    subset: str
    summaries: list[Summary]
    comparison: Comparison | None

    def verdict(self) -> str:
        if self.comparison:
            return self.labelled(verdict_on_two(self.comparison))
        return self.labelled(verdict_on_one(self.summaries[0]))

    def labelled(self, text: str) -> str:
        return f"{self.subset}: {text}" if self.subset else text

    def notes(self) -> list[str]:
        notes = [note for summary in self.summaries for note in summary.notes()]
        notes += self.comparison.notes() if self.comparison else []
        return [self.labelled(note) for note in notes]


@dataclass(frozen=True)
class Judge:
    event: Event | None
    period_days: int
    seed: int
    ranks: Ranks

    def results(
        self, open_inputs: Callable[[Options], Inputs], options: Options
    ) -> tuple[list[Result], list[str]]:
        """The results and the notes.

        Only repeated rows show that a doubtful column is the level, or that a column of --by
        holds rivals, such as two models. The files are then read again.
        """
        apart: list[str] = []
        while True:
            try:
                return self._each_subset(
                    self.ranks.each(partial(open_inputs, options)), options, apart
                )
            except RepeatError as repeat:
                rivals = [name for name in options.by if repeat.is_in(name) and name not in apart]
                if repeat.level:
                    options = options.with_level(repeat.level)
                elif rivals:
                    apart += rivals
                else:
                    raise

    def _each_subset(
        self, inputs: Inputs, options: Options, apart: Sequence[str]
    ) -> tuple[list[Result], list[str]]:
        results, failures = [], {}
        for name, subset in inputs.subsets(apart).items():
            by = [column for column in options.by if column not in apart]
            try:
                results.append(self._one(name, inputs.sources(subset), options, by))
            except NoCasesError as error:
                failures[name] = error
        if not results:
            raise next(iter(failures.values()))
        notes = inputs.notes + [f"{name} was not scored: {why}" for name, why in failures.items()]
        if self.event and len(results) > 1 and not apart:
            notes.append(f"The event {self.event} applies to each variable. --variable picks one.")
        notes += [note for result in results for note in result.notes()]
        return results, list(dict.fromkeys(notes))

    def _one(self, name: str, sources: list[Source], options: Options, by: list[str]) -> Result:
        used = [np.ones(len(source.member_names), bool) for source in sources]
        tallies = self._tallies(sources, used, options, by)
        present = [tally.screening.together.diagonal() for tally in tallies]
        if all(map(np.any, present)) and not all(map(np.all, present)):
            tallies = self._tallies(sources, present, options, by)  # without the empty members
        for source, tally in zip(sources, tallies, strict=True):
            if not tally.example:
                raise tally.screening.none_complete()
            source.notes += tally.notes + tally.screening.findings()
        paths, names = [s.path for s in sources], [s.path.name or str(s.path) for s in sources]
        if not tallies[0].totals:
            raise NoCasesError(
                f"{paths[0]} and {paths[1]} have no case in common. One begins with "
                f"{tallies[0].example}, and the other with {tallies[1].example}."
            )
        if names[1:] == names[:1]:
            names = [f"{paths[0]} (candidate)", f"{paths[1]} (baseline)"]
        first, *baseline = summaries = [
            Summary.of(label, source.subject, tally, self.event)
            for label, source, tally in zip(names, sources, tallies, strict=True)
        ]
        comparison = compare(first, baseline[0], self.period_days, self.seed) if baseline else None
        return Result(name, summaries, comparison)

    def _tallies(
        self, sources: list[Source], used: list[NDArray[np.bool_]], options: Options, by: list[str]
    ) -> list[Tally]:
        """Grids are scored date by date, on whichever rank. A table is one piece."""
        first, *baseline = sources
        dates = first.dates(baseline) if isinstance(first, Divisible) else None

        def empty() -> list[Tally]:
            return [Tally(Screening(s, own), by) for s, own in zip(sources, used, strict=True)]

        def of_date(date: str) -> list[Tally]:
            tallies = empty()
            if dates and isinstance(first, Divisible):
                for pieces in first.pieces(date, baseline):
                    self._count(pieces, tallies, options, by_origin=True)
            else:
                self._count(sources, tallies, options, by_origin=False)
            for source, tally in zip(sources, tallies, strict=True):
                source.notes[:] = tally.notes = list(dict.fromkeys(source.notes))
            return tallies

        sums, hidden = empty(), None if dates and self.ranks.is_first else True
        done = self.ranks.map(of_date, dates or [""])
        for tallies in tqdm(
            done, total=len(dates or ()), unit=" dates", delay=2, leave=False, disable=hidden
        ):
            for total, tally in zip(sums, tallies, strict=True):
                total += tally
        return sums

    def _count(
        self, pieces: Sequence[Source], tallies: list[Tally], options: Options, *, by_origin: bool
    ) -> None:
        found = []
        for piece, tally in zip(pieces, tallies, strict=True):
            if cases := read_cases(piece, tally.screening, self.event, options.spelling.dates):
                found.append(cases)
                tally.example = tally.example or cases.describe(0) or "a case"
                tally.unmatched += len(cases)
        if len(found) == len(pieces):
            common = common_cases(*found, by_origin=by_origin) if len(found) > 1 else found
            for cases, tally in zip(common, tallies, strict=False):
                tally.unmatched -= len(cases)
                for first in range(0, len(cases), VALUES_IN_A_BLOCK):  # a table may be very long
                    tally.add(cases[first : first + VALUES_IN_A_BLOCK])
