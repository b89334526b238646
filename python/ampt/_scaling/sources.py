"""Where new scalings come from: one class for each `scaling_mode`."""

import bisect
import math
from collections.abc import Callable, Collection, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ampt._base import AmptError
from ampt._geometry.protocol import Geometry
from ampt._host.arrays import HostArrays
from ampt._host.kept import KeptArrays
from ampt._parallel import Team
from ampt._plan import Plan, Term
from ampt._scaling.averaging import averages
from ampt._scaling.record import RecordReader, RecordWriter
from ampt._scaling.scalings import Maxima, Remarks, Scalings, Values
from ampt._schedule import Due, Occasion
from ampt._storage import Progress, Saved, SharedFile


class LiveScalings(Scalings):
    """From the host's own tendencies. A scaling that came out zero stays due."""

    def __init__(self, team: Team, geometry: Geometry, plan: Plan, kept: KeptArrays) -> None:
        super().__init__(team, geometry, plan, kept)
        self._spins_up, self._spin_up_start = plan.config.scaling_spin_up, 0.0
        # For each term, the interval and the time in which its tendency was last not zero.
        self._periods = dict.fromkeys(self._values, -1)
        self._times: dict[str, float] = {}

    def due(self, time: float, *, anew: bool) -> Sequence[Term]:
        return [term for term in self.terms if anew or self._is_due(term, time)]

    def next_time(self, time: float) -> float:
        return min(map(self._next_time, self.terms), default=math.inf)

    def renew(
        self, due: Due, dt: float, host: HostArrays, maxima: Maxima | None
    ) -> Collection[str]:
        changes = self._adopt(due, self._measure(due, dt, host, maxima))
        if due.occasion is Occasion.NEST_START:  # its physics spins up from its own first step
            self._spin_up_start = max(0.0, due.time)
        if due.occasion is Occasion.AFTER_FILTER:
            self._periods, self._times = dict.fromkeys(self._periods, -1), {}
        for term in due.scalings:
            if changes.get(term.name) is not None:
                self._periods[term.name] = math.floor(_phase(due.time, term))
                self._times[term.name] = due.time
        return changes

    def save(self) -> Saved:
        progress, stored = super().save()
        progress |= {"scaling_periods": self._periods, "scaling_times": self._times}
        return progress | {"spin_up_start": self._spin_up_start}, stored

    def restore(self, progress: Progress, file: SharedFile) -> None:
        """Other bounds may have fixed an amplitude since, or set it free."""
        super().restore(progress, file)
        self._periods = {name: progress["scaling_periods"].get(name, -1) for name in self._periods}
        times = progress.get("scaling_times", {})  # version 1 had no spin-up
        self._times = {name: time for name, time in times.items() if name in self._periods}
        self._spin_up_start = progress.get("spin_up_start", 0.0)

    def _measure(self, due: Due, dt: float, host: HostArrays, maxima: Maxima | None) -> Values:
        """Into the memory of the old scalings."""
        return self._averages(due, host, maxima, reuse=self._values)

    def _averages(self, due: Due, host: HostArrays, maxima: Maxima | None, reuse: Values) -> Values:
        """An intermittent field keeps its scaling over the steps on which its physics rests."""
        terms = due.scalings
        fresh: Values = dict.fromkeys(term.name for term in terms)
        if maxima is not None:
            fresh = averages(self._team, self._geometry, terms, host, maxima, self.windows, reuse)
        for term in terms if due.occasion is not Occasion.AFTER_FILTER else ():
            if term.field in self._plan.host.intermittent and fresh[term.name] is None:
                del fresh[term.name]
        return fresh

    def _is_due(self, term: Term, time: float) -> bool:
        """In each new interval and, while the physics spins up, whenever the time has doubled."""
        last = self._times.get(term.name, math.inf)
        if self._spins_up and time > last and time >= 2 * last - self._spin_up_start:
            return True
        return _phase(time, term) >= self._periods[term.name] + 1

    def _next_time(self, term: Term) -> float:
        """When `_is_due` turns true."""
        last = self._times.get(term.name, math.inf) if self._spins_up else math.inf
        doubled = max(2 * last - self._spin_up_start, math.nextafter(last, math.inf))
        return min(doubled, (self._periods[term.name] + 1) * term.settings.scaling_interval)


class RecordedScalings(LiveScalings):
    """A control run also writes its scalings to the record, for its members."""

    _record: RecordWriter | None = None
    _position = (0, 0)  # at a restart: the number of entries, and the checksum of the last
    _resumed_at = 0.0
    _is_outdated = False  # the last entry has other values for the terms that are now fixed

    def open(self, forecast: dict[str, Any], find_path: Callable[[], str]) -> Remarks:
        """Fixed amplitudes need no record, unless one was begun before they were fixed."""
        self._fixed: Values = {}
        if self.terms or self._position[0]:
            begin_time = max(self._plan.config.begin_time, self._resumed_at)
            self._record = RecordWriter(self._team, find_path(), forecast, self.terms, self._window)
            for name, values in self._record.open(begin_time, *self._position).items():
                amplitude = self._plan.terms[name].settings.scaling_max or 0.0
                self._fixed[name] = np.full_like(values, amplitude)
                is_other = not np.allclose(np.asarray(values), amplitude, atol=0)
                self._is_outdated |= self._team.anywhere(is_other)
        return Remarks()

    def mark_end(self, call: str, end_time: float | None) -> Remarks:
        if (record := self._record) is None:
            return Remarks()
        if not record.entries or end_time is None:
            return Remarks([], [f"no step reached begin_time, so {record.name} was not written"])
        record.mark_end(call, min(end_time, self._plan.end_time))  # nothing is averaged after that
        return Remarks(record.summary())

    def save(self) -> Saved:
        progress, stored = super().save()
        if self._record:
            progress["record_position"] = [self._record.entries, self._record.last_checksum]
        return progress, stored

    def restore(self, progress: Progress, file: SharedFile) -> None:
        super().restore(progress, file)
        self._position = progress.get("record_position", self._position)
        self._resumed_at = progress["time"] or 0.0

    def _measure(self, due: Due, dt: float, host: HostArrays, maxima: Maxima | None) -> Values:
        """Into new memory: the old scalings must outlive a record that cannot be written."""
        fresh = self._averages(due, host, maxima, reuse={})
        if (record := self._record) is None:
            return fresh
        entry = 0 if due.occasion is Occasion.AFTER_FILTER else record.entries
        if not due.active:
            record.entries = entry
        elif self._changes(fresh) or self._is_outdated or not entry:
            values = self._fixed | self._values | fresh
            record.put_entry(entry, due.time, due.time + dt, values, host.depth)
            record.note_coarsening(fresh)
            self._is_outdated = False
        return fresh


class ReplayedScalings(Scalings):
    """A member reads its scalings from the control's record."""

    _entry: int | None = None  # in force
    _resumed_at: float | None = None

    def open(self, forecast: dict[str, Any], find_path: Callable[[], str]) -> Remarks:
        record = RecordReader(self._team, find_path(), forecast, self.terms, self._window)
        self._record, warnings = record, []
        record.open()
        self._starts = list(accumulate(record.times, max))  # a retried step may have gone back
        for term in self.terms:
            stored = record.terms[term.name]
            if (field := self._plan.fields[term.field]).has_open_depth:
                self._kept.layers = stored["levels"]
            elif stored["levels"] != field.depths[0]:
                raise AmptError(
                    f"ampt_init: '{term.name}' has {field.depths[0]} levels here, but "
                    f"{stored['levels']} in the scaling record {record.name}. Give control and "
                    "members the same position."
                )
            if (interval := stored["scaling_interval"]) != term.settings.scaling_interval:
                warnings.append(
                    f"'{term.name}' follows the record's scaling_interval of {interval:g}"
                )
        extent = f"{len(record.times)} entries, up to time = {record.end_time:g}"
        return Remarks([f"scaling from {record.name}: {extent}"], warnings)

    def due(self, time: float, *, anew: bool) -> Sequence[Term]:
        return self.terms if self._entry_at(time) != self._entry or anew else ()

    def next_time(self, time: float) -> float:
        later = max(1, bisect.bisect_right(self._starts, time))
        return float(min([*self._starts[later : later + 1], self._record.end_time]))

    def renew(
        self, due: Due, dt: float, host: HostArrays, maxima: Maxima | None
    ) -> Collection[str]:
        entry = self._entry_at(due.time) if due.scalings else None
        changes = self._adopt(due, {} if entry is None else self._record.load(entry))
        if due.scalings or due.occasion is Occasion.AFTER_FILTER:
            self._entry = entry
        # To read again what was in force before a restart is no change.
        last = self._resumed_at if due.occasion is Occasion.RESTART else None
        return () if last is not None and due.time < self.next_time(last) else changes

    def restore(self, progress: Progress, file: SharedFile) -> None:
        super().restore(progress, file)
        self._resumed_at = progress["time"]

    def _entry_at(self, time: float) -> int:
        record = self._record
        if time >= record.end_time:
            raise AmptError(
                f"the scaling record {record.name} ends at time = {record.end_time:g}, too early "
                f"for the step at {time:g}. Run the control for as long as its members."
            )
        if time < record.begin_time:
            raise AmptError(
                f"the scaling record {record.name} begins at time = {record.begin_time:g}, too "
                f"late for the step at {time:g}. Give control and members the same begin_time."
            )
        return max(0, bisect.bisect_right(self._starts, time) - 1)


_SOURCES: dict[str, type[Scalings]] = {
    "live": LiveScalings,
    "record": RecordedScalings,
    "replay": ReplayedScalings,
}


def new_scalings(team: Team, geometry: Geometry, plan: Plan, kept: KeptArrays) -> Scalings:
    """Collective. Where every amplitude is fixed, there is nothing to be read."""
    source = _SOURCES[plan.config.scaling_mode]
    if not plan.scaled_terms and not issubclass(source, LiveScalings):
        source = LiveScalings
    return source(team, geometry, plan, kept)


def _phase(time: float, term: Term) -> float:
    """In intervals. 35000 s is 15 intervals of 35000 / 15 s, though the quotient rounds below."""
    return time / term.settings.scaling_interval * (1 + 1e-14)
