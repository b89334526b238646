"""What is missing in a source, and what looks wrong: absurd values, codes, Celsius among kelvin."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ampt._base.errors import AmptError
from ampt._tools.scores import Floats
from ampt._tools.tables import FillCheck
from ampt._tools.verify._labels import is_missing
from ampt._tools.verify._mixed_units import CelsiusCheck
from ampt._tools.verify._source import Block, NoCasesError, Source

_ABSURD = 1e30  # fill values lie beyond, and so do squares that would overflow


@dataclass
class Missing:
    """The cases left out, and the missing values that caused it."""

    cases: int = 0
    observations: int = 0
    member_values: int = 0
    labels: int = 0  # of station, start, lead time or level
    empty_members: list[str] = field(default_factory=list)

    def add(self, cases: int, observations: int, member_values: int = 0, labels: int = 0) -> None:
        self.cases += cases
        self.observations += observations
        self.member_values += member_values
        self.labels += labels


class Screening:
    """Of the members that are `used`. Those of several dates can be added."""

    def __init__(self, source: Source, used: NDArray[np.bool_]) -> None:
        self.path, self._names, self.used = source.path, source.member_names, used
        self.missing = Missing(empty_members=np.array(self._names)[~used].tolist())
        self.together = np.zeros((len(used), len(used)), bool)  # two members had values in one case
        self._celsius = {"observations": CelsiusCheck(), "forecasts": CelsiusCheck()}
        self._fills = FillCheck()

    def __iadd__(self, other: "Screening") -> "Screening":
        m = other.missing
        self.missing.add(m.cases, m.observations, m.member_values, m.labels)
        self.together |= other.together
        self._fills += other._fills
        for side in self._celsius:
            self._celsius[side] += other._celsius[side]
        return self

    def complete(self, block: Block) -> NDArray[np.bool_]:
        """A case that lacks any value is left out, so that all cases have the same members."""
        gaps = np.isnan(block.members)
        if gaps.any(axis=1).all():
            self.together |= ~gaps.T @ ~gaps
        else:
            self.together[:] = True
        no_member, no_observation = gaps[:, self.used], np.isnan(block.observation)
        no_label = [is_missing(labels) for labels in block.keys.values()]
        complete = ~np.any([no_member.any(axis=1), no_observation, *no_label], axis=0)
        lacking = (~complete, no_observation, no_member, np.array(no_label))
        self.missing.add(*(int(np.count_nonzero(gaps)) for gaps in lacking))
        return np.asarray(complete)

    def look_at(self, observation: Floats, members: Floats, where: Callable[[int], str]) -> None:
        """Complete cases, with their members sorted. `where` names a case by its place in them."""
        observed, extremes = observation[:, None], members[:, [0, -1]]
        outermost = np.column_stack([observed, extremes])
        for case, column in np.argwhere(np.abs(outermost) >= _ABSURD)[:1]:
            value = outermost[case, column]
            raise AmptError(
                f"{self.path}: {where(case)}: {value:g} is too large. If it marks a missing value, "
                f"pass --missing={value:.9g}."
            )
        outside = self._fills.lies_outside(outermost).any(axis=1)
        self._fills.add(np.column_stack([observed[outside], members[outside]]))
        self._celsius["observations"].add(observed, extremes, where)
        self._celsius["forecasts"].add(extremes, observed, where)

    def none_complete(self) -> NoCasesError:
        missing, present = self.missing, np.flatnonzero(self.together.diagonal())
        hint = ""
        for one, other in present[np.argwhere(~self.together[np.ix_(present, present)])[:1]]:
            hint = (
                f" {self._names[one]!r} and {self._names[other]!r} never have a value in the same "
                "case, as in a lagged ensemble. Give the members of one forecast the same start "
                "and lead time, or choose among them with --members."
            )
        return NoCasesError(
            f"{self.path}: none of the {missing.cases} cases is complete. Missing are "
            f"{missing.observations} observations, {missing.member_values} values of members "
            f"and {missing.labels} stations, starts, lead times or levels.{hint}"
        )

    def findings(self) -> list[str]:
        """Notes on all that was seen. Raises AmptError for Celsius against kelvin."""
        notes = []
        for (side, check), other in zip(
            self._celsius.items(), reversed(self._celsius), strict=True
        ):
            finding = (
                f"{side} seem to be in Celsius, and {other} in kelvin, in {check.suspects} of "
                f"the cases: {check.first}."
            )
            if check.failed:
                raise AmptError(
                    f"{self.path}: {finding} Add 273.15 to those {side}, or mark them as missing."
                )
            if check.doubtful:
                notes.append(
                    f"{self.path}: if these are temperatures, {finding} Nothing was converted."
                )
        if count := self._celsius["observations"].wholly_in_celsius:
            notes.append(
                f"{self.path}: if these are temperatures, {count} of the cases seem to be "
                "in Celsius, and others in kelvin. An event needs one unit throughout."
            )
        return notes + self._fills.notes(self.path)
