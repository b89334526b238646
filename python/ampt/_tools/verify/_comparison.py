"""Two ensembles on their common cases, week by week."""

from collections import defaultdict
from dataclasses import asdict, dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.scores import Scores, Totals
from ampt._tools.significance import Verdict, judge, verdict_notes
from ampt._tools.verify._cases import Cases
from ampt._tools.verify._labels import concatenated, first_twins, identities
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
    period_days: int
    periods: list[Period]
    verdicts: dict[str, Verdict]

    def as_json(self) -> dict[str, object]:
        return {
            "common_cases": self.candidate.overall.n,
            "only_candidate": self.candidate.tally.unmatched,
            "only_baseline": self.baseline.tally.unmatched,
            "period_days": self.period_days,
            "periods": [asdict(period) for period in self.periods],
            "significance": {name: asdict(verdict) for name, verdict in self.verdicts.items()},
        }

    def contents(self) -> str:
        return (
            f"Is {self.candidate.name} better than {self.baseline.name}? Common cases: "
            f"{self.candidate.overall.n} (left out: {self.candidate.tally.unmatched} of the "
            f"candidate and {self.baseline.tally.unmatched} of the baseline). "
            f"Periods of {self.period_days} days: {len(self.periods)}."
        )

    def notes(self) -> list[str]:
        if len(self.periods) < 2:
            notes = ["p-values are undefined: the common cases fill only one period."]
        else:
            notes = verdict_notes(self.verdicts)
        sizes = self.candidate.tally.size, self.baseline.tally.size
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


def compare(candidate: Summary, baseline: Summary, period_days: int, seed: int) -> Comparison:
    names = [name for name in BETTER if candidate.event or name not in EVENT_TITLES]
    ours, theirs = (_by_period(summary, period_days) for summary in (candidate, baseline))
    periods = [
        Period(day, one.n, _tested(one, names), _tested(theirs[day], names))
        for day, one in ours.items()
    ]
    verdicts = {
        name: judge(
            [period.candidate[name] for period in periods],
            [period.baseline[name] for period in periods],
            BETTER[name],
            seed,
        )
        for name in names
    }
    return Comparison(candidate, baseline, period_days, periods, verdicts)


def tested_value(scores: Scores, name: str) -> float:
    return abs(scores.bias) if name == "absolute_bias" else float(getattr(scores, name))


def _tested(scores: Scores, names: list[str]) -> dict[str, float]:
    return {name: tested_value(scores, name) for name in names}


def common_cases(candidate: Cases, baseline: Cases, *, by_origin: bool) -> list[Cases]:
    """Those of either ensemble, in one order; or nothing. Pieces of grids match `by_origin`."""
    for cases, other in ((candidate, baseline), (baseline, candidate)):
        if lacking := sorted({"start", *filter(other.keys.__contains__, KEYS)} - set(cases.keys)):
            raise AmptError(
                f"{cases.path}: matching the cases needs {lacking[0]!r}, which it lacks."
            )
    halves = [candidate.origin, baseline.origin] if by_origin else _numbered(candidate, baseline)
    _, ours, theirs = np.intersect1d(halves[0], halves[1], assume_unique=True, return_indices=True)
    if not ours.size:
        return []
    candidate, baseline = candidate[ours], baseline[theirs]
    _refuse_other_observations(candidate, baseline)
    return [candidate, replace(baseline, labels=candidate.labels)]


def _numbered(candidate: Cases, baseline: Cases) -> list[NDArray[np.int64]]:
    """A number for each case, which is the same in both."""
    shared = [key for key in candidate.keys if key in baseline.keys]
    numbers = identities([concatenated([candidate.keys[k], baseline.keys[k]]) for k in shared])
    halves = np.split(numbers, [len(candidate)])
    if any(map(first_twins, halves)):
        key = min(set(candidate.keys) ^ set(baseline.keys), default="'station'")
        raise AmptError(
            f"{candidate.path} and {baseline.path}: matching the cases needs {key} in both."
        )
    return halves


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


def _by_period(summary: Summary, length: int) -> dict[str, Scores]:
    """Periods count from the first day. A rest of under half a period joins the one before."""
    days = summary.tally.grouped("day")
    count = max(1, int((max(days) - min(days) + 1) / length + 0.5))
    periods: dict[int, list[Totals]] = defaultdict(list)
    for day, totals in days.items():
        periods[min(days) + length * min((day - min(days)) // length, count - 1)].append(totals)
    return {
        str(date.fromordinal(day)): sum(rest, first).scores(with_event=bool(summary.event))
        for day, (first, *rest) in periods.items()
    }
