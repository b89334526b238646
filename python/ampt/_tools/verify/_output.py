"""The results as tables on the terminal, as JSON, and as CSV."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from ampt._tools.csv_output import write_csv
from ampt._tools.printing import print_json, print_table, printable
from ampt._tools.scores import Scores
from ampt._tools.significance import VERDICT_HEADER, verdict_rows
from ampt._tools.verify._results import Result

_CSV_SCORES = [field.name for field in fields(Scores) if field.name != "rank_histogram"]


def print_as_tables(results: Sequence[Result]) -> None:
    for result in results:
        for summary in result.summaries:
            print(printable(result.labelled(f"{summary.name}: {summary.contents()}")), end="\n\n")
            print_table(*summary.table())
            counts = " ".join(f"{count:.0f}" for count in summary.overall.rank_histogram)
            print(f"\nrank histogram: {counts}", end="\n\n")
        if result.comparison:
            print(printable(result.comparison.contents()), end="\n\n")
            print_table(VERDICT_HEADER, verdict_rows(result.comparison.verdicts))
            print()
    for result in results:
        print(printable(result.verdict()))


def print_as_json(results: Sequence[Result]) -> None:
    event = results[0].summaries[0].event
    each = {result.subset: _as_json(result) for result in results}
    print_json({"event": str(event) if event else None} | each.get("", {"subsets": each}))


def write_as_csv(path: Path, results: Sequence[Result]) -> None:
    rows = [
        [summary.name, result.subset, by, group, *(getattr(scores, name) for name in _CSV_SCORES)]
        for result in results
        for summary in result.summaries
        for by, group, scores in summary.groups()
    ]
    write_csv(path, ["ensemble", "subset", "by", "group", *_CSV_SCORES], rows)


def _as_json(result: Result) -> dict[str, object]:
    scores, comparison = result.summaries[0].as_json(), result.comparison
    if comparison:
        scores |= {"baseline": comparison.baseline.as_json(), "comparison": comparison.as_json()}
    return scores
