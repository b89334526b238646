"""The command: read a table of scores by period, and test each score."""

import argparse
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from ampt._errors import AmptError
from ampt._tools.printing import print_json, print_notes, print_table
from ampt._tools.significance._tests import judge
from ampt._tools.significance._verdicts import (
    VERDICT_HEADER,
    add_seed_argument,
    verdict_notes,
    verdict_rows,
)
from ampt._tools.tables import Columns, FillCheck, Spelling, Table, add_spelling_arguments

_COLUMNS = Columns(
    patterns={
        "score": "score|metric",
        "better": "better",
        "period": "period|week",
        "candidate": "candidate",
        "baseline": "baseline",
    },
    required=("score", "better", "period", "candidate", "baseline"),
    text=("score", "better", "period"),
    example="score,better,period,candidate,baseline",
)


@dataclass
class _Series:
    name: str
    better: str
    line_of_period: dict[str, int] = field(default_factory=dict)
    candidate: list[float] = field(default_factory=list)
    baseline: list[float] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "table", type=Path, metavar="TABLE", help=f"with the columns {_COLUMNS.example}"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    add_seed_argument(parser)
    add_spelling_arguments(parser, dates=False)


def run(args: argparse.Namespace) -> int:
    table = Table(args.table, _COLUMNS, Spelling.from_arguments(args))
    all_series = _read_series(table)
    verdicts = {
        series.name: judge(series.candidate, series.baseline, series.better, args.seed)
        for series in all_series
    }
    if args.json:
        print_json({name: asdict(verdict) for name, verdict in verdicts.items()})
    else:
        print_table(VERDICT_HEADER, verdict_rows(verdicts))
    print_notes(table.notes + _fill_notes(table.path, all_series) + verdict_notes(verdicts))
    return 0


def _fill_notes(path: Path, all_series: list[_Series]) -> list[str]:
    notes = []
    for series in all_series:  # each score has a range of its own
        fills = FillCheck()
        fills.add(np.array(series.candidate + series.baseline))
        notes += fills.notes(path)
    return list(dict.fromkeys(notes))


def _read_series(table: Table) -> list[_Series]:
    found: dict[str, _Series] = {}
    for line, name, better, period, candidate, baseline in _records(table):
        where = f"{table.path}: line {line}"
        if not name or not period:
            raise AmptError(f"{where}: every row needs a score's name and a period.")
        if better not in ("lower", "higher"):
            raise AmptError(f"{where}: 'better' is {better!r}, but must be 'lower' or 'higher'.")
        series = found.setdefault(name.casefold(), _Series(name, better))
        if better != series.better:
            raise AmptError(
                f"{where} is ambiguous: {better} {name!r} is better here, "
                f"and {series.better} above."
            )
        if (first := series.line_of_period.setdefault(period, line)) != line:
            raise AmptError(
                f"{where} is ambiguous: period {period} of {name!r} is also on line {first}."
            )
        series.candidate.append(candidate)
        series.baseline.append(baseline)
    return list(found.values())


def _records(table: Table) -> Iterator[tuple[int, str, str, str, float, float]]:
    for rows in table.blocks():
        yield from zip(
            rows.lines.tolist(),
            (name.strip() for name in rows.texts["score"]),
            (better.strip().casefold() for better in rows.texts["better"]),
            (period.strip() for period in rows.texts["period"]),
            rows.numbers["candidate"].tolist(),
            rows.numbers["baseline"].tolist(),
            strict=True,
        )
