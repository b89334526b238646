"""One ensemble's scores: overall, by lead time and by level."""

from dataclasses import asdict, dataclass

from ampt._tools.verify._cases import Cases, label_text
from ampt._tools.verify._event import Event
from ampt._tools.verify._scores import Scores, score

TITLES = {
    "bias": "bias",
    "rmse": "RMSE",
    "spread": "spread",
    "spread_skill_ratio": "spread/skill",
    "crps": "CRPS",
    "fair_crps": "fair CRPS",
}
EVENT_TITLES = {
    "brier": "Brier",
    "brier_reliability": "reliability",
    "brier_resolution": "resolution",
    "roc_area": "ROC area",
}


@dataclass(frozen=True)
class Summary:
    name: str
    cases: Cases
    event: Event | None
    overall: Scores
    by_lead: dict[float, Scores]
    by_level: dict[float, Scores]

    @classmethod
    def of(cls, name: str, cases: Cases, event: Event | None) -> "Summary":
        def by(key: str) -> dict[float, Scores]:
            if key not in cases.keys:
                return {}
            labels = cases.keys[key]
            return {
                float(labels.categories[code]): score(terms, cases.size, with_event=bool(event))
                for code, terms in cases.groups(labels.codes)
            }

        overall = score(cases.terms, cases.size, with_event=bool(event))
        return cls(name, cases, event, overall, by("lead_hours"), by("level"))

    def as_json(self) -> dict[str, object]:
        return {
            "all": asdict(self.overall),
            "by_lead": {label_text(key): asdict(value) for key, value in self.by_lead.items()},
            "by_level": {label_text(key): asdict(value) for key, value in self.by_level.items()},
            "members": self.cases.size,
            "missing": asdict(self.cases.missing),
        }

    def table(self) -> tuple[list[str], list[list[object]]]:
        titles = TITLES | (EVENT_TITLES if self.event else {})
        groups = {
            "all": self.overall,
            **{f"+{label_text(lead)} h".replace("+-", "-"): s for lead, s in self.by_lead.items()},
            **{f"level {label_text(level)}": s for level, s in self.by_level.items()},
        }
        rows: list[list[object]] = [
            [group, scores.n, *(getattr(scores, name) for name in titles)]
            for group, scores in groups.items()
        ]
        return ["", "cases", *titles.values()], rows

    def contents(self) -> str:
        """What was scored and what was left out, in a sentence or two."""
        cases, missing = self.cases, self.cases.missing
        text = f"{_counted(len(cases), 'case')} of {_counted(cases.size, 'member')}"
        if "start" in cases.keys:
            starts = cases.keys["start"].as_ordered()
            text += f", started {label_text(starts.min())} to {label_text(starts.max())}"
        if not missing.cases:
            return f"{text}. No case was left out for missing values."
        return (
            f"{text}. Cases left out: {missing.cases} (missing observations: "
            f"{missing.observations}, member values: {missing.member_values}, "
            f"labels: {missing.labels})."
        )

    def notes(self) -> list[str]:
        cases, notes = self.cases, []
        if cases.missing.empty_members:
            notes.append(
                f"left out for want of any value: {', '.join(cases.missing.empty_members)}."
            )
        if cases.size == 1:
            notes.append("spread is undefined with one member.")
        if not self.by_lead:
            notes.append("there is no 'lead_hours', so there are no scores by lead time.")
        low, high = cases.terms.observation.min(), cases.terms.observation.max()
        if self.overall.event_frequency in (0, 1):
            notes.append(
                f"the event {self.event} {'always' if self.overall.event_frequency else 'never'} "
                f"occurs, so the ROC area is undefined. "
                f"The observations run from {low:g} to {high:g}."
            )
        if abs(self.overall.bias) > high - low > 0:
            notes.append(
                "the bias exceeds the whole range of the observations. Are the units alike?"
            )
        return [f"{self.name}: {note}" for note in notes]


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
