"""A gridded ensemble with its observations, as cases: date by date, a few fields at a time."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.gridded.catalogue import Catalogue
from ampt._tools.gridded.kinds import gridded_files, is_gridded
from ampt._tools.gridded.levels import Level, counterpart
from ampt._tools.gridded.options import Choices
from ampt._tools.pairing.quantities import Quantity, names_in
from ampt._tools.pairing.reading import Reader, in_batches
from ampt._tools.pairing.series import Sample, Series, given_twice
from ampt._tools.pairing.truth import Truth, unpaired
from ampt._tools.verify._mixed_units import unit_notes
from ampt._tools.verify._source import Block, Source, Subject
from ampt._tools.verify.grids._files import Files
from ampt._tools.verify.grids._forecasts import Forecasts
from ampt._tools.verify.grids._piece import Piece, Slot
from ampt._tools.verify.grids._sites import Sites
from ampt._tools.verify.stations import Options

Slots = dict[tuple[int, Level | None, float], Slot]  # by part of a date, level and lead time


class GriddedEnsemble:
    def __init__(
        self, path: Path, observed: Path | None, options: Options, choices: Choices
    ) -> None:
        self.path, self._choices, self._by_station = path, choices, "station" in options.by
        files = Files(path, observed, options, choices)
        self._forecasts = forecasts = Forecasts(path, files.variables, options.members, choices)
        self._first, name = files.variables.all[0], files.quantity.title
        self.notes = [*files.notes, *forecasts.notes, *files.quantity.doubts("", self._first.units)]
        self.member_names, self.unobserved = forecasts.member_names, 0
        self._reader = Reader(choices, self.notes)
        self._truth, self._groups = None, {}
        if beside := self._first.observed:
            units, source = beside.units, f"{beside.name!r} in the same file"
        elif observed and not is_gridded(observed):
            sites = Sites(observed, options, name, self.notes)
            self._truth = Truth(str(observed), sites.variables, choices, self.notes)
            self._groups, units, source = (
                sites.groups,
                self._truth.units,
                f"the stations of {observed}",
            )
        elif observed or options.observation:
            self._truth = self._analyses(observed or path, options.observation or name)
            units, source = (
                self._truth.units,
                f"{options.observation or name!r} in {observed or path}",
            )
        else:
            raise AmptError(f"{path}: name the analyses with --observations or --observation.")
        self.notes += unit_notes(path, [self._first.units], [units])
        self.subject = Subject(name, self._first.units, source)
        if self._truth and not self._truth.has_dates and len(forecasts.dates) > 1:
            raise AmptError(f"{self._truth.name} has no dates, but {path} has several starts.")
        if not any(slot.truth for date in forecasts.dates for slot in self._slots(date).values()):
            if not self._truth:
                raise AmptError(f"{path}: no sum over the hours of --accumulation can be made.")
            series = next(x for date in forecasts.dates for x in forecasts.series(date) if x.levels)
            raise self._truth.has_none_of(series, choices.accumulation)

    def dates(self, baseline: Sequence[Source]) -> list[str] | None:
        """None if cases can only be matched, or found twice, by their names, all at once."""
        grids = [other for other in baseline if isinstance(other, GriddedEnsemble)]
        if any(one._forecasts.has_parts for one in (self, *grids)):
            return None
        if baseline and (not grids or self._first.points.are_stations):
            return None
        return sorted({date for one in (self, *grids) for date in one._forecasts.dates})

    def pieces(self, date: str, baseline: Sequence[Source]) -> Iterator[list[Piece]]:
        """A baseline is read at the same points."""
        grids = [self, *(other for other in baseline if isinstance(other, GriddedEnsemble))]
        slots = {one: one._slots(date, self._forecasts.levels) for one in grids}
        shared = {key: slot for one in reversed(grids) for key, slot in slots[one].items()}
        for key, slot in (item for one in grids[1:] for item in slots[one].items()):
            if slot.truth and shared[key].truth and slot.interval != shared[key].interval:
                raise AmptError(
                    f"{self.path} would be scored over {shared[key].interval}, and its baseline "
                    f"over {slot.interval}. Choose one length with --accumulation."
                )
        size = max(len(one.member_names) for one in grids)
        for _, alike in groupby(shared, lambda key: shared[key].points.key):
            points = shared[(keys := list(alike))[0]].points
            for batch in in_batches(keys, size * points.count):
                chosen = [
                    {n: own[k] for n, k in enumerate(batch) if k in own} for own in slots.values()
                ]
                yield [
                    Piece(one, one._reader, own, points, self._by_station, one._groups)
                    for one, own in zip(grids, chosen, strict=True)
                ]

    def blocks(self) -> Iterator[Block]:
        self.unobserved = done = 0
        for date in self._forecasts.dates:
            for (piece,) in self.pieces(date, []):
                self.unobserved += piece.unobserved
                for block in replace(piece, names_points=True).blocks():
                    yield replace(block, origin=done + block.origin)
                done += len(piece.slots) * piece.points.count

    def where(self, origin: int) -> str:
        return f"case {origin + 1}"

    def _analyses(self, path: Path, name: str) -> Truth:
        quantity = Quantity.parse(name, "--observation")
        catalogue = Catalogue(gridded_files(path), self._choices, names_in([quantity]))
        self.notes += catalogue.notes
        for term in quantity.absent(catalogue.stacks):
            raise AmptError(
                f"{path} has no variable {term!r}. "
                f"Choose with --observation from: {', '.join(catalogue.names)}."
            )
        return Truth(str(path), quantity.among(catalogue.stacks), self._choices, self.notes)

    def _slots(self, date: str, names: Collection[Level | None] = ()) -> Slots:
        """Levels are called by their `names`, which for a baseline are the candidate's."""
        return {
            (n, level, slot.interval.end): slot
            for n, series in enumerate(self._forecasts.series(date))
            for level, slot in self._paired(date, series, names)
        }

    def _paired(
        self, date: str, series: Series, names: Collection[Level | None]
    ) -> Iterator[tuple[Level | None, Slot]]:
        forecasts, truth = self._forecasts, self._truth
        levels = [level for level in series.levels if level in forecasts.levels]
        pairs = (truth.pairs if truth else unpaired)(series, levels, self._choices.accumulation)
        for level, interval, truths in pairs:
            if not (members := list(series.at(level, interval).values())):
                continue
            if len(truths) > 1:
                raise given_twice(truths[1].first, truths[0].first)
            points = members[0].points
            if members[0].first.stack.observed:
                truths = [self._beside(members[0])]
            elif truth and truth.points.are_stations and not points.are_stations:
                points = truths[0].points if truths else truth.points
            level, *_ = *counterpart(level, forecasts.levels, names), forecasts.levels[level]
            labels: dict[str, str | float] = {"start": date} if date else {}
            if forecasts.has_leads:
                labels["lead_hours"] = float(f"{interval.end / 3600:.7g}")
            if forecasts.has_levels and level:
                labels["level"] = float(level.value)
            yield level, Slot(labels, interval, members, next(iter(truths), None), points)

    def _beside(self, forecast: Sample) -> Sample:
        """Observations in the same file are summed like the forecast, unless they are sums."""
        terms = {
            (field.stack, field.at): (factor, field._replace(stack=field.stack.observed))
            for factor, field in forecast.components[0]
            if field.stack.observed and field.stack.name == forecast.first.stack.name
        }
        parts, choices = tuple(terms.values()), self._choices
        stack = parts[0][1].stack
        if stack.method or not (choices.observed_accumulation or stack.points.are_stations):
            return Sample((parts,))
        if choices.observed_accumulation not in (None, choices.accumulation):
            raise AmptError(f"{self.path}: observations in the same file need one accumulation.")
        return Sample((((1.0, parts[0][1]),),))
