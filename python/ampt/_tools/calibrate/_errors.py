"""A field's errors and tendencies in the user's files: the samples, and how to read them."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.calibrate._times import Timing, among_samples, find_timing, time_of
from ampt._tools.calibrate._values import drop_fill_values, factor_to_si
from ampt._tools.ensemble.forecast import find_quantities
from ampt._tools.gridded.fields import Field
from ampt._tools.gridded.kinds import ensemble_files
from ampt._tools.gridded.levels import Level
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.points import Points
from ampt._tools.gridded.values import Array
from ampt._tools.pairing.quantities import Quantity, Variables
from ampt._tools.pairing.reading import VALUES_AT_ONCE, Reader
from ampt._tools.pairing.series import Sample, Series
from ampt._tools.pairing.truth import Truth, unpaired

ByLevel = Mapping[Level | None, Sample]


@dataclass(frozen=True)
class Case:
    """One sample: the error of one forecast."""

    time: float  # at which the forecast ends
    strand: int  # tells those of one time apart, as the members of an ensemble of analyses
    values: ByLevel  # the error itself, or with a `reference` the forecast
    reference: ByLevel | None
    tendency: ByLevel | None


class Files(NamedTuple):
    """The variables that one option's files hold, by the names of ampt's fields."""

    option: str
    variables: Mapping[str, Variables]

    @classmethod
    def open(
        cls,
        option: str,
        paths: Sequence[Path],
        quantities: Mapping[str, Quantity],
        choices: Choices,
        notes: list[str],
    ) -> "Files":
        files = {file.resolve(): file for path in paths for file in ensemble_files(path)}
        chosen = [
            file for file in files.values() if any(map(file.match, choices.files or [file.name]))
        ]
        if not chosen:
            fitting = " that --files matches" * bool(files)
            raise AmptError(f"{option}: there is no NetCDF or GRIB file{fitting}.")
        try:
            found, catalogue = find_quantities(chosen, quantities, choices)
            if ambiguity := catalogue.ambiguity(catalogue.stacks):
                raise AmptError(ambiguity)
        except AmptError as error:
            raise AmptError(f"{option}: {str(error).rstrip('.')}.") from None
        notes += [note for note in catalogue.notes if "count from 1" not in note]
        return cls(option, found)


class Errors:
    """Those of one field. The `cases` are in the order of their strands and times."""

    def __init__(
        self,
        name: str,
        given: Files,
        reference: Files | None,
        interval: float | None,
        choices: Choices,
        reader: Reader,
    ) -> None:
        self.name, self._reader, notes = name, reader, reader.notes
        own, tendency = given.variables[name], given.variables.get(f"{name}_tend")
        self.timing = find_timing(own.all, interval, notes, are_forecasts=bool(reference))
        self.has_dates = own.all[0].times[0][0].valid is not None
        self.variable = "+".join(own.stacks)
        self.calendar, self.has_tendency = own.all[0].calendar, tendency is not None
        truths = [
            variables and Truth(option, variables, choices, notes)
            for option, variables in (
                ("--reference", reference and reference.variables[name]),
                ("--tendency", tendency),
            )
        ]
        forecasts = _forecasts(own, self.timing)
        self.levels = max((series.levels for some in forecasts for series in some), key=len)
        if not self.levels:
            raise AmptError(f"{given.option}: the variables of '{name}' share no time and level.")
        self.cases = _cases(forecasts, truths[0], truths[1], notes)
        self.timing = among_samples(self.timing, {case.time for case in self.cases}, interval)
        self.points = next(iter(self.cases[0].values.values())).points
        self._factors = [
            factor_to_si(name, part, units, notes)
            for part, units in (
                ("error", own.all[0].units),
                ("error", truths[0].units if truths[0] else ""),
                ("tendency", truths[1].units if truths[1] else ""),
            )
        ]

    def batches(self) -> list[slice]:
        """Of levels that may be in memory together."""
        size = max(1, VALUES_AT_ONCE // self.points.count)
        return [slice(first, first + size) for first in range(0, len(self.levels), size)]

    def rates(self, case: Case, levels: slice) -> Array:
        """The error over the interval as [level, point], and NaN where it is missing."""
        values = self._read(case.values, levels, self._factors[0] / self.timing.interval)
        if case.reference is None:
            return values
        return self._read(case.reference, levels, self._factors[1] / self.timing.interval) - values

    def tendencies(self, case: Case, levels: slice) -> Array:
        """A staggered wind's may lie at the mass points, as in WRF. The last face repeats them."""
        samples = case.tendency or {}
        own = next(iter(samples.values())).points if samples else self.points
        faces = [ours - theirs for ours, theirs in zip(self.points.shape, own.shape, strict=False)]
        if sorted(faces) != [0, 1]:
            return self._read(samples, levels, self._factors[2])
        values = self._read(samples, levels, self._factors[2], own).reshape(-1, *own.shape)
        return np.pad(values, [(0, 0), *((0, n) for n in faces)], "edge").reshape(len(values), -1)

    def _read(
        self, samples: ByLevel, levels: slice, factor: float, points: Points | None = None
    ) -> Array:
        points = points or self.points
        is_held = [level in samples for level in self.levels[levels]]
        held = [samples[level] for level in self.levels[levels] if level in samples]
        values = self._reader.read(held, points)
        drop_fill_values(values)
        values *= factor
        if all(is_held):
            return values
        padded = np.full((len(is_held), points.count), np.nan)
        padded[is_held] = values
        return padded


def _forecasts(variables: Variables, timing: Timing) -> list[list[Series]]:
    """For each time, those that end then."""
    groups: dict[float, dict[int, dict[str, list[Field]]]] = defaultdict(dict)
    for name, fields in variables.fields().items():
        seen: Counter[object] = Counter()
        for field in filter(timing.takes, fields):
            time = time_of(field.when)
            strand = seen[time, field.level]
            seen[time, field.level] += 1
            empty: dict[str, list[Field]] = {part: [] for part in variables.stacks}
            groups[time].setdefault(strand, empty)[name].append(field)
    return [
        [Series.of_forecast(variables.components, own, "any", None) for own in strands.values()]
        for _, strands in sorted(groups.items())
    ]


def _cases(
    forecasts: list[list[Series]], reference: Truth | None, tendency: Truth | None, notes: list[str]
) -> list[Case]:
    cases, lacking = [], defaultdict(list)
    for strands in forecasts:
        for strand, series in enumerate(strands):
            if not series.levels:
                continue
            values = {
                pair.level: next(iter(series.at(pair.level, pair.interval).values()))
                for pair in unpaired(series, series.levels, None)
            }
            truths = _matching(reference, series, strand, len(strands))
            tendencies = _matching(tendency, series, strand, len(strands))
            for truth, found in ((reference, truths), (tendency, tendencies)):
                if truth and not found:
                    lacking[truth].append(series)
            time = time_of(series.first.first.when)
            cases += [
                Case(time, strand + number, values, truth_here, own)
                for number, truth_here in enumerate(truths)
                for own in tendencies[:1]
            ]
    for truth, missed in lacking.items():
        if not cases:
            raise truth.has_none_of(missed[0], None)
        notes.append(
            f"warning: {truth.name} lacks {len(missed)} of the times, the first of them "
            f"{missed[0].first.first.time}. Those samples are left out."
        )
    if not cases:
        raise AmptError("no time has all the variables that are to be added up.")
    if (most := max(case.strand for case in cases)) > 0:
        notes.append(f"Up to {most + 1} samples share a time. They count as separate series.")
    return sorted(cases, key=lambda case: (case.strand, case.time))


def _matching(
    truth: Truth | None, series: Series, strand: int, strands: int
) -> Sequence[ByLevel | None]:
    """A lone forecast meets each truth, and a lone truth each forecast. Others go in order."""
    if truth is None:
        return [None]
    pairs = [pair for pair in truth.pairs(series, series.levels, None) if pair.truths]
    count = min((len(pair.truths) for pair in pairs), default=0)
    found = [{pair.level: pair.truths[n] for pair in pairs} for n in range(count)]
    if count < 2 or strands == 1:
        return found
    if count != strands:
        raise AmptError(
            f"{series.first.first.time} has {strands} forecasts, and {count} fields of "
            f"{truth.name}. Give as many of each, in the same order, or only one of either."
        )
    return [found[strand]]
