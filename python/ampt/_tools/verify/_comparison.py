"""Two ensembles on their common cases, week by week."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from ampt._base.errors import AmptError
from ampt._tools.significance import Verdict, judge, verdict_notes
from ampt._tools.verify._cases import Cases, NoCasesError
from ampt._tools.verify._event import Event
from ampt._tools.verify._labels import concatenated, first_twins, identities
from ampt._tools.verify._scores import Counts, Scores, score
from ampt._tools.verify._source import KEYS
from ampt._tools.verify._summary import EVENT_TITLES, Summary

# As in the paper, more spread counts as better: ensembles seldom have enough.
BETTER = {
    "absolute_bias": "lower",
    "rmse": "lower",
    "spread": "higher",
    "crps": "lower",
    "fair_crps": "lower",
    "brier": "lower",
    "brier_reliability": "lower",
    "brier_resolution": "higher",
    "roc_area": "higher",
}
_ROUNDED_OBSERVATION = 1e-4  # of the largest: two files may keep different numbers of digits


@dataclass(frozen=True)
class Period:
    first_day: str
    n: int
    candidate: dict[str, float]
    baseline: dict[str, float]


@dataclass(frozen=True)
class Comparison:
    candidate: Summary
    baseline: Summary
    unmatched: tuple[int, int]  # complete cases that only the candidate, or the baseline, has
    period_days: int
    periods: list[Period]
    verdicts: dict[str, Verdict]

    def as_json(self) -> dict[str, object]:
        return {
            "common_cases": len(self.candidate.cases),
            "only_candidate": self.unmatched[0],
            "only_baseline": self.unmatched[1],
            "period_days": self.period_days,
            "periods": [asdict(period) for period in self.periods],
            "significance": {name: asdict(verdict) for name, verdict in self.verdicts.items()},
        }

    def contents(self) -> str:
        return (
            f"Is {self.candidate.name} better than {self.baseline.name}? Common cases: "
            f"{len(self.candidate.cases)} (left out: {self.unmatched[0]} of the candidate and "
            f"{self.unmatched[1]} of the baseline). Periods of {self.period_days} days: "
            f"{len(self.periods)}."
        )

    def notes(self) -> list[str]:
        if len(self.periods) < 2:
            notes = ["p-values are undefined: the common cases fill only one period."]
        else:
            notes = verdict_notes(self.verdicts)
        sizes = self.candidate.cases.size, self.baseline.cases.size
        if sizes[0] != sizes[1]:
            notes.append(
                f"The ensembles have {sizes[0]} and {sizes[1]} members. "
                "Size alone favours the larger one in RMSE, CRPS and the Brier score, "
                "but not in the fair CRPS."
            )
        if self.candidate.overall.spread_skill_ratio > 1:
            notes.append(
                "The test counts more spread as better, but the candidate's spread/skill is "
                "already above 1."
            )
        return notes


def compare(
    candidate: Cases,
    baseline: Cases,
    event: Event | None,
    period_days: int,
    seed: int,
    by: Sequence[str],
) -> Comparison:
    ours, theirs = _common(candidate, baseline)
    unmatched = len(candidate) - len(ours), len(baseline) - len(theirs)
    candidate, baseline = candidate[ours], baseline[theirs]
    baseline = replace(baseline, labels=candidate.labels)
    _refuse_other_observations(candidate, baseline)
    names = [name for name in BETTER if event or name not in EVENT_TITLES]
    first_day, period_of_case = _periods(candidate.keys["start"], period_days)
    periods = []
    for (number, one), (_, other) in zip(
        candidate.groups(period_of_case), baseline.groups(period_of_case), strict=True
    ):
        periods.append(
            Period(
                str(first_day + number * period_days),
                len(one.error),
                _tested(score(one, candidate.size, with_event=bool(event)), names),
                _tested(score(other, baseline.size, with_event=bool(event)), names),
            )
        )
    verdicts = {
        name: judge(
            [period.candidate[name] for period in periods],
            [period.baseline[name] for period in periods],
            BETTER[name],
            seed,
        )
        for name in names
    }
    labels = [candidate.path.name, baseline.path.name]
    if labels[0] == labels[1]:
        labels = [f"{candidate.path} (candidate)", f"{baseline.path} (baseline)"]
    summaries = (
        Summary.of(labels[0], candidate, event, by),
        Summary.of(labels[1], baseline, event, by),
    )
    return Comparison(*summaries, unmatched, period_days, periods, verdicts)


def tested_value(scores: Scores, name: str) -> float:
    return abs(scores.bias) if name == "absolute_bias" else float(getattr(scores, name))


def _tested(scores: Scores, names: list[str]) -> dict[str, float]:
    return {name: tested_value(scores, name) for name in names}


def _common(candidate: Cases, baseline: Cases) -> tuple[Counts, Counts]:
    """Where each common case lies in either ensemble."""
    for cases, other in ((candidate, baseline), (baseline, candidate)):
        if lacking := sorted({"start", *filter(other.keys.__contains__, KEYS)} - set(cases.keys)):
            raise AmptError(
                f"{cases.path}: matching the cases needs {lacking[0]!r}, which it lacks."
            )
    shared = [key for key in candidate.keys if key in baseline.keys]
    numbers = identities([concatenated([candidate.keys[k], baseline.keys[k]]) for k in shared])
    halves = np.split(numbers, [len(candidate)])
    if any(map(first_twins, halves)):
        key = min(set(candidate.keys) ^ set(baseline.keys), default="'station'")
        raise AmptError(
            f"{candidate.path} and {baseline.path}: matching the cases needs {key} in both."
        )
    _, ours, theirs = np.intersect1d(halves[0], halves[1], assume_unique=True, return_indices=True)
    if not ours.size:
        raise NoCasesError(
            f"{candidate.path} and {baseline.path} have no case in common. One begins with "
            f"{candidate.describe(0)}, and the other with {baseline.describe(0)}."
        )
    return ours, theirs


def _refuse_other_observations(candidate: Cases, baseline: Cases) -> None:
    ours, theirs = candidate.terms.observation, baseline.terms.observation
    differing = np.flatnonzero(np.abs(ours - theirs) > _ROUNDED_OBSERVATION * np.abs(ours).max())
    if differing.size:
        case = differing[0]
        advice = "Verify both against the same observations."
        if abs(abs(ours[case] - theirs[case]) - 273.15) < 1:
            advice = "One file seems to be in Celsius, and the other in kelvin."
        raise AmptError(
            f"{candidate.path} and {baseline.path} differ in {differing.size} observations: "
            f"{ours[case]:g} and {theirs[case]:g} for {candidate.describe(case)}. {advice}"
        )


def _periods(starts: pd.Categorical, length: int) -> tuple[np.datetime64, Counts]:
    """Periods count from the first day. A rest of under half a period joins the one before."""
    starts = starts.remove_unused_categories()
    dates = starts.categories.to_numpy().astype("M8[D]")
    days = (dates - dates.min()).astype(np.int64)
    count = max(1, int((days.max() + 1) / length + 0.5))
    return dates.min(), np.minimum(days // length, count - 1).astype(np.int32)[starts.codes]
