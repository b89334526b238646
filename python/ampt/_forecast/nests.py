"""A parent and its nests: the patterns that they share, which have run, and whose a file is."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ampt._base import AmptError, differences
from ampt._geometry.placement import Placement
from ampt._parallel import Team
from ampt._patterns.clock import Clock, choose_clock, seconds_from_epoch
from ampt._patterns.evolution import SharedDrawings
from ampt._patterns.identity import Identity
from ampt._plan import Plan
from ampt._schedule import Pause
from ampt._storage import Progress, Saved, SharedFile

_SHARED = ("pattern_interval", "vertical_mapping", "pattern_clock", "paired_members", "fft")


class Nesting:
    """One for an outermost domain and all its nests. A rank knows only of those that it runs.

    A domain goes by its `Placement.tag`. Times are those of the outermost domain.
    """

    def __init__(self) -> None:
        self.is_resumed = False
        self.pauses: dict[str, Pause] = {}  # of the nests that were ended, or saved by another job
        self.live: dict[str, Callable[[], Pause | None]] = {}
        self.owners: dict[Path, str] = {}
        self.drawings: dict[object, SharedDrawings] = defaultdict(SharedDrawings)  # by the ranks


class Domain(NamedTuple):
    """One perturber's place among the others. A nest is given its parent's."""

    placement: Placement
    plan: Plan
    start_date: str  # its own
    identity: Identity  # that of the outermost domain, whose random streams all its nests draw on
    clock: Clock
    nesting: Nesting

    @property
    def left_off(self) -> Pause | None:
        """Where this nest had got to when it was ended, in its own time."""
        earlier = self.nesting.pauses.get(self.placement.tag) if self.placement.is_nest else None
        return earlier and earlier.shifted(-self._delay)

    def join(self, own_pause: Callable[[], Pause | None]) -> None:
        """Once nothing can refuse its start."""
        if self.placement.is_nest:
            delay = self._delay
            self.nesting.live[self.placement.tag] = lambda: (p := own_pause()) and p.shifted(delay)

    def leave(self) -> None:
        tag, live = self.placement.tag, self.nesting.live
        if tag in live and (pause := live.pop(tag)()):
            self.nesting.pauses[tag] = pause

    def claim(self, path: Path) -> None:
        self.nesting.owners[path] = self.placement.tag

    def is_anothers(self, team: Team, path: Path) -> bool:
        """Collective."""
        tag = self.placement.tag
        return team.anywhere(self.nesting.owners.get(path, tag) != tag)

    @property
    def _delay(self) -> int:
        """Seconds from the outermost domain's start date to this one's."""
        return seconds_from_epoch(self.start_date) - seconds_from_epoch(self.identity.start_date)


def new_domain(placement: Placement, plan: Plan, own: Identity, parent: Domain | None) -> Domain:
    """Refuses settings that would give a nest other patterns than its parent's."""
    date = own.start_date
    if parent is None:
        return Domain(placement, plan, date, own, choose_clock(plan.config, date), Nesting())
    ours, theirs = _describe(plan, own), _describe(parent.plan, parent.identity)
    if found := differences(ours, theirs, here="in the nest", there="in its parent"):
        raise AmptError(f"{found}. A nest has its parent's patterns, so give both the same.")
    delay = seconds_from_epoch(date) - seconds_from_epoch(parent.start_date)
    if delay < 0:
        raise AmptError(f"the nest starts at {date}, before its parent at {parent.start_date}.")
    clock = parent.clock.for_nest(delay)
    return parent._replace(placement=placement, plan=plan, start_date=date, clock=clock)


class RunningNests(NamedTuple):
    """The outermost domain's restart file names the nests that had begun, so that one which lacks
    its own file can be told from one that opens late. `nesting` is None in a nest."""

    team: Team
    nesting: Nesting | None
    own_pause: Callable[[], Pause | None]

    def save(self) -> Saved:
        if self.nesting is None:
            return {}, []
        pauses, own = dict(self.nesting.pauses), self.own_pause()
        for tag, nests_pause in self.nesting.live.items():
            if pause := nests_pause():  # the nest's share of this step may still be to come
                pauses[tag] = pause._replace(until=max(pause.until, (own or pause).until))
        return {"nests": dict(sorted(self.team.merged(pauses).items()))}, []

    def restore(self, progress: Progress, file: SharedFile) -> None:
        if self.nesting is not None:
            self.nesting.is_resumed = True
            self.nesting.pauses = {tag: Pause(*p) for tag, p in progress.get("nests", {}).items()}


def _describe(plan: Plan, identity: Identity) -> dict[str, Any]:
    facts: dict[str, Any] = {"member": identity.member, "seed": identity.seed % 2**64}
    facts |= {setting: getattr(plan.config, setting) for setting in (*_SHARED, "divergent_share")}
    # A nest's soil may have an initial pattern of other scales.
    initial = [p for p in plan.initial_patterns.values() if not plan.fields[p.owner].kind.in_soil]
    for pattern in (*plan.patterns.values(), *initial):
        scales = pattern.scales._replace(position="")._asdict()  # it is one pattern at all heights
        facts |= {f"{key} of '{pattern.stream}'": value for key, value in scales.items()}
    for name, shares in plan.mixtures.items():
        parts = (f"{share:.6g} of '{plan.patterns[own].stream}'" for own, share in shares.items())
        facts[f"the pattern of '{name}'"] = " + ".join(parts)
    return facts
