"""The scores of `verify`, `experiment` and `tune`: each case's terms, and their means."""

from ampt._tools.scores.event import Event
from ampt._tools.scores.terms import VALUES_IN_A_BLOCK, Ensemble, Floats, Terms
from ampt._tools.scores.totals import Scores, Totals, roc_curve, totals_of

__all__ = [
    "VALUES_IN_A_BLOCK",
    "Ensemble",
    "Event",
    "Floats",
    "Scores",
    "Terms",
    "Totals",
    "roc_curve",
    "totals_of",
]
