"""Analyses or reference runs, and which of them stand for the truth at each lead time."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.ensemble.forecast import Forecast
from ampt._tools.ensemble.quantities import Quantity, Snapshot, read_quantities
from ampt._tools.gridded.kinds import gridded_files
from ampt._tools.gridded.matching import check_same_grid, read_on
from ampt._tools.gridded.series import Layout, Record
from ampt._tools.gridded.values import Array


@dataclass(frozen=True)
class Truth:
    """A reference's snapshot, on the levels of a forecast."""

    snapshot: Snapshot
    layout: Layout

    def read(self, levels: slice = slice(None)) -> Array:
        """[level, point], with NaN where the reference has no value."""
        components = self.snapshot.components
        return self.snapshot.combine(
            [[read_on(record, self.layout, levels) for record in terms] for terms in components]
        )


Truths = dict[str, list[list[Truth]]]  # by quantity, then lead time


class Reference:
    """`own` are the quantities that the references spell otherwise than the model."""

    def __init__(
        self,
        paths: Sequence[Path],
        quantities: Mapping[str, Quantity],
        own: Mapping[str, Quantity],
        roles: Mapping[str, str],
    ) -> None:
        files = list({f.resolve(): f for path in paths for f in gridded_files(path)}.values())
        optional = {name: dataclasses.replace(q, required=False) for name, q in quantities.items()}
        try:
            self._snapshots, series = read_quantities(files, optional | dict(own), roles)
        except AmptError as error:
            raise AmptError(f"--reference: {str(error).rstrip('.')}.") from None
        self._names = ", ".join(series.names) or "no NetCDF or GRIB file"
        self.paths = files
        self._refuse_if_empty(self._snapshots)

    def truths(self, control: Forecast) -> tuple[Truths, list[str]]:
        """Those of the quantities that both have, and notes on what is not scored."""
        shared = [name for name in control.quantities if name in self._snapshots]
        self._refuse_if_empty(shared)
        truths = {name: self._match(control, name) for name in shared}
        truths = {name: found for name, found in truths.items() if _any_later(control, found)}
        if not truths:
            ours = [snapshot.grid for snapshot in control.snapshots[shared[0]]]
            theirs = [snapshot.grid for snapshot in self._snapshots[shared[0]]]
            raise AmptError(
                f"--reference has none of the forecast's times after its start. The forecast has "
                f"{_span(ours)}, and the reference {_span(theirs)}."
            )
        notes = [
            f"The reference lacks {name}." for name in control.quantities if name not in truths
        ]
        for name, found in truths.items():
            notes += _compare_units(control, name, found)
        return truths, notes

    def _refuse_if_empty(self, found: Sequence[str] | Mapping[str, object]) -> None:
        if not found:
            raise AmptError(
                f"--reference has none of the variables that are scored, only {self._names}. Name "
                "them with --variable, or with --reference-variable if the model's names differ."
            )

    def _match(self, control: Forecast, name: str) -> list[list[Truth]]:
        """By valid time, or by lead time without dates. Runs from the same start come first."""
        candidates = [(s, s.grid, s.grid.date) for s in self._snapshots[name]]
        matched = []
        for hour, snapshot in zip(control.hours, control.snapshots[name], strict=True):
            ours, date = snapshot.grid, snapshot.grid.date
            found = [
                (candidate, theirs)
                for candidate, theirs, their_date in candidates
                if (date == their_date if date and their_date else _same_lead(ours, theirs, hour))
            ]
            found = [pair for pair in found if _start_of(pair[1]) == control.start] or found
            for _, theirs in found:
                check_same_grid(theirs, ours.layout, ours.axes)
            matched.append([Truth(candidate, ours.layout) for candidate, _ in found])
        return matched


def _start_of(record: Record) -> float | None:
    """COSMO and ICON state their start only as the epoch of their times."""
    return record.epoch if record.start is None else record.start


def _same_lead(ours: Record, theirs: Record, hour: float) -> bool:
    own = hour if ours.lead_hours is None else ours.lead_hours
    return theirs.lead_hours is not None and abs(theirs.lead_hours - own) < 1e-3


def _any_later(control: Forecast, found: list[list[Truth]]) -> bool:
    return any(truths and hour > 0 for hour, truths in zip(control.hours, found, strict=True))


def _span(records: Sequence[Record]) -> str:
    ordered = sorted(records, key=lambda record: (record.valid or 0, record.lead_hours or 0))
    first, last = (r.date or f"hour {r.lead_hours:g}" for r in (ordered[0], ordered[-1]))
    return first if first == last else f"{first} to {last}"


def _compare_units(control: Forecast, name: str, found: list[list[Truth]]) -> list[str]:
    """Refuse Celsius for kelvin or a fill value, and note two spellings that may be one unit."""
    record, truth = next((n, found[n][0]) for n in reversed(range(len(found))) if found[n])
    grid, units = truth.snapshot.grid, control.layouts[name].units
    gaps = np.abs(truth.read() - control.read(name, record))
    if np.isnan(gaps).all():
        raise AmptError(f"{grid.file.path}: {name} is missing throughout.")
    if (gap := np.nanmax(gaps)) > control.quantities[name].absurd:
        raise AmptError(
            f"{grid.file.path}: {name} is {gap:.3g} off the control. Is it in another unit, or "
            "does it hold a code for missing values?"
        )
    if not units or grid.layout.units in ("", units):
        return []
    return [
        f"{name} is in {units!r} in the forecasts, and in {grid.layout.units!r} in the reference. "
        "Nothing was converted."
    ]
