"""All that is kept of an ensemble's cases. It does not grow with their number."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ampt._base.errors import AmptError
from ampt._tools.scores import Totals, totals_of
from ampt._tools.verify._cases import Cases
from ampt._tools.verify._labels import in_natural_order, relabelled
from ampt._tools.verify._screening import Screening


class Tally:
    """`totals` are by grouping ('all', 'day', 'lead_hours', 'level' or 'by NAME'), and label."""

    def __init__(self, screening: Screening, by: Sequence[str]) -> None:
        self.screening, self.by, self.size = screening, by, int(screening.used.sum())
        self.totals: dict[str, dict[Any, Totals]] = defaultdict(dict)
        self.observed: list[float] = []  # the lowest and the highest
        self.starts: list[pd.Timestamp] = []  # the first and the last
        self.unmatched = 0  # complete cases that the other ensemble lacks
        self.example = ""  # of a complete case
        self.notes: list[str] = []

    def __iadd__(self, other: "Tally") -> "Tally":
        self.screening += other.screening
        for grouping, totals in other.totals.items():
            self._add(grouping, totals)
        self.observed, self.starts = (
            _ends(self.observed + other.observed),
            _ends(self.starts + other.starts),
        )
        self.unmatched += other.unmatched
        self.example = self.example or other.example
        self.notes = list(dict.fromkeys(self.notes + other.notes))
        return self

    def add(self, cases: Cases) -> None:
        known = cases.keys | cases.labels
        if unknown := [column for column in self.by if column not in known]:
            raise AmptError(
                f"--by {unknown[0]}: {cases.path} has no such column. Name one of its columns, "
                f"or one of: {', '.join(cases.keys) or 'none'}."
            )
        groupings = {key: x for key, x in cases.keys.items() if key in ("lead_hours", "level")}
        groupings |= {f"by {column}": known[column] for column in self.by}
        if "start" in cases.keys:
            starts = cases.keys["start"].remove_unused_categories()
            groupings["day"] = relabelled(starts, lambda start: start.toordinal())
            self.starts = _ends([*self.starts, *starts.categories[[0, -1]]])
        observation = cases.terms.observation
        self.observed = _ends([*self.observed, observation.min(), observation.max()])
        ((_, everything),) = totals_of(cases.terms, self.size, np.zeros(len(cases), np.intp))
        self._add("all", {"": everything})
        for grouping, labels in groupings.items():
            names = labels.categories.tolist()
            each = (
                totals_of(cases.terms, self.size, labels.codes)
                if len(names) > 1
                else [(0, everything)]
            )
            self._add(grouping, {names[code]: totals for code, totals in each})

    def grouped(self, grouping: str) -> dict[Any, Totals]:
        """In the order of their labels."""
        totals = self.totals.get(grouping, {})
        are_words = all(isinstance(label, str) and label for label in totals)
        order = in_natural_order(list(totals)).categories if are_words else sorted(totals)
        return {label: totals[label] for label in order}

    def _add(self, grouping: str, totals: dict[Any, Totals]) -> None:
        own = self.totals[grouping]
        for label, more in totals.items():
            own[label] = own[label] + more if label in own else more


def _ends(values: list[Any]) -> list[Any]:
    return [min(values), max(values)] if values else []
