"""How the outcome of the tests is worded, for `ampt significance` and `ampt verify` alike."""

import argparse
import math
from collections.abc import Mapping

from ampt._tools.significance._tests import BOOTSTRAP_SAMPLES, Verdict

SIGNIFICANCE_LEVEL = 0.05
_FEW_PERIODS = 8  # the paper's number

VERDICT_HEADER = (
    "score",
    "better",
    "periods",
    "missing",
    "candidate",
    "baseline",
    "p Student",
    "p bootstrap",
    f"candidate at {SIGNIFICANCE_LEVEL}",
)


def add_seed_argument(parser: argparse.ArgumentParser) -> None:
    def seed(text: str) -> int:
        if int(text) < 0:
            raise ValueError(text)
        return int(text)

    parser.add_argument("--seed", type=seed, default=0, help="of the bootstrap (default: 0)")


def verdict_rows(verdicts: Mapping[str, Verdict]) -> list[list[object]]:
    rows: list[list[object]] = []
    for name, v in verdicts.items():
        bootstrap = v.p_bootstrap or f"<{1 / BOOTSTRAP_SAMPLES:g}"
        counts, means = (v.periods, v.missing), (v.candidate, v.baseline)
        rows.append([name, v.better, *counts, *means, v.p_student, bootstrap, in_words(v)])
    return rows


def verdict_notes(verdicts: Mapping[str, Verdict]) -> list[str]:
    notes = []
    if single := [name for name, v in verdicts.items() if v.periods < 2]:
        notes.append(f"p-values are undefined with fewer than two periods: {', '.join(single)}.")
    tested = {name: v for name, v in verdicts.items() if v.periods >= 2}
    if constant := [name for name, v in tested.items() if math.isnan(v.p_student)]:
        notes.append(
            "p-values are undefined where the difference is the same in every period: "
            f"{', '.join(constant)}."
        )
    if any(v.periods < _FEW_PERIODS and not math.isnan(v.p_student) for v in tested.values()):
        notes.append(
            f"With fewer than {_FEW_PERIODS} periods the bootstrap's p-values are much too small. "
            "Go by Student's."
        )
    return notes


def in_words(verdict: Verdict) -> str:
    if math.isnan(verdict.p_student):
        return "undefined"
    for word, student, bootstrap in (
        ("better", verdict.p_student, verdict.p_bootstrap),
        ("worse", verdict.p_student_worse, verdict.p_bootstrap_worse),
    ):
        if max(student, bootstrap) < SIGNIFICANCE_LEVEL:
            return word
        if min(student, bootstrap) < SIGNIFICANCE_LEVEL:
            return f"{word} ({'Student' if student < bootstrap else 'bootstrap'} only)"
    return "no clear difference"
