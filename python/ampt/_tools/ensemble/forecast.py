"""One run of the model: its quantities by lead time, and whether it is fit to be scored."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.ensemble.quantities import Quantity, doubt_about, read_quantities
from ampt._tools.gridded.series import Record
from ampt._tools.gridded.times import LONGEST_FORECAST, seconds_of
from ampt._tools.gridded.values import Array


class Forecast:
    """Values are read on demand. `date` is the start that the model was given, as YYYYMMDDHH."""

    def __init__(
        self,
        paths: Sequence[Path],
        quantities: Mapping[str, Quantity],
        roles: Mapping[str, str] | None = None,
        date: str | None = None,
    ) -> None:
        found, series = read_quantities(paths, quantities, roles or {})
        if not found:
            raise AmptError(
                f"it has none of the usual variables, only {', '.join(series.names)}. "
                "Name yours with --variable, as in --variable t_2m=T_2M"
            )
        self.paths = paths
        self.quantities = {name: quantities[name] for name in found}
        self.layouts = {name: snapshots[0].grid.layout for name, snapshots in found.items()}
        self.notes = list(dict.fromkeys(series.notes))
        self.notes += filter(None, (doubt_about(n, quantities[n], self.layouts[n]) for n in found))
        self.start = _start([s.grid for snapshots in found.values() for s in snapshots], date)
        by_hour = {name: {self._hour(s.grid): s for s in found[name]} for name in found}
        for name, snapshots in found.items():
            for snapshot in snapshots:
                if (other := by_hour[name][self._hour(snapshot.grid)]) is not snapshot:
                    raise AmptError(_given_twice(name, snapshot.grid, other.grid))
        common = sorted(set.intersection(*map(set, by_hour.values())))
        if any(len(snapshots) > len(common) for snapshots in found.values()):
            self.notes.append("Only the times at which all variables are given are scored.")
        self.hours: Array = np.array(common)
        self.snapshots = {name: [by_hour[name][hour] for hour in common] for name in found}

    def read(self, name: str, record: int, levels: slice = slice(None)) -> Array:
        """[level, point]: NaN where the file marks a value missing, inf where it is not finite."""
        return self.snapshots[name][record].read(levels)

    def _hour(self, record: Record) -> float:
        return round((_seconds(record) - self.start) / 3600, 7)


def check_control(control: Forecast) -> None:
    """Raise AmptError unless the forecast is finite, and has several times."""
    if len(control.hours) < 2:
        raise AmptError("it holds fewer than two times with all of its variables")
    for record, hour in enumerate(control.hours):
        for name in control.quantities:
            if np.isinf(control.read(name, record)).any():
                raise AmptError(f"{name} is not finite at hour {hour:g}")


def check_member(member: Forecast, control: Forecast) -> None:
    """Raise AmptError if the forecast stopped short, blew up, or does not match its control."""
    if len(member.hours) != len(control.hours):
        raise AmptError(f"it holds {len(member.hours)} times, and the control {len(control.hours)}")
    if not same_hours(member.hours, control.hours):
        raise AmptError("its times are not the control's")
    for name, layout in control.layouts.items():
        if name not in member.layouts or member.layouts[name].shape != layout.shape:
            raise AmptError(f"{name} is on another grid than the control's")
    for record, hour in enumerate(control.hours):
        for name, quantity in control.quantities.items():
            values, reference = member.read(name, record), control.read(name, record)
            departure = np.abs(values - reference)[~np.isnan(reference)].max(initial=0.0)
            if not np.isfinite(departure):
                raise AmptError(f"{name} is missing or not finite at hour {hour:g}")
            if departure > quantity.absurd:
                raise AmptError(f"{name} is {departure:.3g} off the control at hour {hour:g}")


def same_hours(hours: Array, other: Array) -> bool:
    return len(hours) == len(other) and np.allclose(hours, other, atol=1e-3)


def _seconds(record: Record) -> float:
    return 3600 * (record.lead_hours or 0.0) if record.valid is None else record.valid


def _start(records: Sequence[Record], date: str | None) -> float:
    """The files' own word, the date given to the model, the epoch, or else the first time."""
    stated = {record.start for record in records if record.start is not None}
    if len(stated) == 1:
        return stated.pop()
    if any(record.start not in (None, record.valid) for record in records):
        raise AmptError("it holds forecasts from several starts. Choose among them with --files")
    earliest = min(records, key=_seconds)
    first = _seconds(earliest)
    guesses = [0.0 if earliest.valid is None else earliest.epoch]
    if date and earliest.valid is not None:
        text = f"{date[:4]}-{date[4:6]}-{date[6:8]} {date[8:]}:00"
        try:
            guesses.insert(0, seconds_of(text, earliest.calendar))
        except ValueError:
            raise AmptError(f"its calendar '{earliest.calendar}' has no date {date}") from None
    return next((x for x in guesses if x is not None and 0 <= first - x <= LONGEST_FORECAST), first)


def _given_twice(name: str, one: Record, other: Record) -> str:
    when = one.date or f"hour {one.lead_hours:g}"
    if one.file is other.file:
        return f"{name} is given twice for {when} in {one.file.path.name}"
    return (
        f"{name} is given for {when} in both {one.file.path.name} and {other.file.path.name}. "
        "Choose among the files with --files, as in --files 'wrfout_d01_*'"
    )
