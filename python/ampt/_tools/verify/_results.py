"""From the files to the scores of each variable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ampt._tools.verify._cases import NoCasesError, read_cases
from ampt._tools.verify._comparison import Comparison, compare
from ampt._tools.verify._event import Event
from ampt._tools.verify._source import Source
from ampt._tools.verify._summary import Summary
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
                return self._each_subset(open_inputs(options), options, apart)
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
        first, *baseline = (read_cases(s, self.event, options.spelling.dates) for s in sources)
        if not baseline:
            return Result(name, [Summary.of(first.path.name, first, self.event, by)], None)
        comparison = compare(first, baseline[0], self.event, self.period_days, self.seed, by)
        return Result(name, [comparison.candidate, comparison.baseline], comparison)
