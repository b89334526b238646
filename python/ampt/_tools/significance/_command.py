"""The command: read a table of scores by period, and test each score."""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, dataclass, field, fields
from pathlib import Path
from unicodedata import normalize

import numpy as np

from ampt._base.errors import AmptError
from ampt._tools.csv_output import STANDARD_OUTPUT, add_format_arguments, check_outputs, write_csv
from ampt._tools.printing import print_json, print_notes, print_table
from ampt._tools.significance._tests import Verdict, judge
from ampt._tools.significance._verdicts import (
    VERDICT_HEADER,
    add_seed_argument,
    in_words,
    verdict_notes,
    verdict_rows,
)
from ampt._tools.tables import (
    Columns,
    FillCheck,
    Layout,
    Spelling,
    Table,
    add_spelling_arguments,
    only_one,
)

_COLUMNS = Columns(
    {
        "score": "score|metric",
        "better": "better",
        "period": "period|week",
        "candidate": "candidate",
        "baseline": "baseline",
    }
)
_EXAMPLE = ",".join(_COLUMNS.patterns)


@dataclass
class _Series:
    name: str
    better: str
    line_of_period: dict[str, int] = field(default_factory=dict)
    candidate: list[float] = field(default_factory=list)
    baseline: list[float] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, metavar="TABLE", help=f"with the columns {_EXAMPLE}")
    add_format_arguments(parser)
    add_seed_argument(parser)
    add_spelling_arguments(parser, dates=False)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, [args.table])
    spelling = Spelling.from_arguments(args)
    layout = Layout(args.table, spelling.encoding, _lacking, f"expected one like {_EXAMPLE!r}.")
    positions = [
        only_one(layout.header, _COLUMNS.candidates(layout.header, role), role, layout.where)
        for role in _COLUMNS.patterns
    ]
    table = Table(layout, positions[3:], spelling)
    table.note_unused(positions)
    all_series = _read_series(table, positions)
    verdicts = {
        series.name: judge(series.candidate, series.baseline, series.better, args.seed)
        for series in all_series
    }
    if args.csv:
        header = ["score", *(field.name for field in fields(Verdict)), "verdict"]
        rows = [[name, *astuple(verdict), in_words(verdict)] for name, verdict in verdicts.items()]
        write_csv(args.csv, header, rows)
    if args.json:
        print_json({name: asdict(verdict) for name, verdict in verdicts.items()})
    elif args.csv != STANDARD_OUTPUT:
        print_table(VERDICT_HEADER, verdict_rows(verdicts))
    print_notes(table.notes + _fill_notes(table.path, all_series) + verdict_notes(verdicts))
    return 0


def _lacking(header: Sequence[str]) -> list[str]:
    return [role for role in _COLUMNS.patterns if not _COLUMNS.candidates(header, role)]


def _fill_notes(path: Path, all_series: list[_Series]) -> list[str]:
    notes = []
    for series in all_series:  # each score has a range of its own
        fills = FillCheck()
        fills.add(np.array(series.candidate + series.baseline))
        notes += fills.notes(path)
    return list(dict.fromkeys(notes))


def _read_series(table: Table, positions: list[int]) -> list[_Series]:
    found: dict[str, _Series] = {}
    for line, name, better, period, candidate, baseline in _records(table, positions):
        where = f"{table.path}: line {line}"
        if not name or not period:
            raise AmptError(f"{where}: every row needs a score's name and a period.")
        if better not in ("lower", "higher"):
            raise AmptError(f"{where}: 'better' is {better!r}, but must be 'lower' or 'higher'.")
        series = found.setdefault(normalize("NFKC", name).casefold(), _Series(name, better))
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


def _records(
    table: Table, positions: list[int]
) -> Iterator[tuple[int, str, str, str, float, float]]:
    score, better, period, candidate, baseline = positions
    for rows in table.blocks((candidate, baseline), (score, better, period)):
        yield from zip(
            rows.lines.tolist(),
            (cell.strip() for cell in rows.texts[score]),
            (cell.strip().casefold() for cell in rows.texts[better]),
            (cell.strip() for cell in rows.texts[period]),
            rows.numbers[candidate].tolist(),
            rows.numbers[baseline].tolist(),
            strict=True,
        )
