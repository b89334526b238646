"""Test whether a candidate's scores beat a baseline's, by bootstrap and Student's test."""

from ampt._tools.significance._command import add_arguments, run
from ampt._tools.significance._tests import BOOTSTRAP_SAMPLES, Verdict, judge
from ampt._tools.significance._verdicts import (
    SIGNIFICANCE_LEVEL,
    VERDICT_HEADER,
    add_seed_argument,
    verdict_notes,
    verdict_rows,
)

__all__ = [
    "BOOTSTRAP_SAMPLES",
    "SIGNIFICANCE_LEVEL",
    "VERDICT_HEADER",
    "Verdict",
    "add_arguments",
    "add_seed_argument",
    "judge",
    "run",
    "verdict_notes",
    "verdict_rows",
]
