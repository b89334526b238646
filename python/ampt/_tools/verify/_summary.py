"""One ensemble's scores: overall, by lead time and by level."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from ampt._tools.scores import Event, Scores
from ampt._tools.verify._labels import label_text
from ampt._tools.verify._source import Subject
from ampt._tools.verify._tally import Tally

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
_SUSPECT_LEAD_HOURS = 3600
ALL_TITLES = TITLES | EVENT_TITLES | {"absolute_bias": "|bias|"}


@dataclass(frozen=True)
class Summary:
    name: str
    subject: Subject
    tally: Tally
    event: Event | None
    overall: Scores
    by_lead: dict[float, Scores]
    by_level: dict[float, Scores]
    by_column: dict[str, dict[str, Scores]]

    @classmethod
    def of(cls, name: str, subject: Subject, tally: Tally, event: Event | None) -> "Summary":
        def each(grouping: str) -> dict[Any, Scores]:
            totals = tally.grouped(grouping)
            return {label: one.scores(with_event=bool(event)) for label, one in totals.items()}

        by_lead, by_level = (
            {float(label): scores for label, scores in each(key).items()}
            for key in ("lead_hours", "level")
        )
        by_column = {c: {label_text(v): s for v, s in each(f"by {c}").items()} for c in tally.by}
        return cls(name, subject, tally, event, each("all")[""], by_lead, by_level, by_column)

    def groups(self) -> Iterator[tuple[str, str, Scores]]:
        """What the cases were grouped by, the group's label, and its scores."""
        yield "all", "", self.overall
        for key, groups in (("lead_hours", self.by_lead), ("level", self.by_level)):
            if key not in self.by_column:
                yield from ((key, label_text(label), scores) for label, scores in groups.items())
        for column, labelled in self.by_column.items():
            yield from ((column, label, scores) for label, scores in labelled.items())

    def as_json(self) -> dict[str, object]:
        return {
            "all": asdict(self.overall),
            "by_lead": {label_text(key): asdict(value) for key, value in self.by_lead.items()},
            "by_level": {label_text(key): asdict(value) for key, value in self.by_level.items()},
            "by": {
                column: {label: asdict(scores) for label, scores in groups.items()}
                for column, groups in self.by_column.items()
            },
            "members": self.tally.size,
            "missing": asdict(self.tally.screening.missing),
        }

    def table(self) -> tuple[list[str], list[list[object]]]:
        titles = TITLES | (EVENT_TITLES if self.event else {})
        rows: list[list[object]] = [
            [group_title(by, label), scores.n, *(getattr(scores, name) for name in titles)]
            for by, label, scores in self.groups()
        ]
        return ["", "cases", *titles.values()], rows

    def contents(self) -> str:
        """What was scored and what was left out, in a sentence or two."""
        tally, missing = self.tally, self.tally.screening.missing
        text = f"{_counted(self.overall.n, 'case')} of {_counted(tally.size, 'member')}"
        if tally.starts:
            text += f", started {' to '.join(map(label_text, tally.starts))}"
        if not missing.cases:
            return f"{text}. No case was left out for missing values."
        return (
            f"{text}. Cases left out: {missing.cases} (missing observations: "
            f"{missing.observations}, member values: {missing.member_values}, "
            f"labels: {missing.labels})."
        )

    def notes(self) -> list[str]:
        notes = []
        if empty := self.tally.screening.missing.empty_members:
            notes.append(f"left out for want of any value: {', '.join(empty)}.")
        if self.tally.size == 1:
            notes.append("spread is undefined with one member.")
        if not self.by_lead:
            notes.append("there is no 'lead_hours', so there are no scores by lead time.")
        if max(self.by_lead, default=0) >= _SUSPECT_LEAD_HOURS:
            notes.append("the lead times run over months. If not in hours, pass --lead-unit.")
        if len(self.by_level) > 1:
            notes.append(
                f"the scores of 'all' and of each lead time span {len(self.by_level)} levels."
            )
        low, high = self.tally.observed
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


def group_title(by: str, label: str) -> str:
    return f"+{label} h".replace("+-", "-") if by == "lead_hours" else f"{by} {label}".strip()


def _counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
