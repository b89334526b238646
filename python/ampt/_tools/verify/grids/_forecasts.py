"""An ensemble's forecasts by their start, and the members and levels that are scored."""

from collections import defaultdict
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from ampt._base.errors import AmptError
from ampt._tools.gridded.fields import Field, Index, Stack, When
from ampt._tools.gridded.levels import Level, chosen_levels
from ampt._tools.gridded.options import Choices
from ampt._tools.gridded.times import date_text
from ampt._tools.pairing.quantities import Variables
from ampt._tools.pairing.series import Members, Sample, Series, first_of, is_unlabelled


class Forecasts:
    """`wishes` are those of --members. A date is '' for files that have none."""

    def __init__(
        self, path: Path, variables: Variables, wishes: Sequence[str], choices: Choices
    ) -> None:
        self._path, self._variables, self._choices = path, variables, choices
        self.notes: list[str] = []
        if wishes:
            self._choose_members(wishes)
        self._times: dict[str, dict[tuple[str, Stack], list[tuple[When, Index]]]] = {}
        for name, stacks in variables.stacks.items():
            for stack in stacks:
                for when, index in stack.times:
                    date = "" if when.start is None else date_text(when.start, stack.calendar)
                    self._times.setdefault(date, defaultdict(list))[name, stack].append(
                        (when, index)
                    )
        self.dates = sorted(self._times)
        self._survey()

    def series(self, date: str) -> list[Series]:
        """One, unless files that bring their own observations each hold other cases."""
        times = self._times.get(date, {})
        parts: dict[object, dict[str, list[Field]]] = {}
        has_files = len({stack.path for _, stack in times}) > 1
        for (name, stack), own in times.items():
            part: object = None
            if has_files and stack.observed and stack.member_dimension:
                part = stack.points.key if date else stack.path
            fields: dict[str, list[Field]] = {name: [] for name in self._variables.stacks}
            parts.setdefault(part, fields)[name] += stack.fields(own)
        components, accumulation = self._variables.components, self._choices.accumulation
        return [Series.of_forecast(components, x, "members", accumulation) for x in parts.values()]

    def _choose_members(self, wishes: Sequence[str]) -> None:
        """By their labels, or else by the names of their files or folders."""
        stacks = self._variables.all
        labels = dict.fromkeys(label for stack in stacks for label, _ in stack.members if label)
        labels = labels if len(labels) > 1 else {}
        names = {s: (self._name_of(s), s.path.name, s.path.parent.name) for s in stacks}
        chosen: set[object] = set()
        for wish in wishes:
            files = [s for s in stacks if any(fnmatchcase(name, wish) for name in names[s])]
            if not (fitting := [label for label in labels if fnmatchcase(label, wish)] or files):
                known = list(labels or dict.fromkeys(own[0] for own in names.values()))
                raise AmptError(
                    f"{self._path}: --members: there is no {wish!r}. "
                    f"The members are: {', '.join(known[:60])}."
                )
            chosen.update(fitting)
        for stack in stacks:
            stack.members = [m for m in stack.members if m[0] in chosen or stack in chosen]

    def _survey(self) -> None:
        levels: dict[Level | None, None] = {}
        by_count: dict[int, Members] = {}  # of the times with so many, that of the first file
        labels, self.has_leads = set(), False
        self.has_parts = False
        for n, series in (item for date in self.dates for item in enumerate(self.series(date))):
            self.has_parts |= n > 0
            levels |= dict.fromkeys(series.levels)
            for members in series.all():
                other = by_count.setdefault(len(members), members)
                by_count[len(members)] = min(other, members, key=lambda m: first_of(m).stack.path)
                labels.add(frozenset(members))
                self.has_leads |= first_of(members).when.lead is not None
        if not by_count:
            names = " and ".join(self._variables.stacks)
            raise AmptError(f"{self._path}: {names} share no time, level and member.")
        self.has_levels = len(levels) > 1 or any(level and level.is_axis for level in levels)
        # Files may spell one level in Pa and in hPa. It is called as in the first.
        self.levels = {x: x for x in chosen_levels([list(levels)], self._choices.levels)[0]}
        self._name_members(by_count[max(by_count)], by_count[min(by_count)], len(labels) > 1)

    def _name_members(self, most: Members, fewest: Members, labels_vary: bool) -> None:
        stacks = {label: sample.first.stack for label, sample in most.items()}
        files = {x: self._name_of(stack) for x, stack in stacks.items() if is_unlabelled(x)}
        self.member_names = [
            files.get(label) or f"{stack.member_dimension or 'member'} {label}"
            for label, stack in stacks.items()
        ]
        if files:
            which = "each file for a time" if len(files) == len(most) else "a file without a number"
            self.notes.append(f"{self._path}: {which} is a member: {', '.join(files.values())}.")
        if files and most is not fewest:
            raise _uneven([*most.values(), *fewest.values()])
        if most is not fewest:
            self.notes.append(
                f"{self._path}: {first_of(fewest).time} has {len(fewest)} of the {len(most)} "
                "members, and is left out, like any such time. Is it a lagged ensemble? --members "
                "chooses those that all times have."
            )
        elif labels_vary:
            self.notes.append(
                f"{self._path}: the starts have different members, as in a lagged ensemble. "
                "Each start is scored as an ensemble of its own."
            )

    def _name_of(self, stack: Stack) -> str:
        is_below = stack.path.is_relative_to(self._path)
        return str(stack.path.relative_to(self._path) if is_below else stack.path)


def _uneven(samples: Sequence[Sample]) -> AmptError:
    """A file with other times than the rest, such as a model's input, is the likely cause."""
    alike: dict[object, dict[Path, None]] = defaultdict(dict)
    for field in (sample.first for sample in samples):
        alike[field.when, field.level, len(field.stack.times)][field.stack.path] = None
    groups = sorted(map(list, alike.values()), key=len)
    odd, usual = groups[0], groups[-1]
    return AmptError(
        f"the number of members is {len(odd)} at the time of {odd[0]}, and {len(usual)} at that of "
        f"{usual[0]}: {samples[-1].first.time} has fewer files than {samples[0].first.time}. "
        "Keep only the members' output there, or choose it with --files."
    )
